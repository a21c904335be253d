import { type Column, copy, type Layout, pick, sameLayout, shred, valuesOf, wordsOf } from '@threadfold/codec';
import { NO_DIRECT, ValueKeys } from './value-keys.ts';
import { keyLayoutOf, WordKeys } from './word-keys.ts';

/**
 * Numbers distinct keys 0, 1, 2... as they first appear. Unlike a `Map` it compares by value, has no limit on its
 * size, and keeps its tables outside the garbage-collected heap. Keys that come in typed columns are kept as words,
 * until one comes that has none in their layout.
 */
export class KeyIndex {
  words: WordKeys | undefined;
  /** Whether words are still to be tried. */
  mayUseWords = true;
  #values = new ValueKeys();
  /** Set while `#values` has 32-bit integers that stand for BigInts. Ids are mostly dense, and need no hashing there. */
  #isNarrowed = false;

  get size(): number {
    return this.words ? this.words.table.size : this.#values.keys.length;
  }

  /** For generated loops: the slot + 1 of some small whole numbers, at their own index. */
  get direct(): Int32Array {
    return this.#isNarrowed ? NO_DIRECT : this.#values.direct;
  }

  /** For keys that are whole numbers, most of those below `length`. */
  reserve(length: number): void {
    this.#values.reserve(length);
  }

  /** Gives the next slot to a new key for which `direct` has room. */
  addDirect(key: number): number {
    const { direct, keys } = this.#values;
    keys.push(key);
    direct[key] = keys.length;
    return keys.length - 1;
  }

  /** The key's number. A new key gets the next one, or with `adds` off gives -1. */
  slotOf(key: unknown, adds = true): number {
    if (this.#isNarrowed) this.useWords('bigint');
    if (this.words === undefined) return this.#values.slotOf(key, adds);
    return this.words.slotOf(key, adds) ?? this.useValues().slotOf(key, adds);
  }

  slotsOf(keys: Column, length: number, adds: boolean): Int32Array {
    const mayNarrow = this.#isNarrowed || (adds && this.size === 0 && !this.words);
    const typed = mayNarrow && Array.isArray(keys) && typeof keys[0] === 'bigint' ? shred(keys, length) : keys;
    const integers = mayNarrow && typed instanceof BigInt64Array ? narrowed(typed, length) : undefined;
    if (integers) {
      this.#isNarrowed = true;
      return this.#values.slotsOf(integers, length, adds);
    }
    if (this.#isNarrowed) this.useWords('bigint');
    const leaves: Column[] = [];
    const isReal = Array.isArray(keys) && !this.words;
    const layout = this.mayUseWords && !isReal ? keyLayoutOf(shred(keys, length), leaves) : undefined;
    if (layout && layout !== 'number' && adds && !this.words) this.useWords(layout);
    const slots = sameLayout(this.words?.layout, layout) ? this.words?.slotsOf(leaves, length, adds) : undefined;
    if (slots) return slots;
    const values = valuesOf(keys, length);
    return this.words
      ? Int32Array.from({ length }, (_, i) => this.slotOf(values[i], adds))
      : this.#values.slotsOf(values, length, adds);
  }

  /** Moves the keys to words of this layout, if they all have some. */
  useWords(layout: Layout): boolean {
    if (sameLayout(layout, this.words?.layout)) return true;
    const words = new WordKeys(layout);
    const [leaves, { size }]: [Column[], KeyIndex] = [[], this];
    const column = shred(this.slice(0, size), size);
    const isAlike = sameLayout(keyLayoutOf(column, leaves), layout) && words.slotsOf(leaves, size, true) !== undefined;
    const keys = isAlike ? [] : valuesOf(this.slice(0, size), size);
    for (let slot = 0; slot < keys.length && this.mayUseWords; slot++)
      this.mayUseWords = words.slotOf(keys[slot], true) === slot;
    if (this.mayUseWords) [this.words, this.#values, this.#isNarrowed] = [words, new ValueKeys(), false];
    else this.useValues();
    return this.mayUseWords;
  }

  useValues(): ValueKeys {
    if (this.words || this.#isNarrowed) {
      const values = new ValueKeys();
      values.slotsOf(valuesOf(this.slice(0, this.size), this.size), this.size, true);
      [this.words, this.#values, this.#isNarrowed] = [undefined, values, false];
    }
    this.mayUseWords = false;
    return this.#values;
  }

  keyAt(slot: number): unknown {
    if (this.words) return this.words.at(slot);
    return this.#isNarrowed ? BigInt(this.#values.keys.at(slot) as number) : this.#values.keys.at(slot);
  }

  /** The keys of these slots, which share no object with the index. */
  pick(slots: Int32Array): Column {
    if (this.words) return this.words.pick(slots);
    const keys = pick(this.#values.keys.view(), slots);
    return this.#isNarrowed ? widened(keys as Int32Array) : Array.isArray(keys) ? keys.map(copy) : keys;
  }

  /** The keys of these slots, valid until another is added. */
  slice(start: number, end: number): Column {
    const keys = (this.words ?? this.#values.keys).slice(start, end);
    return this.#isNarrowed ? widened(keys as Int32Array) : keys;
  }

  get bytes(): number {
    return (this.words ?? this.#values).bytes;
  }
}

function narrowed(keys: BigInt64Array, length: number): Int32Array | undefined {
  const [words, integers] = [wordsOf(keys), new Int32Array(length)];
  let wide = 0;
  for (let i = 0; i < length; i++) {
    integers[i] = words[2 * i];
    wide |= words[2 * i + 1] ^ (words[2 * i] >> 31);
  }
  return wide === 0 ? integers : undefined;
}

function widened(integers: Int32Array): BigInt64Array {
  const words = new Int32Array(2 * integers.length);
  for (let i = 0; i < integers.length; i++) {
    words[2 * i] = integers[i];
    words[2 * i + 1] = integers[i] >> 31;
  }
  return new BigInt64Array(words.buffer);
}
