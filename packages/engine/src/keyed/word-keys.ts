import {
  assemble,
  type Column,
  Dictionary,
  type DictionaryData,
  isPlainDate,
  isTyped,
  type Layout,
  type Leaf,
  leavesOf,
  MARKED,
  Mark,
  Scratch,
  takeApart,
  valueAt,
  WordTable,
  wordsOf,
} from '@threadfold/codec';
import {
  ABSENT,
  markAbsent,
  putBigInts,
  putFlags,
  putIntegers,
  putMark,
  putMarks,
  putNumber,
  putNumbers,
  Translation,
  takeMarks,
  takePairs,
  takeWords,
  widthOf,
} from './key-words.ts';

const batchWords = new Scratch();

/** The layout of a column that can be kept as words, with the column of each leaf. */
export function keyLayoutOf(column: Column, leaves: Column[] = []): Layout | undefined {
  if (isTyped(column) && column.type === 'parts') {
    const parts = column.parts.map((part) => keyLayoutOf(part, leaves));
    return parts.length > 0 && parts.every((part) => part !== undefined) ? { names: column.names, parts } : undefined;
  }
  leaves.push(column);
  const leaf = isTyped(column) && column.type === 'nullable' ? column.inner : column;
  if (isTyped(leaf))
    return leaf.type === 'coded' || leaf.type === 'text'
      ? 'string'
      : leaf.type === 'date' || leaf.type === 'boolean'
        ? leaf.type
        : undefined;
  if (leaf instanceof Int32Array || leaf instanceof Float64Array) return 'number';
  if (leaf instanceof BigInt64Array) return 'bigint';
  return Array.isArray(leaf) && leaf.length > 0 && leaf.every((item) => typeof item === 'string')
    ? 'string'
    : undefined;
}

export function isFlatTuple(layout: Layout): boolean {
  return typeof layout !== 'string' && !layout.names && layout.parts.every((part) => typeof part === 'string');
}

/** `WordKeys` as plain data, which can be placed in shared memory. */
export interface WordKeysData {
  kind: 'words';
  layout: Layout;
  table: Pick<WordTable, 'size' | 'rows' | 'cells' | 'shift'>;
  dictionaries: (DictionaryData | undefined)[];
}

/**
 * The implementation of a `Grouper` for keys of one layout. It stores each as a normalised key: a row of 32-bit words,
 * which hold a string's dictionary code, a boolean, or the two halves of a number, a time or a 64-bit integer. Equal
 * keys have equal words, so a look-up creates no string, date or array. Any leaf may be null or undefined.
 */
export class WordKeys {
  readonly table: WordTable;
  /** By leaf. */
  readonly dictionaries: (Dictionary | undefined)[];
  readonly #leaves: Leaf[];
  readonly #isFlatTuple: boolean;
  readonly #translations: Translation[] = [];

  constructor(readonly layout: Layout) {
    this.#leaves = leavesOf(layout);
    this.#isFlatTuple = isFlatTuple(layout);
    this.dictionaries = this.#leaves.map((leaf) => (leaf === 'string' ? new Dictionary() : undefined));
    this.table = new WordTable(this.#leaves.reduce((total, leaf) => total + widthOf(leaf), 0));
  }

  /** Reads the arrays in place, so no key may be added. */
  static fromData({ layout, table, dictionaries }: WordKeysData): WordKeys {
    const keys = new WordKeys(layout);
    Object.assign(keys.table, table);
    for (const [n, data] of dictionaries.entries()) keys.dictionaries[n] = data && Dictionary.fromData(data);
    return keys;
  }

  toData(): WordKeysData {
    const { size, rows, cells, shift, width } = this.table;
    const table = { size, rows: rows.subarray(0, size * width), cells, shift };
    return { kind: 'words', layout: this.layout, table, dictionaries: this.dictionaries.map((each) => each?.toData()) };
  }

  /** Undefined if the key has no words in this layout. */
  groupOf(key: unknown, adds: boolean): number | undefined {
    const found = this.#isFlatTuple ? this.#findTuple(key) : -1;
    if (found >= 0) return found;
    const { next } = this.table;
    let [n, at] = [0, 0];
    const fits = takeApart(key, this.layout, (leaf, value) => {
      at += widthOf(leaf);
      return this.#put(n++, value, next, at - widthOf(leaf), adds);
    });
    return fits ? this.table.idOf(next, 0, adds) : undefined;
  }

  /** Arrays are equal by their items, so only a key that is to be stored needs the slow check for other properties. */
  #findTuple(key: unknown): number {
    const [leaves, { next }] = [this.#leaves, this.table];
    if (!Array.isArray(key) || key.length !== leaves.length || Object.getPrototypeOf(key) !== Array.prototype)
      return -1;
    for (let n = 0, at = 0; n < leaves.length; at += widthOf(leaves[n++]))
      if (!this.#put(n, key[n], next, at, false)) return -1;
    return this.table.idOf(next, 0, false);
  }

  #put(n: number, value: unknown, words: Int32Array, at: number, adds: boolean): boolean {
    const leaf = this.#leaves[n];
    if (value === null || value === undefined) putMark(leaf, value === null ? Mark.null : Mark.undefined, words, at);
    else if (leaf === 'date' ? !isPlainDate(value) : typeof value !== leaf) return false;
    else if (leaf === 'boolean') words[at] = Number(value);
    else if (leaf === 'string') {
      const code = (this.dictionaries[n] as Dictionary).codeOfString(value as string, adds);
      words[at] = code < 0 ? ABSENT : code;
      return code >= 0 || !adds;
    } else if (leaf === 'bigint') {
      words[at] = Number(BigInt.asIntN(32, value as bigint));
      words[at + 1] = Number(BigInt.asIntN(32, (value as bigint) >> 32n));
      return BigInt.asIntN(64, value as bigint) === value && words[at + 1] !== MARKED;
    } else return putNumber(Number(value), words, at);
    return true;
  }

  /** Fills `groups` for the leaves of a column of this layout. Returns false, and adds none, if one key has no words. */
  groupsOf(leaves: Column[], adds: boolean, groups: Int32Array): boolean {
    const [{ width }, { length }] = [this.table, groups];
    const words = batchWords.take(length * width);
    for (let n = 0, at = 0; n < leaves.length; at += widthOf(this.#leaves[n++]))
      if (!this.#putAll(n, leaves[n], length, words.subarray(at), adds)) return false;
    this.table.idsOf(words, length, adds, groups);
    return true;
  }

  /** Writes one leaf of each key to the start of its row in `words`. */
  #putAll(n: number, column: Column, length: number, words: Int32Array, adds: boolean): boolean {
    const { width } = this.table;
    if (column instanceof BigInt64Array) return putBigInts(wordsOf(column), length, words, width);
    if (column instanceof Float64Array) return putNumbers(column, length, words, width);
    if (column instanceof Int32Array) putIntegers(column, length, words, width);
    else if (!isTyped(column)) {
      for (let i = 0; i < length; i++) if (!this.#put(n, column[i], words, i * width, adds)) return false;
    } else if (column.type === 'date') return putNumbers(column.times, length, words, width);
    else if (column.type === 'boolean') putFlags(column.flags, length, words, width);
    else if (column.type === 'text') {
      (this.dictionaries[n] as Dictionary).codesOf(column, length, words, adds, 0, width);
      if (!adds) markAbsent(length, words, width);
    } else if (column.type === 'coded') {
      this.#translations[n] ??= new Translation(this.dictionaries[n] as Dictionary);
      this.#translations[n].put(column, length, adds, words, width);
    } else if (column.type === 'nullable') {
      const fits = this.#putAll(n, column.inner, length, words, adds);
      putMarks(this.#leaves[n], column.marks, length, words, width);
      return fits;
    }
    return true;
  }

  /** The keys of these groups. */
  slice(start: number, end: number): Column {
    return this.#keysIn(this.table.rows.subarray(start * this.table.width), end - start);
  }

  pick(groups: Int32Array): Column {
    const { rows, width } = this.table;
    const picked = new Int32Array(groups.length * width);
    for (let i = 0; i < groups.length; i++)
      for (let word = 0; word < width; word++) picked[i * width + word] = rows[groups[i] * width + word];
    return this.#keysIn(picked, groups.length);
  }

  at(group: number): unknown {
    const code = this.layout === 'string' ? this.table.rows[group] : -1;
    return code < 0 ? valueAt(this.slice(group, group + 1), 0) : this.dictionaries[0]?.stringAt(code);
  }

  #keysIn(rows: Int32Array, length: number): Column {
    const { width } = this.table;
    let [n, offset] = [0, 0];
    return assemble(this.layout, (leaf) => {
      const size = widthOf(leaf);
      const dictionary = this.dictionaries[n++];
      const words = new Int32Array(length * size);
      const hasMarks = (size === 1 ? takeWords : takePairs)(rows, offset, width, words) < 0;
      const marks = hasMarks ? takeMarks(words, size) : undefined;
      if (marks && dictionary?.size === 0) dictionary.codeOfString('');
      offset += size;
      const inner = leafColumn(leaf, words, dictionary);
      return marks ? { type: 'nullable', marks, inner } : inner;
    });
  }

  get bytes(): number {
    return this.dictionaries.reduce((total, dictionary) => total + (dictionary?.bytes ?? 0), this.table.bytes);
  }
}

function leafColumn(leaf: Leaf, words: Int32Array, dictionary: Dictionary | undefined): Column {
  if (dictionary) return { type: 'coded', codes: words, dictionary };
  if (leaf === 'boolean') return { type: 'boolean', flags: new Uint8Array(words) };
  if (leaf === 'bigint') return new BigInt64Array(words.buffer);
  return leaf === 'date' ? { type: 'date', times: new Float64Array(words.buffer) } : new Float64Array(words.buffer);
}
