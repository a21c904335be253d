import { byteAt, CR, LF } from './scan';

/** Notes where each line starts and ends, counted from `text`, and gives their number. The text must end in a break. */
export function findLines(text: usize, length: usize, starts: usize, ends: usize): i32 {
  let count = 0;
  let start: usize = 0;
  for (let block: usize = 0; block < length; block += 16) {
    const bytes = v128.load(text + block);
    let mask = i8x16.bitmask(v128.or(i8x16.eq(bytes, i8x16.splat(LF)), i8x16.eq(bytes, i8x16.splat(CR))));
    for (; mask !== 0; mask &= mask - 1) {
      const end = block + ctz(mask);
      if (end < start || end >= length) continue;
      store<u32>(starts + (count << 2), start);
      store<u32>(ends + (count++ << 2), end);
      start = end + 1 + <usize>(byteAt(text + end) === CR && byteAt(text + end + 1) === LF);
    }
  }
  return count;
}
