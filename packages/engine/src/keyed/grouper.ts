import {
  type Column,
  copy,
  type Dictionary,
  type Layout,
  pick,
  Scratch,
  sameLayout,
  shred,
  valuesOf,
  type WordTable,
} from '@threadfold/codec';
import { narrowed, widened } from './integer-keys.ts';
import { IntegerLookup, type IntegerLookupData } from './integer-lookup.ts';
import { NO_DIRECT, ValueKeys } from './value-keys.ts';
import { isFlatTuple, keyLayoutOf, WordKeys, type WordKeysData } from './word-keys.ts';

const MOST_OBJECT_KEYS = 1024;

/** The part of a key table that the probe side of a join uses. */
export interface KeyLookup {
  /** The group id of each key, or -1. The result is valid until the next call. */
  find(keys: Column, length: number): Int32Array;
  /** Undefined if the keys are JavaScript values, which other threads cannot read. */
  toData(): KeyLookupData | undefined;
}

export type KeyLookupData = IntegerLookupData | WordKeysData;

/**
 * Maps keys to group ids 0, 1, 2... in order of first appearance. Every aggregation, grouping and join by key uses it.
 * Unlike a `Map` it compares by value, has no limit on its size, and keeps its tables outside the garbage-collected heap.
 *
 * It switches between two implementations, and group ids survive a switch. `WordKeys` takes typed keys of one layout,
 * such as strings or pairs of dates. `ValueKeys` takes integers, and everything once a key does not fit that layout.
 */
export class Grouper implements KeyLookup {
  #words: WordKeys | undefined;
  #mayUseWords = true;
  #hasTriedWords = false;
  #values = new ValueKeys();
  /** Set while `#values` has 32-bit integers that stand for BigInts. Ids are mostly dense, and need no hashing there. */
  #isNarrowed = false;
  readonly #groups = new Scratch();

  static lookupFromData(data: KeyLookupData): KeyLookup {
    if (data.kind !== 'words') return new IntegerLookup(data);
    const grouper = new Grouper();
    grouper.#words = WordKeys.fromData(data);
    return grouper;
  }

  toData(): WordKeysData | undefined {
    return this.#words?.toData();
  }

  get size(): number {
    return this.#words ? this.#words.table.size : this.#values.keys.length;
  }

  /** Prepares for keys that are integers, and most of those from 0 up to `length`. */
  reserve(length: number): void {
    this.#values.reserve(length);
  }

  /** The key's group id. A new key gets the next id, or -1 if `adds` is false. */
  groupOf(key: unknown, adds = true): number {
    if (this.#isNarrowed) this.useWords('bigint');
    if (typeof key === 'object' && adds && !this.#hasTriedWords) this.#tryWords();
    if (this.#words === undefined) return this.#values.groupOf(key, adds);
    return this.#words.groupOf(key, adds) ?? this.#toValues().groupOf(key, adds);
  }

  /** Tuples that come one at a time start as objects. Once they are many, each comparison with one is a cache miss. */
  #tryWords(): void {
    if (this.size < MOST_OBJECT_KEYS) return;
    this.#hasTriedWords = true;
    const layout = this.#layoutForWords();
    if (layout && isFlatTuple(layout)) this.useWords(layout);
  }

  /** The group id of each key. New keys get the next ids. The result is valid until the next call of this or `find`. */
  groupsOf(keys: Column, length: number): Int32Array {
    return this.#groupsOf(keys, length, true);
  }

  find(keys: Column, length: number): Int32Array {
    return this.#groupsOf(keys, length, false);
  }

  /** The fastest table for finding the present keys. No key may be added afterwards. */
  toLookup(): KeyLookup {
    const keys = this.#words ? undefined : this.#values.keys.view();
    if (keys instanceof Int32Array) return IntegerLookup.build(keys, this.#isNarrowed ? 'bigint' : 'number').lookup;
    // The keys of a small build side may all have come as JavaScript values, while the probe side has typed columns.
    const layout = this.#layoutForWords();
    if (layout) this.useWords(layout);
    return this;
  }

  /** The layout that all the keys so far have, if they are still JavaScript values and may be normalised. */
  #layoutForWords(): Layout | undefined {
    const { size } = this;
    return !this.#words && this.#mayUseWords ? keyLayoutOf(shred(this.slice(0, size), size)) : undefined;
  }

  #groupsOf(keys: Column, length: number, adds: boolean): Int32Array {
    const groups = this.#groups.take(length);
    const mayNarrow = this.#isNarrowed || (adds && this.size === 0 && !this.#words);
    const typed = mayNarrow && Array.isArray(keys) && typeof keys[0] === 'bigint' ? shred(keys, length) : keys;
    const integers = mayNarrow && typed instanceof BigInt64Array ? narrowed(typed, length) : undefined;
    if (integers) {
      this.#isNarrowed = true;
      return this.#values.groupsOf(integers, adds, groups);
    }
    if (this.#isNarrowed) this.useWords('bigint');
    const leaves: Column[] = [];
    const isReal = Array.isArray(keys) && !this.#words;
    const layout = this.#mayUseWords && !isReal ? keyLayoutOf(shred(keys, length), leaves) : undefined;
    if (layout && layout !== 'number' && adds && !this.#words) this.useWords(layout);
    if (sameLayout(this.#words?.layout, layout) && this.#words?.groupsOf(leaves, adds, groups)) return groups;
    const values = valuesOf(keys, length);
    if (!this.#words) return this.#values.groupsOf(values, adds, groups);
    for (let i = 0; i < length; i++) groups[i] = this.groupOf(values[i], adds);
    return groups;
  }

  keyAt(group: number): unknown {
    if (this.#words) return this.#words.at(group);
    return this.#isNarrowed ? BigInt(this.#values.keys.at(group) as number) : this.#values.keys.at(group);
  }

  /** The keys of these groups, which share no object with the grouper. */
  pick(groups: Int32Array): Column {
    if (this.#words) return this.#words.pick(groups);
    const keys = pick(this.#values.keys.view(), groups);
    return this.#isNarrowed ? widened(keys as Int32Array) : Array.isArray(keys) ? keys.map(copy) : keys;
  }

  /** The keys of these groups, valid until another key is added. */
  slice(start: number, end: number): Column {
    const keys = (this.#words ?? this.#values.keys).slice(start, end);
    return this.#isNarrowed ? widened(keys as Int32Array) : keys;
  }

  get bytes(): number {
    return (this.#words ?? this.#values).bytes;
  }

  // Generated loops inline the look-up of an existing key, with the members below and `groupOf`.

  /** The group id + 1 of small non-negative integers, indexed by the key, or 0. Adding a key may replace the array. */
  get direct(): Int32Array {
    return this.#isNarrowed ? NO_DIRECT : this.#values.direct;
  }

  /** Adds a new key that is within the length of `direct`, and returns its group id. */
  addDirect(key: number): number {
    const { direct, keys } = this.#values;
    keys.push(key);
    direct[key] = keys.length;
    return keys.length - 1;
  }

  /** After `useWords` has succeeded: the table of normalised keys, whose row ids are the group ids. */
  get wordTable(): WordTable {
    return (this.#words as WordKeys).table;
  }

  /** After `useWords` has succeeded: the dictionary whose codes stand for the strings in this leaf of the key. */
  dictionaryOf(leaf: number): Dictionary {
    return (this.#words as WordKeys).dictionaries[leaf] as Dictionary;
  }

  /** False once `useWords` cannot succeed. */
  get mayUseWords(): boolean {
    return this.#mayUseWords;
  }

  /** Switches to normalised keys of this layout, and tells whether all present keys fit it. */
  useWords(layout: Layout): boolean {
    if (sameLayout(layout, this.#words?.layout)) return true;
    const words = new WordKeys(layout);
    const [leaves, { size }]: [Column[], Grouper] = [[], this];
    const column = shred(this.slice(0, size), size);
    const isAlike =
      sameLayout(keyLayoutOf(column, leaves), layout) && words.groupsOf(leaves, true, new Int32Array(size));
    const keys = isAlike ? [] : valuesOf(this.slice(0, size), size);
    for (let group = 0; group < keys.length && this.#mayUseWords; group++)
      this.#mayUseWords = words.groupOf(keys[group], true) === group;
    if (this.#mayUseWords) [this.#words, this.#values, this.#isNarrowed] = [words, new ValueKeys(), false];
    else this.useValues();
    return this.#mayUseWords;
  }

  /** Switches to the generic implementation for good. */
  useValues(): void {
    this.#toValues();
  }

  #toValues(): ValueKeys {
    if (this.#words || this.#isNarrowed) {
      const values = new ValueKeys();
      values.groupsOf(valuesOf(this.slice(0, this.size), this.size), true, new Int32Array(this.size));
      [this.#words, this.#values, this.#isNarrowed] = [undefined, values, false];
    }
    this.#mayUseWords = false;
    return this.#values;
  }
}
