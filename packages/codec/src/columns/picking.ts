// Each puts the items at `positions[start]` up to `positions[end - 1]` into the target, from `at` on. They are apart, and
// take only typed arrays of one kind, so that V8 optimises each once, early and for good.

type Picker<A> = (target: A, at: number, source: A, positions: Int32Array, start: number, end: number) => void;

export const pickBytes: Picker<Uint8Array> = (target, at, source, positions, start, end) => {
  for (let i = start; i < end; i++) target[at + i - start] = source[positions[i]];
};

export const pickWords: Picker<Int32Array> = (target, at, source, positions, start, end) => {
  for (let i = start; i < end; i++) target[at + i - start] = source[positions[i]];
};

export const pickNumbers: Picker<Float64Array> = (target, at, source, positions, start, end) => {
  for (let i = start; i < end; i++) target[at + i - start] = source[positions[i]];
};

/** For items of two words. */
export const pickPairs: Picker<Int32Array> = (target, at, source, positions, start, end) => {
  for (let i = start, to = 2 * at; i < end; i++, to += 2) {
    target[to] = source[2 * positions[i]];
    target[to + 1] = source[2 * positions[i] + 1];
  }
};
