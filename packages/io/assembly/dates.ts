import { byteAt, digitAt } from './scan';

const MONTH_LENGTHS = memory.data<u8>([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]);
const DAYS_BEFORE = memory.data<u16>([0, 0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334]);
const DASH: u32 = 45;
const COLON: u32 = 58;

/** Their value, or over a million if either is no digit. */
// @inline
function twoDigits(at: usize): u32 {
  return select<u32>(digitAt(at) * 10 + digitAt(at + 1), 1 << 20, (digitAt(at) <= 9) & (digitAt(at + 1) <= 9));
}

/** The time of `2024-01-31`, or of that with `T09:30:00`, a fraction and a zone. NaN for any other spelling. */
// @inline
export function parseIsoDate(start: usize, end: usize): f64 {
  if (end - start < 10 || byteAt(start + 4) !== DASH || byteAt(start + 7) !== DASH) return NaN;
  const year = twoDigits(start) * 100 + twoDigits(start + 2);
  const month = twoDigits(start + 5);
  const day = twoDigits(start + 8);
  if (year > 9999 || month - 1 > 11) return NaN;
  const leap = <u32>((year % 4 === 0) & ((year % 100 !== 0) | (year % 400 === 0)));
  if (day - 1 >= byteAt(MONTH_LENGTHS + month) + (leap & <u32>(month === 2))) return NaN;
  const leapDaysBefore = (year + 3) / 4 - (year + 99) / 100 + (year + 399) / 400;
  const inYear = <u32>load<u16>(DAYS_BEFORE + 2 * month) + (leap & <u32>(month > 2)) + day - 1;
  const midnight = <f64>(<i32>(365 * year + leapDaysBefore + inYear) - 719528) * 86400000;
  return end - start === 10 ? midnight : midnight + parseClock(start + 10, end);
}

function parseClock(start: usize, end: usize): f64 {
  if (end - start < 9 || (byteAt(start) !== 84 && byteAt(start) !== 32)) return NaN;
  const hour = twoDigits(start + 1);
  const minute = twoDigits(start + 4);
  const second = twoDigits(start + 7);
  if (hour > 23 || minute > 59 || second > 59 || byteAt(start + 3) !== COLON || byteAt(start + 6) !== COLON) return NaN;
  let time = <i32>(((hour * 60 + minute) * 60 + second) * 1000);
  let at = start + 9;
  if (at < end && byteAt(at) === 46) {
    const first = ++at;
    for (let weight: u32 = 100; at < end && digitAt(at) <= 9; at++, weight /= 10) time += digitAt(at) * weight;
    if (at - first - 1 > 8) return NaN;
  }
  if (at === end || (at + 1 === end && byteAt(at) === 90)) return time;
  if (at + 6 !== end || (byteAt(at) !== 43 && byteAt(at) !== DASH) || byteAt(at + 3) !== COLON) return NaN;
  if (twoDigits(at + 1) > 23 || twoDigits(at + 4) > 59) return NaN;
  const zone = <i32>(twoDigits(at + 1) * 60 + twoDigits(at + 4)) * 60000;
  return byteAt(at) === DASH ? time + zone : time - zone;
}
