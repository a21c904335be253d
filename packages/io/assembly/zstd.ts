import { byteAt, copyOver, repeatOver } from './scan';
import {
  bitsAt,
  buildTable,
  check,
  decodeHuffman,
  forgetHuffman,
  lastPlace,
  readHuffman,
  readTable,
  tableBits,
  tableBytes,
} from './zstd-entropy';

// Zstandard frames without a dictionary (RFC 8878), unpacked into one buffer.

const LARGEST_BLOCK: usize = 1 << 17;

/** One of a sequence's three numbers: its literal length, its offset or its match length. */
const LITERALS = 0;
const OFFSETS = 1;
const MATCHES = 2;
const TABLES = memory.data(3 * 4096, 8);
/** The bits of each table's states, or -1 while it has none. */
const TABLE_BITS = memory.data(12, 4);
const RECENT_OFFSETS = memory.data(12, 4);

// biome-ignore format: tables of the specification
const LITERAL_COUNTS = memory.data<i16>([4, 3, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 3, 2, 1, 1, 1, 1, 1, -1, -1, -1, -1]);
// biome-ignore format: tables of the specification
const OFFSET_COUNTS = memory.data<i16>([1, 1, 1, 1, 1, 1, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1]);
// biome-ignore format: tables of the specification
const MATCH_COUNTS = memory.data<i16>([1, 4, 3, 2, 2, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1, -1, -1]);
/** The extra bits of literal lengths from code 16, and of match lengths from code 32. Lower codes have none. */
const LITERAL_EXTRA = memory.data<u8>([1, 1, 1, 1, 2, 2, 3, 3, 4, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16]);
const MATCH_EXTRA = memory.data<u8>([1, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16]);

let literals: usize = 0;
let literalCount: usize = 0;

/** Tells whether the frames gave exactly `size` bytes. `scratch` has room for one block. */
export function unpackZstd(source: usize, length: usize, target: usize, size: usize, scratch: usize): bool {
  const end = source + length;
  let at = source;
  let to = target;
  while (at < end) {
    const magic = load<u32>(at);
    if (magic >> 4 === 0x184d2a5) {
      check(load<u32>(at, 4) < length);
      at += 8 + load<u32>(at, 4);
      continue;
    }
    const flags = byteAt(at + 4);
    const isSingle = (flags >> 5) & 1;
    check(magic === 0xfd2fb528 && (flags & 11) === 0);
    at += 6 - isSingle + (flags >> 6 === 0 ? isSingle : 1 << (flags >> 6));
    startZstdFrame();
    const frame = to;
    for (let isLast = false; !isLast; ) {
      const header = load<u32>(at) & 0xffffff;
      const kind = (header >> 1) & 3;
      const count = <usize>(header >> 3);
      isLast = (header & 1) === 1;
      at += 3;
      check(kind < 3 && count <= LARGEST_BLOCK && at + (kind === 1 ? 1 : count) <= end);
      to = unpackZstdBlock(kind, at, count, frame, to, target + size, scratch);
      at += kind === 1 ? 1 : count;
    }
    // The frame's checksum, if it has one.
    at += flags & 4;
  }
  return at === end && to === target + size;
}

/** Unpacks a block at `to`, and gives its end. Matches may reach back to `frame`. */
export function unpackZstdBlock(
  kind: u32,
  at: usize,
  count: usize,
  frame: usize,
  to: usize,
  full: usize,
  scratch: usize,
): usize {
  if (kind === 2) return unpackSequences(readLiterals(at, at + count, scratch), at + count, frame, to, full);
  check(count <= full - to);
  if (kind === 0) copyOver(to, at, count);
  else memory.fill(to, load<u8>(at), count);
  return to + count;
}

export function startZstdFrame(): void {
  forgetHuffman();
  for (let n = 0; n < 3; n++) {
    store<i32>(TABLE_BITS + 4 * n, -1);
    store<u32>(RECENT_OFFSETS + 4 * n, n === 0 ? 1 : 4 * n);
  }
}

/** Gives the place after them. */
function readLiterals(start: usize, end: usize, scratch: usize): usize {
  const header = load<u64>(start);
  const kind = <u32>header & 3;
  const format = (<u32>header >> 2) & 3;
  literals = scratch;
  if (kind < 2) {
    const at = start + (format === 1 ? 2 : format === 3 ? 3 : 1);
    literalCount = format & 1 ? (<u32>header >> 4) & (format === 1 ? 0xfff : 0xfffff) : (<u32>header & 255) >> 3;
    const after = at + (kind === 0 ? literalCount : 1);
    check(literalCount <= LARGEST_BLOCK && after < end);
    if (kind === 0) literals = at;
    else memory.fill(scratch, load<u8>(at), literalCount);
    return after;
  }
  const width = format < 2 ? 10 : 6 + 4 * format;
  literalCount = <u32>(header >> 4) & ((1 << width) - 1);
  let at = start + ((4 + 2 * width) >> 3);
  const after = at + (<u32>(header >> (4 + width)) & ((1 << width) - 1));
  check(literalCount <= LARGEST_BLOCK && after < end);
  if (kind === 2) at += readHuffman(at);
  check(at < after);
  decodeHuffman(at, after - at, format === 0 ? 1 : 4, scratch, literalCount);
  return after;
}

/** Sets one table up, with each symbol replaced by its base value and its extra bits. Gives the place after it. */
function prepareTable(which: i32, mode: u32, at: usize): usize {
  const table = TABLES + 4096 * which;
  const symbols = which === LITERALS ? 36 : which === OFFSETS ? 32 : 53;
  if (mode === 3) {
    check(load<i32>(TABLE_BITS + 4 * which) >= 0);
    return at;
  }
  if (mode === 1) {
    check(<i32>byteAt(at) < symbols);
    store<u64>(table, byteAt(at));
  } else if (mode === 2) readTable(at, table, which === OFFSETS ? 8 : 9, symbols);
  else if (which === OFFSETS) buildTable(OFFSET_COUNTS, 29, 5, table);
  else buildTable(which === LITERALS ? LITERAL_COUNTS : MATCH_COUNTS, symbols, 6, table);
  const bits = mode === 1 ? 0 : tableBits;
  store<i32>(TABLE_BITS + 4 * which, bits);

  const firstExtra: u32 = which === LITERALS ? 16 : 32;
  const extras = which === LITERALS ? LITERAL_EXTRA : MATCH_EXTRA;
  for (let entry = table; entry < table + (8 << bits); entry += 8) {
    const code = load<u32>(entry);
    let base = min(code, firstExtra) + (which === MATCHES ? 3 : 0);
    if (which !== OFFSETS)
      for (let lower = firstExtra; lower < code; lower++) base += 1 << byteAt(extras + lower - firstExtra);
    store<u32>(entry, which === OFFSETS ? 1 << code : base);
    store<u8>(entry, which === OFFSETS ? code : code < firstExtra ? 0 : byteAt(extras + code - firstExtra), 7);
  }
  return at + (mode === 2 ? tableBytes : mode);
}

/** Gives the end of the block's output. */
function unpackSequences(start: usize, end: usize, frame: usize, from: usize, full: usize): usize {
  const first = byteAt(start);
  let count =
    first < 128 ? first : first < 255 ? ((first - 128) << 8) + byteAt(start + 1) : <u32>load<u16>(start, 1) + 0x7f00;
  let stream = start + (first < 128 ? 1 : first < 255 ? 2 : 3);
  let to = from;
  let literal = literals;
  const literalsEnd = literals + literalCount;
  if (count > 0) {
    const modes = byteAt(stream++);
    for (let which = 0; which < 3; which++) stream = prepareTable(which, (modes >> (6 - 2 * which)) & 3, stream);
    let place = lastPlace(stream, end - stream);
    place -= load<i32>(TABLE_BITS);
    let ofLiterals = TABLES + 8 * bitsAt(stream, place, load<i32>(TABLE_BITS));
    place -= load<i32>(TABLE_BITS, 4);
    let ofOffsets = TABLES + 4096 + 8 * bitsAt(stream, place, load<i32>(TABLE_BITS, 4));
    place -= load<i32>(TABLE_BITS, 8);
    let ofMatches = TABLES + 8192 + 8 * bitsAt(stream, place, load<i32>(TABLE_BITS, 8));
    while (true) {
      place -= load<u8>(ofOffsets, 7);
      let distance = load<u32>(ofOffsets) + bitsAt(stream, place, load<u8>(ofOffsets, 7));
      let matchLength = load<u32>(ofMatches);
      let literalLength = load<u32>(ofLiterals);
      if (load<u8>(ofMatches, 7) | load<u8>(ofLiterals, 7)) {
        place -= load<u8>(ofMatches, 7);
        matchLength += bitsAt(stream, place, load<u8>(ofMatches, 7));
        place -= load<u8>(ofLiterals, 7);
        literalLength += bitsAt(stream, place, load<u8>(ofLiterals, 7));
      }

      // Values up to 3 name one of the last three offsets.
      const latest = load<u32>(RECENT_OFFSETS);
      const rank = distance > 3 ? 4 : distance - <u32>(literalLength !== 0);
      distance = rank === 4 ? distance - 3 : rank === 3 ? latest - 1 : load<u32>(RECENT_OFFSETS + 4 * rank);
      if (rank > 1) store<u32>(RECENT_OFFSETS, load<u32>(RECENT_OFFSETS, 4), 8);
      if (rank > 0) store<u32>(RECENT_OFFSETS, latest, 4);
      store<u32>(RECENT_OFFSETS, distance);

      check(place >= 0 && literalLength <= literalsEnd - literal && literalLength + matchLength <= full - to);
      copyOver(to, literal, literalLength);
      literal += literalLength;
      to += literalLength;
      check(distance - 1 < to - frame);
      repeatOver(to, distance, matchLength);
      to += matchLength;
      if (--count === 0) break;

      const literalBits = <u32>load<u8>(ofLiterals, 6);
      const matchBits = <u32>load<u8>(ofMatches, 6);
      const offsetBits = <u32>load<u8>(ofOffsets, 6);
      place -= literalBits + matchBits + offsetBits;
      const bits = <u32>(load<u64>(stream + (place >> 3)) >> (place & 7));
      ofOffsets = TABLES + 4096 + 8 * (load<u16>(ofOffsets, 4) + (bits & ((1 << offsetBits) - 1)));
      ofMatches = TABLES + 8192 + 8 * (load<u16>(ofMatches, 4) + ((bits >> offsetBits) & ((1 << matchBits) - 1)));
      ofLiterals =
        TABLES + 8 * (load<u16>(ofLiterals, 4) + ((bits >> (offsetBits + matchBits)) & ((1 << literalBits) - 1)));
    }
    check(place === 0);
  }
  check(literalsEnd - literal <= full - to);
  copyOver(to, literal, literalsEnd - literal);
  return to + literalsEnd - literal;
}
