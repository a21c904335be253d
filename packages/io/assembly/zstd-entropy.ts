import { byteAt } from './scan';

// The two entropy codes of Zstandard (RFC 8878). Their streams are read backwards, so a place in one is the number of
// bits still unread. Damaged input ends in a trap, which the caller reports.

const COUNTS = memory.data(2 * 256, 8);
const SYMBOLS = memory.data(512);
const WEIGHTS = memory.data(260);
const WEIGHT_TABLE = memory.data(8 * 64, 8);
const RANKS = memory.data(4 * 16, 4);
/** For each prefix of `huffmanBits` bits: a symbol, and the length of its code. */
const HUFFMAN = memory.data(2 << 11, 2);
let huffmanBits = 0;

// @inline
export function check(holds: bool): void {
  if (!holds) unreachable();
}

// @inline
export function bitsAt(stream: usize, place: i32, count: i32): u32 {
  return <u32>(load<u64>(stream + (place >> 3)) >> (place & 7)) & <u32>(((<u64>1) << count) - 1);
}

/** The last byte's highest bit marks the end. */
export function lastPlace(stream: usize, length: usize): i32 {
  check(<i32>length > 0 && byteAt(stream + length - 1) !== 0);
  return <i32>(8 * length) + 23 - <i32>clz(byteAt(stream + length - 1));
}

/** How many bytes `readTable` read, and the bits of that table's states. */
export let tableBytes: usize = 0;
export let tableBits = 0;

/** Reads the description of a table, and builds it. */
export function readTable(source: usize, table: usize, mostBits: i32, mostSymbols: i32): void {
  const bits = <i32>bitsAt(source, 0, 4) + 5;
  check(bits <= mostBits);
  let place = 4;
  let symbols = 0;
  for (let left = 1 << bits; left > 0; ) {
    check(symbols < mostSymbols);
    // Small values take one bit fewer.
    const width = 32 - clz(left + 1);
    const short = (1 << width) - 2 - left;
    let value = <i32>bitsAt(source, place, width - 1);
    if (value >= short) {
      value = <i32>bitsAt(source, place++, width);
      if (value >= 1 << (width - 1)) value -= short;
    }
    place += width - 1;
    store<i16>(COUNTS + 2 * symbols++, value - 1);
    left -= abs(value - 1);
    for (let zeros = value === 1 ? 3 : 0; zeros === 3; place += 2) {
      zeros = <i32>bitsAt(source, place, 2);
      check(symbols + zeros <= mostSymbols);
      for (let n = 0; n < zeros; n++) store<i16>(COUNTS + 2 * symbols++, 0);
    }
  }
  tableBytes = (place + 7) >> 3;
  buildTable(COUNTS, symbols, bits, table);
}

/** Each state has eight bytes: its symbol (4), the base of the next state (2), the bits to add to that (1), and a spare. */
export function buildTable(counts: usize, symbols: i32, bits: i32, table: usize): void {
  const size = 1 << bits;
  let high = size;
  for (let symbol = 0; symbol < symbols; symbol++)
    if (load<i16>(counts + 2 * symbol) < 0) store<u8>(SYMBOLS + --high, symbol);
  for (let symbol = 0, at = 0; symbol < symbols; symbol++) {
    const count = <i32>load<i16>(counts + 2 * symbol);
    for (let n = 0; n < count; n++) {
      store<u8>(SYMBOLS + at, symbol);
      do at = (at + (size >> 1) + (size >> 3) + 3) & (size - 1);
      while (at >= high);
    }
    store<i16>(COUNTS + 2 * symbol, abs(count));
  }
  for (let state = 0; state < size; state++) {
    const symbol = byteAt(SYMBOLS + state);
    const nth = <i32>load<i16>(COUNTS + 2 * symbol);
    store<i16>(COUNTS + 2 * symbol, nth + 1);
    const width = bits - 31 + clz(nth);
    store<u32>(table + 8 * state, symbol);
    store<u16>(table + 8 * state, (nth << width) - size, 4);
    store<u8>(table + 8 * state, width, 6);
  }
  tableBits = bits;
}

/** Weights that are themselves coded, by two states that take turns. Gives their number. */
function readCodedWeights(source: usize, length: usize): i32 {
  readTable(source, WEIGHT_TABLE, 6, 16);
  const stream = source + tableBytes;
  let place = lastPlace(stream, length - tableBytes) - 2 * tableBits;
  let state = bitsAt(stream, place + tableBits, tableBits);
  let other = bitsAt(stream, place, tableBits);
  let count = 0;
  do {
    check(count < 254);
    const entry = WEIGHT_TABLE + 8 * state;
    store<u8>(WEIGHTS + count++, load<u8>(entry));
    place -= byteAt(entry + 6);
    state = other;
    other = load<u16>(entry, 4) + bitsAt(stream, place, byteAt(entry + 6));
  } while (place >= 0);
  store<u8>(WEIGHTS + count, load<u8>(WEIGHT_TABLE + 8 * state));
  return count + 1;
}

/** Reads a Huffman code, and gives the number of its bytes. */
export function readHuffman(source: usize): usize {
  const header = <i32>byteAt(source);
  const count = header < 128 ? readCodedWeights(source + 1, header) : header - 127;
  if (header >= 128)
    for (let n = 0; n < count; n++) store<u8>(WEIGHTS + n, (byteAt(source + 1 + (n >> 1)) >> (n & 1 ? 0 : 4)) & 15);
  let total = 0;
  for (let n = 0; n < count; n++) total += (1 << byteAt(WEIGHTS + n)) >> 1;
  const bits = 32 - clz(total);
  // The last weight is whatever fills the code.
  const rest = (1 << bits) - total;
  check(total > 0 && bits <= 11 && popcnt(rest) === 1);
  store<u8>(WEIGHTS + count, 32 - clz(rest));

  memory.fill(RANKS, 0, 64);
  for (let n = 0; n <= count; n++) {
    const weight = byteAt(WEIGHTS + n);
    store<i32>(RANKS + 4 * weight, load<i32>(RANKS + 4 * weight, 4) + ((1 << weight) >> 1), 4);
  }
  for (let weight = 2; weight <= bits; weight++)
    store<i32>(RANKS + 4 * weight, load<i32>(RANKS + 4 * weight) + load<i32>(RANKS + 4 * weight - 4));
  for (let n = 0; n <= count; n++) {
    const weight = <i32>byteAt(WEIGHTS + n);
    const first = load<i32>(RANKS + 4 * weight);
    const last = first + ((1 << weight) >> 1);
    for (let at = first; at < last; at++) store<u16>(HUFFMAN + 2 * at, n | ((bits + 1 - weight) << 8));
    store<i32>(RANKS + 4 * weight, last);
  }
  huffmanBits = bits;
  return 1 + (header < 128 ? header : (count + 1) >> 1);
}

export function forgetHuffman(): void {
  huffmanBits = 0;
}

function decodeRest(stream: usize, from: i32, start: usize, end: usize): void {
  const bits = huffmanBits;
  let place = from;
  for (let to = start; to < end && place > 0; to++) {
    const entry = <i32>load<u16>(HUFFMAN + 2 * bitsAt(stream, place - bits, bits));
    store<u8>(to, entry);
    place -= entry >> 8;
    if (to + 1 === end) check(place === 0);
    else check(place > 0);
  }
  check(start === end ? from === 0 : from > 0);
}

/** The next 57 or more bits of a stream, at the top of a word. */
// @inline
function topBits(stream: usize, place: i32): u64 {
  return load<u64>(stream + ((place - 57) >> 3)) << (7 - ((place - 57) & 7));
}

export function decodeHuffman(source: usize, length: usize, streams: i32, target: usize, size: usize): void {
  check(huffmanBits > 0);
  if (streams === 1) {
    decodeRest(source, lastPlace(source, length), target, target + size);
    return;
  }
  const a = source + 6;
  const b = a + load<u16>(source);
  const c = b + load<u16>(source, 2);
  const d = c + load<u16>(source, 4);
  const quarter = (size + 3) >> 2;
  check(d < source + length && quarter * 3 <= size);
  let placeA = lastPlace(a, b - a);
  let placeB = lastPlace(b, c - b);
  let placeC = lastPlace(c, d - c);
  let placeD = lastPlace(d, source + length - d);
  const shift = <u64>(64 - huffmanBits);
  let to = target;
  // Four streams side by side keep the processor busy while each waits for its table.
  while (to + 3 * quarter + 5 < target + size && (placeA | placeB | placeC | placeD) > 0) {
    let wordA = topBits(a, placeA);
    let wordB = topBits(b, placeB);
    let wordC = topBits(c, placeC);
    let wordD = topBits(d, placeD);
    for (const end = to + 5; to < end; to++) {
      const entryA = <u32>load<u16>(HUFFMAN + 2 * <usize>(wordA >> shift));
      const entryB = <u32>load<u16>(HUFFMAN + 2 * <usize>(wordB >> shift));
      const entryC = <u32>load<u16>(HUFFMAN + 2 * <usize>(wordC >> shift));
      const entryD = <u32>load<u16>(HUFFMAN + 2 * <usize>(wordD >> shift));
      store<u8>(to, entryA);
      store<u8>(to + quarter, entryB);
      store<u8>(to + 2 * quarter, entryC);
      store<u8>(to + 3 * quarter, entryD);
      wordA <<= entryA >> 8;
      wordB <<= entryB >> 8;
      wordC <<= entryC >> 8;
      wordD <<= entryD >> 8;
      placeA -= entryA >> 8;
      placeB -= entryB >> 8;
      placeC -= entryC >> 8;
      placeD -= entryD >> 8;
    }
  }
  decodeRest(a, placeA, to, target + quarter);
  decodeRest(b, placeB, to + quarter, target + 2 * quarter);
  decodeRest(c, placeC, to + 2 * quarter, target + 3 * quarter);
  decodeRest(d, placeD, to + 3 * quarter, target + size);
}
