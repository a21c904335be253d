const DIGIT_BITS = 11;
const DIGIT_MASK = (1 << DIGIT_BITS) - 1;
/** Below this many keys, comparing beats counting. */
const SMALL = 256;

export function forEachTie(sorted: Int32Array, visit: (start: number, end: number) => void): void {
  for (let start = 0, end = 1; end <= sorted.length; end++) {
    if (end < sorted.length && sorted[end] === sorted[start]) continue;
    if (end - start > 1) visit(start, end);
    start = end;
  }
}

/** A stable sort of `words`, as unsigned integers, that moves `riders` along. */
export function radixSort(words: Int32Array, riders: Int32Array): void {
  const { length } = words;
  if (length < SMALL) {
    insertionSort(words, riders);
    return;
  }
  let varying = 0;
  for (let i = 0; i < length; i++) varying |= words[i] ^ words[0];
  if (varying === 0) return;
  let from = { words, riders };
  let to: typeof from = { words: new Int32Array(length), riders: new Int32Array(length) };
  for (let shift = 0; shift < 32; shift += DIGIT_BITS) {
    if (((varying >>> shift) & DIGIT_MASK) === 0) continue;
    sortByDigit(from.words, from.riders, to.words, to.riders, shift);
    [from, to] = [to, from];
  }
  if (from.words === words) return;
  words.set(from.words);
  riders.set(from.riders);
}

function sortByDigit(
  words: Int32Array,
  riders: Int32Array,
  toWords: Int32Array,
  toRiders: Int32Array,
  shift: number,
): void {
  const starts = new Int32Array(DIGIT_MASK + 2);
  for (let i = 0; i < words.length; i++) starts[((words[i] >>> shift) & DIGIT_MASK) + 1]++;
  for (let digit = 1; digit < starts.length; digit++) starts[digit] += starts[digit - 1];
  for (let i = 0; i < words.length; i++) {
    const at = starts[(words[i] >>> shift) & DIGIT_MASK]++;
    toWords[at] = words[i];
    toRiders[at] = riders[i];
  }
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
