// The JSON parser in json.ts writes each projected field into column buffers. This file defines their layout, and
// prepares them for JavaScript: it finds the types in a column, marks nulls, and narrows numbers to integers.

export enum Tag {
  Missing = 0,
  Null = 1,
  False = 2,
  True = 3,
  Number = 4,
  String = 5,
  /** Its wanted properties have tags of their own. */
  Object = 6,
  /** To be parsed by JavaScript. */
  Source = 7,
  EscapedString = 8,
}

/** A wanted value. Each is twelve words, and those of an object's properties are side by side. */
@unmanaged
export class Wanted {
  name: usize;
  nameLength: usize;
  /** Negative if an object here is wanted whole. */
  childCount: i32;
  children: usize;
  tags: usize;
  starts: usize;
  ends: usize;
  numbers: usize;
  marks: usize;
  integers: usize;
  /** If set, an object here may have only these properties, in this order. It becomes `HAS_GAPS` when one lacks some. */
  isExact: i32;
  /** Set by a number that JavaScript has to parse, which stands as NaN. */
  hasHardNumbers: i32;
}

export const WANTED_BYTES: usize = 48;
export const HAS_GAPS = 2;

/** Gives the tags among a value's rows, as bits, and writes their marks. A row with none gets a 0 and an empty span. */
export function surveyJson(wanted: Wanted, rows: u32): u32 {
  const bitOfTag = i8x16(1, 2, 4, 8, 16, 32, 64, -128, 0, 0, 0, 0, 0, 0, 0, 0);
  const markOfTag = i8x16(2, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0);
  const places = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  let bits = i8x16.splat(0);
  let escaped = bits;
  for (let first: u32 = 0; first < rows; first += 16) {
    const beyond = i8x16.ge_u(places, i8x16.splat(<i8>min<u32>(16, rows - first)));
    const tags = v128.or(v128.load(wanted.tags + first), beyond);
    const marks = i8x16.swizzle(markOfTag, tags);
    bits = v128.or(bits, i8x16.swizzle(bitOfTag, tags));
    escaped = v128.or(escaped, i8x16.eq(tags, i8x16.splat(<i8>Tag.EscapedString)));
    v128.store(wanted.marks + first, marks);
    if (v128.any_true(marks)) blank(wanted, first, i8x16.bitmask(i8x16.ne(marks, i8x16.splat(0))));
  }
  let all = i64x2.extract_lane(bits, 0) | i64x2.extract_lane(bits, 1);
  for (let shift = 32; shift >= 8; shift >>= 1) all |= all >>> shift;
  return (<u32>all & 255) | ((<u32>v128.any_true(escaped)) << Tag.EscapedString);
}

/** For the rows from `first` on that have a bit. */
// @inline
function blank(wanted: Wanted, first: u32, bits: i32): void {
  for (let n: u32 = 0; n < 16; n += 4) {
    const keep = i32x4.eq(v128.and(i32x4.splat(bits >> n), i32x4(1, 2, 4, 8)), i32x4.splat(0));
    const offset = (first + n) << 2;
    mask(wanted.starts + offset, keep);
    mask(wanted.ends + offset, keep);
    mask(wanted.numbers + 2 * offset, i64x2.extend_low_i32x4_s(keep));
    mask(wanted.numbers + 2 * offset + 16, i64x2.extend_high_i32x4_s(keep));
  }
}

// @inline
function mask(at: usize, keep: v128): void {
  v128.store(at, v128.and(v128.load(at), keep));
}

/** Copies a value's numbers as 32-bit integers, and tells whether all are those. */
export function narrowJson(wanted: Wanted, rows: u32): bool {
  // The pair that the last row may begin.
  store<f64>(wanted.numbers + (rows << 3), 0);
  for (let first: u32 = 0; first < rows; first += 2) {
    const numbers = v128.load(wanted.numbers + (first << 3));
    const integers = i32x4.trunc_sat_f64x2_s_zero(numbers);
    if (v128.any_true(v128.xor(numbers, f64x2.convert_low_i32x4_s(integers)))) return false;
    v128.store(wanted.integers + (first << 2), integers);
  }
  return true;
}

/** Makes room for the next lines. */
export function clearJson(wanted: Wanted, rows: u32): void {
  memory.fill(wanted.tags, <u8>Tag.Missing, rows);
  wanted.hasHardNumbers = 0;
  for (let n = 0; n < wanted.childCount; n++) clearJson(changetype<Wanted>(wanted.children + n * WANTED_BYTES), rows);
}

/** Forgets what a value that was not valid has left in this row. */
export function clearRow(wanted: Wanted, row: u32): void {
  store<u8>(wanted.tags + row, <u8>Tag.Missing);
  for (let n = 0; n < wanted.childCount; n++) clearRow(changetype<Wanted>(wanted.children + n * WANTED_BYTES), row);
}
