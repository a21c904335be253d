import { compareKeys } from '@threadfold/codec';

const DIGIT_BITS = 11;
const DIGIT_MASK = (1 << DIGIT_BITS) - 1;
/** Below this many keys, comparing beats counting. */
const SMALL = 256;
/** Three UTF-16 code units fit exactly into a double. */
const UNITS_PER_NUMBER = 3;

/**
 * The positions of the keys in sorted order. Equal keys keep their order, in both directions. If `keysSorted`, the
 * keys themselves have been put in that order, which saves fetching each from its old place.
 */
export function sortedPositions(
  keys: ArrayLike<unknown>,
  ascending: boolean,
): { positions: Int32Array; keysSorted: boolean } {
  const positions = counting(keys.length);
  const flip = ascending ? 0 : -1;
  if (keys instanceof Int32Array || keys instanceof Float64Array) {
    if (sortIntegers(keys, positions, flip)) return { positions, keysSorted: true };
    sortByHalves(keys, positions, flip);
  } else if (Array.prototype.every.call(keys, (key) => typeof key === 'string'))
    sortByString(positions, keys as string[], ascending);
  else sortByComparison(positions, keys, ascending);
  return { positions, keysSorted: false };
}

function counting(length: number): Int32Array {
  const positions = new Int32Array(length);
  for (let i = 0; i < length; i++) positions[i] = i;
  return positions;
}

function gathered(source: Int32Array, positions: Int32Array): Int32Array {
  const items = new Int32Array(positions.length);
  for (let i = 0; i < items.length; i++) items[i] = source[positions[i]];
  return items;
}

function sortByComparison(positions: Int32Array, keys: ArrayLike<unknown>, ascending: boolean): void {
  const sign = ascending ? 1 : -1;
  positions.set(Array.from(positions).sort((a, b) => sign * compareKeys(keys[a], keys[b])));
}

/** Sorts in place if the numbers are integers within 2^32 of each other, which each fit one word. */
function sortIntegers(numbers: Int32Array | Float64Array, positions: Int32Array, flip: number): boolean {
  let least = Infinity;
  let most = -Infinity;
  for (let i = 0; i < numbers.length; i++) {
    const number = numbers[i];
    if (!Number.isSafeInteger(number) || (number === 0 && 1 / number < 0)) return false;
    if (number < least) least = number;
    if (number > most) most = number;
  }
  if (most - least > 0xffffffff) return false;
  const words = new Int32Array(numbers.length);
  for (let i = 0; i < numbers.length; i++) words[i] = (numbers[i] - least) ^ flip;
  radixSort(words, positions);
  for (let i = 0; i < numbers.length; i++) numbers[i] = least + ((words[i] ^ flip) >>> 0);
  return true;
}

/** `order` starts as 0, 1, 2 and so on. */
function sortByHalves(numbers: Int32Array | Float64Array, order: Int32Array, flip: number): void {
  const { high, low } = halvesOf(numbers, flip);
  radixSort(high, order);
  // The high halves settle nearly everything, so the low ones are looked at only where those tie.
  forEachTie(high, (start, end) => {
    const tied = order.subarray(start, end);
    radixSort(gathered(low, tied), tied);
  });
}

/** Read as an unsigned integer, a double sorts rightly once a negative one's bits, or another's sign, are flipped. */
function halvesOf(numbers: Int32Array | Float64Array, flip: number): { high: Int32Array; low: Int32Array } {
  const [high, low] = [new Int32Array(numbers.length), new Int32Array(numbers.length)];
  const bits = new DataView(new ArrayBuffer(8));
  for (let i = 0; i < numbers.length; i++) {
    const number = numbers[i];
    // Adding zero turns -0 into 0.
    bits.setFloat64(0, number + 0);
    const top = Number.isNaN(number) ? 0x7ff80000 : bits.getInt32(0);
    high[i] = top ^ ((top >> 31) | 0x80000000) ^ flip;
    low[i] = (Number.isNaN(number) ? 0 : bits.getInt32(4)) ^ (top >> 31) ^ flip;
  }
  return { high, low };
}

/** Sorts by the first three code units, then each run of ties by the next three, and so on. */
function sortByString(positions: Int32Array, keys: ArrayLike<string>, ascending: boolean): void {
  const pending = [{ range: positions, offset: 0 }];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { range, offset } = next;
    if (range.length < SMALL) {
      sortByComparison(range, keys, ascending);
      continue;
    }
    const prefixes = new Float64Array(range.length);
    for (let i = 0; i < range.length; i++) prefixes[i] = prefixOf(keys[range[i]], offset);
    const order = counting(range.length);
    sortByHalves(prefixes, order, ascending ? 0 : -1);
    range.set(gathered(range, order));
    const sortedPrefixes = new Float64Array(order.length);
    for (let i = 0; i < order.length; i++) sortedPrefixes[i] = prefixes[order[i]];
    forEachTie(sortedPrefixes, (start, end) => {
      const ended = keys[range[start]].length < offset + UNITS_PER_NUMBER;
      if (!ended) pending.push({ range: range.subarray(start, end), offset: offset + UNITS_PER_NUMBER });
    });
  }
}

function prefixOf(text: string, offset: number): number {
  let prefix = 0;
  for (let i = offset; i < offset + UNITS_PER_NUMBER; i++)
    prefix = prefix * 0x10001 + (i < text.length ? text.charCodeAt(i) + 1 : 0);
  return prefix;
}

function forEachTie(sorted: Int32Array | Float64Array, visit: (start: number, end: number) => void): void {
  for (let start = 0, end = 1; end <= sorted.length; end++) {
    if (end < sorted.length && sorted[end] === sorted[start]) continue;
    if (end - start > 1) visit(start, end);
    start = end;
  }
}

/** A stable sort of `words`, as unsigned integers, that moves `riders` along. */
function radixSort(words: Int32Array, riders: Int32Array): void {
  const { length } = words;
  if (length < SMALL) {
    insertionSort(words, riders);
    return;
  }
  let from = { words, riders };
  let to: typeof from = { words: new Int32Array(length), riders: new Int32Array(length) };
  for (let shift = 0; shift < 32; shift += DIGIT_BITS) {
    if (sortByDigit(from.words, from.riders, to.words, to.riders, shift)) [from, to] = [to, from];
  }
  if (from.words === words) return;
  words.set(from.words);
  riders.set(from.riders);
}

/** False if all words have the same digit, in which case nothing is moved. */
function sortByDigit(
  words: Int32Array,
  riders: Int32Array,
  toWords: Int32Array,
  toRiders: Int32Array,
  shift: number,
): boolean {
  const starts = new Int32Array(DIGIT_MASK + 2);
  for (let i = 0; i < words.length; i++) starts[((words[i] >>> shift) & DIGIT_MASK) + 1]++;
  if (starts.includes(words.length)) return false;
  for (let digit = 1; digit < starts.length; digit++) starts[digit] += starts[digit - 1];
  for (let i = 0; i < words.length; i++) {
    const at = starts[(words[i] >>> shift) & DIGIT_MASK]++;
    toWords[at] = words[i];
    toRiders[at] = riders[i];
  }
  return true;
}

function insertionSort(words: Int32Array, riders: Int32Array): void {
  for (let i = 1; i < words.length; i++) {
    const word = words[i];
    const rider = riders[i];
    let at = i;
    for (; at > 0 && words[at - 1] >>> 0 > word >>> 0; at--) {
      words[at] = words[at - 1];
      riders[at] = riders[at - 1];
    }
    words[at] = word;
    riders[at] = rider;
  }
}
