const [PLUS, HYPHEN, POINT, COLON, T, Z] = Buffer.from('+-.:TZ');
const DAYS_IN_MONTH = [0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
/** Makes any range check fail, also in a sum. */
const NO_DIGITS = 1e6;
const LONGEST_FRACTION = 9;

function twoDigits(bytes: Uint8Array, at: number): number {
  const tens = bytes[at] - 48;
  const ones = bytes[at + 1] - 48;
  return tens >>> 0 < 10 && ones >>> 0 < 10 ? 10 * tens + ones : NO_DIGITS;
}

/**
 * What `Date.parse` gives for bytes such as `2024-01-31T09:30:00.250Z` or `2024-01-31T09:30:00+01:00`. Any other
 * spelling, and whatever depends on the time zone or on how strict an engine is, gives NaN.
 */
export function isoTime(bytes: Uint8Array, start: number, end: number): number {
  if (end - start < 20 || bytes[start + 4] !== HYPHEN || bytes[start + 7] !== HYPHEN) return Number.NaN;
  if (bytes[start + 10] !== T || bytes[start + 13] !== COLON || bytes[start + 16] !== COLON) return Number.NaN;
  const year = 100 * twoDigits(bytes, start) + twoDigits(bytes, start + 2);
  const month = twoDigits(bytes, start + 5);
  const day = twoDigits(bytes, start + 8);
  const hour = twoDigits(bytes, start + 11);
  const minute = twoDigits(bytes, start + 14);
  const second = twoDigits(bytes, start + 17);
  if (year < 1 || year > 9999 || month > 12 || day < 1 || day > DAYS_IN_MONTH[month]) return Number.NaN;
  if (hour > 23 || minute > 59 || second > 59) return Number.NaN;

  let at = start + 19;
  let milliseconds = 0;
  if (bytes[at] === POINT) {
    const first = ++at;
    for (let unit = 100; at < end && (bytes[at] - 48) >>> 0 < 10; unit = (unit / 10) | 0)
      milliseconds += unit * (bytes[at++] - 48);
    if (at === first || at - first > LONGEST_FRACTION) return Number.NaN;
  }
  const minutes = (daysTo(year, month) + day - 1) * 1440 + 60 * hour + minute - offsetIn(bytes, at, end);
  return minutes * 60_000 + second * 1000 + milliseconds;
}

/** In minutes. */
function offsetIn(bytes: Uint8Array, at: number, end: number): number {
  if (end - at === 1 && bytes[at] === Z) return 0;
  if (end - at !== 6 || (bytes[at] !== PLUS && bytes[at] !== HYPHEN) || bytes[at + 3] !== COLON) return Number.NaN;
  const hours = twoDigits(bytes, at + 1);
  const minutes = twoDigits(bytes, at + 4);
  return hours > 23 || minutes > 59 ? Number.NaN : (bytes[at] === PLUS ? 1 : -1) * (60 * hours + minutes);
}

/** From 1970 to the month's first day. Years are counted from March, so that a leap day is the last. */
function daysTo(year: number, month: number): number {
  const years = month > 2 ? year : year - 1;
  const leapDays = (years >> 2) - ((years / 100) | 0) + ((years / 400) | 0);
  return 365 * years + leapDays + (((153 * ((month + 9) % 12) + 2) / 5) | 0) - 719_468;
}
