import { clearRow, HAS_GAPS, Tag, WANTED_BYTES, Wanted } from './json-columns';
import { nonDigits, parseNumber, wholeNumber } from './numbers';
import { BACKSLASH, byteAt, CR, digitAt, LF, SPACE } from './scan';

// The twin of src/json/wanted-fields.ts. It checks whole lines, and notes the values of the wanted properties.
// Each function gives the place after what it passed, or 0 if that is not plainly valid JSON.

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

// @inline
function afterDigits(from: usize): usize {
  let at = from + ctz(nonDigits(from) | 0x10000);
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

// @inline
function closed(brace: usize, wanted: usize, hasGap: bool): usize {
  if (hasGap) changetype<Wanted>(wanted).isExact = HAS_GAPS;
  return brace + 1;
}

function afterObject(from: usize, wanted: usize, depth: i32, firstPlace: u32): usize {
  if (depth > deepest) return 0;
  const isExact = wanted !== 0 && changetype<Wanted>(wanted).isExact !== 0;
  let expected = isExact ? changetype<Wanted>(wanted).children : 0;
  const last = isExact ? expected + changetype<Wanted>(wanted).childCount * WANTED_BYTES : 0;
  let at = from;
  let place = firstPlace;
  let owner = wanted + 1;
  while (true) {
    const lead = leadAt(place++);
    if (lead.owner !== owner || !repeats(lead, at)) {
      const end = afterSpace(at + (owner & 1));
      if (byteAt(end) === 125) return closed(end, wanted, expected !== last);
      if (!learn(lead, at, owner)) return 0;
    }
    const child = lead.child;
    if (isExact) {
      if (child < expected) return 0;
      if (child !== expected) changetype<Wanted>(wanted).isExact = HAS_GAPS;
      expected = child + WANTED_BYTES;
    }
    at += lead.length;
    const plain = afterPlainValue(at, child);
    at = plain ? plain : afterOtherValue(afterSpace(at), child, depth, place * 37 + 101);
    if (at === 0) return 0;
    if (byteAt(at) === 125) return closed(at, wanted, expected !== last);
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

function forgetLeads(): void {
  for (let place: u32 = 0; place < PLACES; place++) leadAt(place).owner = NO_OWNER;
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
  forgetLeads();
  for (row = 0; next < limit && row < mostRows; ) {
    let at = afterSpace(next);
    if (byteAt(at) === 123) {
      at = afterObject(at, changetype<usize>(root), 1, 0);
      if (at !== 0) at = afterSpace(at);
      if (at === 0 || (byteAt(at) !== LF && byteAt(at) !== CR)) break;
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

/**
 * Parses the texts from `starts` to `ends`, which count from `base`, into the rows of `values`. A row whose text is not
 * plainly valid stays missing. It gives the number of such rows.
 */
export function parseJsonTexts(values: Wanted, base: usize, starts: usize, ends: usize, rows: u32, maxDepth: i32): u32 {
  text = base;
  deepest = maxDepth;
  forgetLeads();
  let failures: u32 = 0;
  for (row = 0; row < rows; row++) {
    const end = base + load<u32>(ends + (row << 2));
    let at = afterWanted(afterSpace(base + load<u32>(starts + (row << 2))), values, 0, 0);
    while (at !== 0 && at < end && (byteAt(at) === SPACE || byteAt(at) === 9)) at++;
    if (at === end) continue;
    clearRow(values, row);
    failures++;
  }
  return failures;
}

// The second pass is over values that the first has just checked, and has left as source text in `sources`. It gives -1
// if one does not fit the properties that are wanted, and `nextJsonLine` then gives that one's row.

/** For an item that has been checked already, so that only its end has to be found. It gives 0 for any other value. */
// @inline
function afterShortNumber(at: usize, items: Wanted): usize {
  if (digitAt(at) > 9 && byteAt(at) !== 45) return 0;
  const bytes = v128.load(at);
  const isEnd = v128.or(i8x16.le_u(bytes, i8x16.splat(44)), i8x16.eq(bytes, i8x16.splat(93)));
  const end = at + ctz(i8x16.bitmask(isEnd) | 0x10000);
  const number = end - at < 16 && byteAt(end) !== 43 ? parseNumber(at, end, 46, true) : NaN;
  if (!(number >= -Infinity)) return 0;
  store<f64>(items.numbers + (row << 3), number);
  note(items, Tag.Number, at, end);
  return end;
}

/** Each value becomes the same row of `objects`. */
export function parseJsonObjects(sources: Wanted, rows: u32, objects: Wanted): i32 {
  forgetLeads();
  for (row = 0; row < rows; row++) {
    next = row;
    if (byteAt(sources.tags + row) !== Tag.Source) continue;
    if (afterWanted(text + load<u32>(sources.starts + (row << 2)), objects, 0, 0) === 0) return -1;
  }
  return rows;
}

/**
 * The items of the lists become the rows of `items`, and `bounds` gets the offset of each list. It gives the number of
 * items, which is more than `room` if they do not fit.
 */
export function parseJsonLists(sources: Wanted, rows: u32, bounds: usize, items: Wanted, room: u32): i32 {
  forgetLeads();
  row = 0;
  store<u32>(bounds, 0);
  for (let list: u32 = 0; list < rows; list++) {
    next = list;
    if (byteAt(sources.tags + list) === Tag.Source) {
      let at = text + load<u32>(sources.starts + (list << 2));
      if (byteAt(at) !== 91) return -1;
      for (at = afterSpace(at + 1); byteAt(at) !== 93; row++) {
        if (row === room) return room + 1;
        const end = afterShortNumber(at, items) || afterWanted(at, items, 0, 0);
        if (end === 0) return -1;
        at = afterSpace(end);
        if (byteAt(at) === 44) at = afterSpace(at + 1);
      }
    }
    store<u32>(bounds + ((list + 1) << 2), row);
  }
  return row;
}
