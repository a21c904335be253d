import { nonDigits, parseNumber, wholeNumber } from './numbers';
import { BACKSLASH, byteAt, CR, digitAt, LF, SPACE } from './scan';

// The twin of src/json/wanted-fields.ts. It checks whole lines, and notes the values of the wanted properties.
// Each function gives the place after what it passed, or 0 if that is not plainly valid JSON.

enum Tag {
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
class Wanted {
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
  /**
   * If 1, an object here must have just these properties, in this order. If more, which only the root may have, it has
   * one of so many sets of them. Those are in `integers`, as bits, and each row's set goes to `marks`.
   */
  shapes: i32;
  /** Set by a number that JavaScript has to parse, which stands as NaN. */
  hasHardNumbers: i32;
}

/** The bytes that last led to a value at some place in a line, such as `,"time":`. Most lines have the same ones. */
@unmanaged
class Lead {
  low: v128;
  high: v128;
  /** A bit for each byte. */
  mask: i32;
  length: usize;
  /** The wanted object, plus 1 for its first property. */
  owner: usize;
  child: usize;
}

const WANTED_BYTES: usize = 48;
const LEAD_BYTES: usize = 48;
const PLACES: u32 = 256;
const LEADS = memory.data(PLACES * LEAD_BYTES, 16);
const NO_OWNER: usize = 2;
const QUOTE: u32 = 34;
let text: usize = 0;
let row: u32 = 0;
let deepest = 0;
let hasEscapes = false;
let next: usize = 0;
/** The root's properties that the line has. */
let present: u32 = 0;

// @inline
function afterSpace(from: usize): usize {
  let at = from;
  while (byteAt(at) <= SPACE && (byteAt(at) === SPACE || byteAt(at) === 9)) at++;
  return at;
}

// @inline
function stopsIn(at: usize): i32 {
  const bytes = v128.load(at);
  const special = v128.or(i8x16.eq(bytes, i8x16.splat(<i8>QUOTE)), i8x16.eq(bytes, i8x16.splat(BACKSLASH)));
  return i8x16.bitmask(v128.or(special, i8x16.lt_u(bytes, i8x16.splat(SPACE))));
}

/** From after the opening quote. Most strings are short and plain. */
// @inline
function afterString(from: usize): usize {
  const at = from + ctz(stopsIn(from) | 0x10000);
  hasEscapes = false;
  return byteAt(at) === QUOTE ? at + 1 : afterOtherString(at);
}

function isHex(at: usize): bool {
  return digitAt(at) <= 9 || (byteAt(at) | 32) - 97 < 6;
}

function afterOtherString(from: usize): usize {
  let at = from;
  while (true) {
    const mask = stopsIn(at);
    at += ctz(mask | 0x10000);
    if (mask === 0) continue;
    if (byteAt(at) !== BACKSLASH) return byteAt(at) === QUOTE ? at + 1 : 0;
    hasEscapes = true;
    const code = byteAt(at + 1);
    if (code === 117) {
      if (!(isHex(at + 2) && isHex(at + 3) && isHex(at + 4) && isHex(at + 5))) return 0;
    } else if (
      !(
        code === QUOTE ||
        code === BACKSLASH ||
        code === 47 ||
        code === 98 ||
        code === 102 ||
        code === 110 ||
        code === 114 ||
        code === 116
      )
    )
      return 0;
    at += 2;
  }
}

function afterDigits(from: usize): usize {
  let at = from;
  while (digitAt(at) <= 9) at++;
  return at === from ? 0 : at;
}

function afterNumber(from: usize): usize {
  const first = from + <usize>(byteAt(from) === 45);
  let at = byteAt(first) === 48 ? first + 1 : afterDigits(first);
  // An integer of sixteen digits may be too large for a number.
  if (at === 0 || at - first > 15) return 0;
  if (byteAt(at) === 46) at = afterDigits(at + 1);
  if (at === 0 || (byteAt(at) | 32) !== 101) return at;
  return afterDigits(at + 1 + <usize>(byteAt(at + 1) === 43 || byteAt(at + 1) === 45));
}

// @inline
function childNamed(parent: Wanted, name: usize, length: usize): usize {
  for (let n = 0; n < parent.childCount; n++) {
    const child = changetype<Wanted>(parent.children + n * WANTED_BYTES);
    if (child.nameLength !== length) continue;
    let same: usize = ctz(~i8x16.bitmask(i8x16.eq(v128.load(name), v128.load(child.name))));
    while (same < length && byteAt(name + same) === byteAt(child.name + same)) same++;
    if (same >= length) return changetype<usize>(child);
  }
  return 0;
}

/** Most values are strings or whole numbers, and need no call. It gives 0 for all others too. */
// @inline
function afterPlainValue(at: usize, child: usize): usize {
  const wanted = changetype<Wanted>(child);
  if (child && byteAt(wanted.tags + row) !== Tag.Missing) return 0;
  if (byteAt(at) === QUOTE) {
    const end = afterString(at + 1);
    if (child && end) note(wanted, hasEscapes ? Tag.EscapedString : Tag.String, at + 1, end - 1);
    return end;
  }
  const count = <u32>ctz(nonDigits(at));
  const follower = byteAt(at + (count & 15));
  if (count - 1 >= 15 || (follower !== 44 && follower !== 125) || (byteAt(at) === 48 && count > 1)) return 0;
  if (child) {
    store<f64>(wanted.numbers + (row << 3), wholeNumber(at, count));
    note(wanted, Tag.Number, at, at + count);
  }
  return at + count;
}

// @inline
function note(wanted: Wanted, tag: Tag, start: usize, end: usize): void {
  store<u8>(wanted.tags + row, <u8>tag);
  store<u32>(wanted.starts + (row << 2), start - text);
  store<u32>(wanted.ends + (row << 2), end - text);
}

// @inline
function leadAt(place: u32): Lead {
  return changetype<Lead>(LEADS + (place & (PLACES - 1)) * LEAD_BYTES);
}

// @inline
function repeats(lead: Lead, at: usize): bool {
  const low = i8x16.bitmask(i8x16.ne(v128.load(at), lead.low));
  return ((low | (i8x16.bitmask(i8x16.ne(v128.load(at, 16), lead.high)) << 16)) & lead.mask) === 0;
}

/** From an opening brace, or else a comma, up to the next value. */
function learn(lead: Lead, from: usize, owner: usize): bool {
  const wanted = owner & ~1;
  let at = afterSpace(from);
  if (!(owner & 1) && byteAt(at) !== 44) return false;
  const name = afterSpace(at + 1) + 1;
  at = byteAt(name - 1) === QUOTE ? afterString(name) : 0;
  if (at === 0 || (wanted !== 0 && hasEscapes)) return false;
  lead.child = wanted ? childNamed(changetype<Wanted>(wanted), name, at - 1 - name) : 0;
  at = afterSpace(at);
  lead.length = afterSpace(at + 1) - from;
  lead.owner = lead.length <= 32 && byteAt(at) === 58 ? owner : NO_OWNER;
  lead.mask = <i32>(0xffffffff >>> (32 - <u32>lead.length));
  lead.low = v128.load(from);
  lead.high = v128.load(from, 16);
  return byteAt(at) === 58;
}

function afterObject(from: usize, wanted: usize, depth: i32, firstPlace: u32): usize {
  if (depth > deepest) return 0;
  const shapes = wanted !== 0 ? changetype<Wanted>(wanted).shapes : 0;
  const isExact = shapes !== 0;
  let expected = isExact ? changetype<Wanted>(wanted).children : 0;
  const last = isExact ? expected + changetype<Wanted>(wanted).childCount * WANTED_BYTES : 0;
  let at = from;
  let place = firstPlace;
  let owner = wanted + 1;
  while (true) {
    const lead = leadAt(place++);
    if (lead.owner !== owner || !repeats(lead, at)) {
      const end = afterSpace(at + (owner & 1));
      if (byteAt(end) === 125) return expected === last || shapes > 1 ? end + 1 : 0;
      if (!learn(lead, at, owner)) return 0;
    }
    const child = lead.child;
    if (isExact) {
      if (child !== expected && (shapes === 1 || child < expected)) return 0;
      if (shapes > 1) present |= 1 << (<u32>((last - child) / WANTED_BYTES - 1));
      expected = child + WANTED_BYTES;
    }
    at += lead.length;
    const plain = afterPlainValue(at, child);
    at = plain ? plain : afterOtherValue(afterSpace(at), child, depth, place * 37 + 101);
    if (at === 0) return 0;
    if (byteAt(at) === 125) return expected === last || shapes > 1 ? at + 1 : 0;
    owner = wanted;
  }
}

// @inline
function afterOtherValue(at: usize, child: usize, depth: i32, place: u32): usize {
  return child ? afterWanted(at, changetype<Wanted>(child), depth, place) : afterValue(at, depth, place);
}

function afterArray(from: usize, depth: i32, place: u32): usize {
  let at = afterSpace(from + 1);
  if (depth > deepest) return 0;
  if (byteAt(at) === 93) return at + 1;
  while (true) {
    at = afterValue(at, depth, place);
    if (at === 0) return 0;
    at = afterSpace(at);
    if (byteAt(at) !== 44) return byteAt(at) === 93 ? at + 1 : 0;
    at = afterSpace(at + 1);
  }
}

function afterValue(at: usize, depth: i32, place: u32): usize {
  const byte = byteAt(at);
  if (byte === QUOTE) return afterString(at + 1);
  if (byte === 123) return afterObject(at, 0, depth + 1, place);
  if (byte === 91) return afterArray(at, depth + 1, place);
  if (byte < 97) return afterNumber(at);
  const word = load<u32>(at);
  if (word === 0x65757274 || word === 0x6c6c756e) return at + 4;
  return word === 0x736c6166 && byteAt(at + 4) === 101 ? at + 5 : 0;
}

function afterWanted(at: usize, wanted: Wanted, depth: i32, place: u32): usize {
  // Of a name that comes twice, the later value counts.
  if (byteAt(wanted.tags + row) !== Tag.Missing) return 0;
  const byte = byteAt(at);
  const isOpened = byte === 123 && wanted.childCount >= 0;
  const end = isOpened ? afterObject(at, changetype<usize>(wanted), depth + 1, place) : afterValue(at, depth, place);
  if (end === 0) return 0;
  let tag = isOpened ? Tag.Object : Tag.Source;
  if (byte === QUOTE) tag = hasEscapes ? Tag.EscapedString : Tag.String;
  else if (byte === 116 || byte === 102 || byte === 110)
    tag = byte === 116 ? Tag.True : byte === 102 ? Tag.False : Tag.Null;
  else if (byte < 91) {
    tag = Tag.Number;
    const number = parseNumber(at, end, 46, true);
    wanted.hasHardNumbers |= <i32>!(number >= -Infinity);
    store<f64>(wanted.numbers + (row << 3), number);
  }
  note(wanted, tag, at + <usize>(byte === QUOTE), end - <usize>(byte === QUOTE));
  return end;
}

// @inline
function noteShape(root: Wanted): bool {
  let shape = 0;
  while (shape < root.shapes && load<u32>(root.integers + (shape << 2)) !== present) shape++;
  store<u8>(root.marks + row, <u8>shape);
  return shape < root.shapes;
}

/** Gives the number of lines from `from` on that each hold a valid object. The byte before `limit` is a line break. */
export function parseJsonLines(
  root: Wanted,
  base: usize,
  from: usize,
  limit: usize,
  mostRows: u32,
  maxDepth: i32,
): u32 {
  text = base;
  deepest = maxDepth;
  next = from;
  for (let place: u32 = 0; place < PLACES; place++) leadAt(place).owner = NO_OWNER;
  for (row = 0; next < limit && row < mostRows; ) {
    let at = afterSpace(next);
    if (byteAt(at) === 123) {
      present = 0;
      at = afterObject(at, changetype<usize>(root), 1, 0);
      if (at !== 0) at = afterSpace(at);
      if (at === 0 || (byteAt(at) !== LF && byteAt(at) !== CR)) break;
      if (root.shapes > 1 && !noteShape(root)) break;
      row++;
    } else if (byteAt(at) !== LF && byteAt(at) !== CR) break;
    next = at + 1;
  }
  return row;
}

/** The start of the first line that `parseJsonLines` left. */
export function nextJsonLine(): usize {
  return next;
}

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
