import { type Column, type Layout, sameLayout, shred, valueAt, valuesOf } from '@threadfold/codec';
import { ValueKeys } from './value-keys.ts';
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

  get size(): number {
    return this.words ? this.words.table.size : this.#values.keys.length;
  }

  /** The key's number. A new key gets the next one, or with `adds` off gives -1. */
  slotOf(key: unknown, adds = true): number {
    if (this.words === undefined) return this.#values.slotOf(key, adds);
    return this.words.slotOf(key, adds) ?? this.useValues().slotOf(key, adds);
  }

  slotsOf(keys: Column, length: number, adds: boolean): Int32Array {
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
    const keys = valuesOf(this.slice(0, this.size), this.size);
    for (let slot = 0; slot < keys.length && this.mayUseWords; slot++)
      this.mayUseWords = words.slotOf(keys[slot], true) === slot;
    if (this.mayUseWords) [this.words, this.#values] = [words, new ValueKeys()];
    else this.useValues();
    return this.mayUseWords;
  }

  useValues(): ValueKeys {
    if (this.words) this.#values.slotsOf(valuesOf(this.slice(0, this.size), this.size), this.size, true);
    this.words = undefined;
    this.mayUseWords = false;
    return this.#values;
  }

  keyAt(slot: number): unknown {
    return this.words ? valueAt(this.words.slice(slot, slot + 1), 0) : this.#values.keys.at(slot);
  }

  /** The keys of these slots, valid until another is added. */
  slice(start: number, end: number): Column {
    return (this.words ?? this.#values.keys).slice(start, end);
  }

  get bytes(): number {
    return (this.words ?? this.#values).bytes;
  }
}
