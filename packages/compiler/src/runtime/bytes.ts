// What generated loops call on UTF-8 bytes.

/** 10^0 to 10^15, then the same negated. */
export const POWERS_OF_TEN = Float64Array.from({ length: 32 }, (_, n) => Number(`${n < 16 ? 1 : -1}e${n % 16}`));

/** Where the needle first starts, or `end`. */
export function indexOfBytes(bytes: Uint8Array, start: number, end: number, needle: Uint8Array): number {
  for (let at = start; at <= end - needle.length; at++) {
    let same = 0;
    while (same < needle.length && bytes[at + same] === needle[same]) same++;
    if (same === needle.length) return at;
  }
  return end;
}

const sizeOf = (lead: number) => (lead < 0x80 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4);

/** The UTF-16 code unit that starts here, or a high surrogate for any character that takes two. */
export function unitAt(bytes: Uint8Array, at: number): number {
  const lead = bytes[at];
  if (lead < 0x80) return lead;
  if (lead < 0xe0) return ((lead & 31) << 6) | (bytes[at + 1] & 63);
  return lead < 0xf0 ? ((lead & 15) << 12) | ((bytes[at + 1] & 63) << 6) | (bytes[at + 2] & 63) : 0xd800;
}

/** The byte after so many code units, at most `end`; or -1 if that lies between the halves of a character. */
export function advance(bytes: Uint8Array, start: number, end: number, units: number): number {
  let [at, left] = [start, units];
  for (; left > 0 && at < end; at += sizeOf(bytes[at])) left -= bytes[at] >= 0xf0 ? 2 : 1;
  return left < 0 ? -1 : at;
}

function isSpace(unit: number): boolean {
  return unit <= 32 ? unit === 32 || (unit >= 9 && unit <= 13) : unit >= 0xa0 && /\s/.test(String.fromCharCode(unit));
}

export function trimmedStart(bytes: Uint8Array, start: number, end: number): number {
  let at = start;
  while (at < end && isSpace(unitAt(bytes, at))) at += sizeOf(bytes[at]);
  return at;
}

export function trimmedEnd(bytes: Uint8Array, start: number, end: number): number {
  for (let at = end, last = end - 1; ; at = last--) {
    if (at <= start) return start;
    while (bytes[last] >> 6 === 2) last--;
    if (!isSpace(unitAt(bytes, last))) return at;
  }
}

/** Orders two UTF-8 strings as JavaScript does, which is by UTF-16 code units. */
export function compareBytes(
  a: DataView,
  aStart: number,
  aEnd: number,
  b: DataView,
  bStart: number,
  bEnd: number,
): number {
  const shared = Math.min(aEnd - aStart, bEnd - bStart);
  let at = 0;
  while (at + 4 <= shared && a.getInt32(aStart + at, true) === b.getInt32(bStart + at, true)) at += 4;
  for (; at < shared; at++) {
    const x = a.getUint8(aStart + at);
    const y = b.getUint8(bStart + at);
    if (x === y) continue;
    // A character of four bytes is a surrogate pair, and so comes before those from U+E000 on, which start with 0xee or 0xef.
    return x >= 0xee && y >= 0xee && x >= 0xf0 !== y >= 0xf0 ? y - x : x - y;
  }
  return aEnd - aStart - (bEnd - bStart);
}
