import { isAscii } from 'node:buffer';
import type { TextColumn } from './column.ts';
import { grown, zeroedTable } from './grow.ts';
import { asBuffer, BytePool, viewOf } from './text.ts';

const FIRST_BITS = 4;
const INLINE_BYTES = 12;
/** Three words for each length up to twelve: bits that fill what lies past the end with 0xff, which UTF-8 never has. */
const PADDING = Int32Array.from({ length: 3 * (INLINE_BYTES + 1) }, (_, n) => {
  const bytes = Math.floor(n / 3) - 4 * (n % 3);
  return bytes >= 4 ? 0 : -1 << (8 * Math.max(0, bytes));
});
/** Up to this size, the cells stay in the processor's cache. */
const CACHED_ENTRIES = 1 << 13;
const FETCHED_AHEAD = 256;
/** Keeps V8 from dropping the reads that only warm the cache. */
const fetched = new Int32Array(1);
const scratch = new BytePool();

const hashOf = (a: number, b: number, c: number) =>
  Math.imul(a ^ (a >>> 15) ^ Math.imul(b ^ (b >>> 13) ^ Math.imul(c ^ (c >>> 16), 0x85ebca6b), 0xc2b2ae35), 0x9e3779b1);

/** Four bytes with their capitals made small. One beyond ASCII becomes 0xfd, which no string has. */
function lowered(word: number): number {
  const low = word & 0x7f7f7f7f;
  const capitals = (((low + 0x3f3f3f3f) | 0) ^ ((low + 0x25252525) | 0)) & 0x80808080;
  const beyond = (word >>> 7) & 0x01010101;
  return ((low | (capitals >>> 2)) & ~Math.imul(beyond, 0xff)) | Math.imul(beyond, 0xfd);
}

/** A dictionary as plain data, which can be placed in shared memory. */
export interface DictionaryData {
  size: number;
  bytes: Uint8Array;
  offsets: Int32Array;
  cells: Int32Array;
  shift: number;
}

/** Numbers distinct strings 0, 1, 2... by their UTF-8 bytes. Each becomes a JavaScript string at most once. */
export class Dictionary {
  size = 0;
  readonly pool = new BytePool();
  /** String `code` lies in the pool from `offsets[code]` up to `offsets[code + 1]`. */
  offsets: Int32Array = new Int32Array(16);
  /** Three words and the code + 1. The words are a short string itself, or a longer one's start and hash. */
  #cells: Int32Array = new Int32Array(4 << FIRST_BITS);
  #shift = 32 - FIRST_BITS;
  readonly #strings: (string | undefined)[] = [];
  #stringBytes = 0;
  #asciiBytes = 0;
  /** The number of strings in the hash table, while later ones from `appendNew` are still missing from it. */
  #indexed: number | undefined;
  /** Set while other threads read the same arrays, so adding a string has to copy them first. */
  #isShared = false;

  /** Reads the arrays in place. */
  static fromData({ size, bytes, offsets, cells, shift }: DictionaryData): Dictionary {
    const dictionary = new Dictionary();
    const { pool } = dictionary;
    [pool.bytes, pool.view, pool.length] = [asBuffer(bytes), viewOf(bytes), bytes.length];
    [dictionary.size, dictionary.offsets] = [size, offsets];
    [dictionary.#cells, dictionary.#shift, dictionary.#isShared] = [cells, shift, true];
    return dictionary;
  }

  /**
   * Adds strings that are distinct, new, and fill their bytes in order. They are hashed only if a string is looked up
   * later, which in most dictionaries that come in a block never happens.
   */
  appendNew({ bytes, ends }: TextColumn, count: number): void {
    const { pool, size } = this;
    if (size + count + 2 > this.offsets.length) this.offsets = grown(this.offsets, size + count + 2);
    for (let n = 0; n < count; n++) this.offsets[size + n + 1] = pool.length + ends[n];
    pool.reserve(bytes.length);
    pool.length += bytes.copy(pool.bytes, pool.length);
    this.size += count;
    if (count > 0) this.#indexed ??= size;
  }

  toData(): DictionaryData {
    if (this.#indexed !== undefined) this.#index();
    const { size, offsets, pool } = this;
    return { size, bytes: pool.bytes.subarray(0, pool.length), offsets, cells: this.#cells, shift: this.#shift };
  }

  #index(): void {
    const { size, offsets, pool } = this;
    const first = this.#indexed as number;
    [this.size, pool.length, this.#indexed] = [first, offsets[first], undefined];
    // Each is added where it lies already.
    for (let code = first; code < size; code++) this.codeOf(pool.view, offsets[code], offsets[code + 1]);
  }

  /** The code of these bytes of a `viewOf`. A new string gets the next one, or with `adds` off gives -1. */
  codeOf(view: DataView, start: number, end: number, adds = true): number {
    if (this.#indexed !== undefined) this.#index();
    const length = end - start;
    if (length > INLINE_BYTES) return this.#codeOfLong(view, start, end, adds);
    const a = view.getInt32(start, true) | PADDING[3 * length];
    const b = view.getInt32(start + 4, true) | PADDING[3 * length + 1];
    const c = view.getInt32(start + 8, true) | PADDING[3 * length + 2];
    const at = this.#cellOf(a, b, c);
    const code = this.#cells[at + 3] - 1;
    return code < 0 && adds ? this.#add(at, a, b, c, view, start, end) : code;
  }

  /** The code of the lower case of these bytes, if they are few, ASCII, and have one already. Otherwise -1. */
  codeOfLowered(view: DataView, start: number, end: number): number {
    if (this.#indexed !== undefined) this.#index();
    const length = end - start;
    if (length > INLINE_BYTES) return -1;
    const a = lowered(view.getInt32(start, true)) | PADDING[3 * length];
    const b = lowered(view.getInt32(start + 4, true)) | PADDING[3 * length + 1];
    const c = lowered(view.getInt32(start + 8, true)) | PADDING[3 * length + 2];
    return this.#cells[this.#cellOf(a, b, c) + 3] - 1;
  }

  /** Where a short string is, or else belongs. */
  #cellOf(a: number, b: number, c: number): number {
    const cells = this.#cells;
    let at = (hashOf(a, b, c) >>> this.#shift) << 2;
    while ((cells[at] !== a || cells[at + 1] !== b || cells[at + 2] !== c) && cells[at + 3] !== 0)
      at = (at + 4) & (cells.length - 1);
    return at;
  }

  /**
   * The codes of a column's first strings, put into every `stride`th place of `codes` from `first` on. Gives the number
   * of empty ones.
   */
  codesOf(
    { bytes, starts, ends }: TextColumn,
    length: number,
    codes: Int32Array,
    adds: boolean,
    first = 0,
    stride = 1,
  ): number {
    const view = viewOf(bytes);
    // A row with no value has an empty string, and in some columns most have none.
    let empty = -1;
    let empties = 0;
    for (let from = 0; from < length; from += FETCHED_AHEAD) {
      const to = Math.min(length, from + FETCHED_AHEAD);
      if (this.size > CACHED_ENTRIES) this.#fetch(view, starts, ends, from, to);
      for (let i = from; i < to; i++) {
        const isEmpty = starts[i] === ends[i];
        const code = isEmpty && empty >= 0 ? empty : this.codeOf(view, starts[i], ends[i], adds);
        if (isEmpty) empty = code;
        empties += +isEmpty;
        codes[first + i * stride] = code;
      }
    }
    return empties;
  }

  /** Touches the cells of some short strings. Nothing here waits for a read, so the cache misses overlap. */
  #fetch(view: DataView, starts: Int32Array, ends: Int32Array, from: number, to: number): void {
    const cells = this.#cells;
    const shift = this.#shift;
    let sum = 0;
    for (let i = from; i < to; i++) {
      const start = starts[i];
      const length = ends[i] - start;
      if (length > INLINE_BYTES) continue;
      const a = view.getInt32(start, true) | PADDING[3 * length];
      const b = view.getInt32(start + 4, true) | PADDING[3 * length + 1];
      sum ^= cells[(hashOf(a, b, view.getInt32(start + 8, true) | PADDING[3 * length + 2]) >>> shift) << 2];
    }
    fetched[0] = sum;
  }

  #codeOfLong(view: DataView, start: number, end: number, adds: boolean): number {
    const a = view.getInt32(start, true);
    const b = view.getInt32(end - 4, true);
    let hash = end - start;
    for (let next = start + 4; next < end - 4; next += 4) {
      hash = Math.imul(hash ^ (hash >>> 15) ^ view.getInt32(next, true), 0x85ebca6b);
    }
    // 0xfe is no part of UTF-8 either, so this word is not that of any short string.
    const c = (hash >>> 8) | 0xfe000000;
    const cells = this.#cells;
    let at = (hashOf(a, b, c) >>> this.#shift) << 2;
    for (; cells[at + 3] !== 0; at = (at + 4) & (cells.length - 1)) {
      const code = cells[at + 3] - 1;
      if (cells[at] === a && cells[at + 1] === b && cells[at + 2] === c && this.#hasMiddle(code, view, start, end))
        return code;
    }
    return adds ? this.#add(at, a, b, c, view, start, end) : -1;
  }

  #hasMiddle(code: number, view: DataView, start: number, end: number): boolean {
    const shift = this.offsets[code] - start;
    if (this.offsets[code + 1] !== end + shift) return false;
    const own = this.pool.view;
    for (let at = start + 4; at < end - 4; at += 4)
      if (view.getInt32(at, true) !== own.getInt32(at + shift, true)) return false;
    return true;
  }

  #add(at: number, a: number, b: number, c: number, view: DataView, start: number, end: number): number {
    // A shared pool has no free space, so it moves by itself.
    if (this.#isShared)
      [this.#cells, this.offsets, this.#isShared] = [this.#cells.slice(), this.offsets.slice(), false];
    const cells = this.#cells;
    cells[at] = a;
    cells[at + 1] = b;
    cells[at + 2] = c;
    cells[at + 3] = ++this.size;
    this.pool.add(view, start, end);
    if (this.size === this.offsets.length) this.offsets = grown(this.offsets, this.size + 1);
    this.offsets[this.size] = this.pool.length;
    // A small table is kept sparse, since each collision is a branch that the processor cannot predict.
    if (this.size > cells.length >> (this.size < 1024 ? 5 : 3)) this.#grow();
    return this.size - 1;
  }

  #grow(): void {
    const old = this.#cells;
    const cells = zeroedTable(2 * old.length);
    const shift = --this.#shift;
    for (let from = 0; from < old.length; from += 4) {
      if (old[from + 3] === 0) continue;
      let at = (hashOf(old[from], old[from + 1], old[from + 2]) >>> shift) << 2;
      while (cells[at + 3] !== 0) at = (at + 4) & (cells.length - 1);
      for (let word = 0; word < 4; word++) cells[at + word] = old[from + word];
    }
    this.#cells = cells;
  }

  /** Also -1 for a string with a lone surrogate, which a dictionary cannot hold. */
  codeOfString(text: string, adds = true): number {
    scratch.length = 0;
    return scratch.addString(text) ? this.codeOf(scratch.view, 0, scratch.length, adds) : -1;
  }

  /** The code here of a string that another dictionary has. */
  codeFrom({ pool, offsets }: Dictionary, code: number, adds = true): number {
    return this.codeOf(pool.view, offsets[code], offsets[code + 1], adds);
  }

  stringAt(code: number): string {
    return (code < this.#strings.length ? this.#strings[code] : undefined) ?? this.#decode(code);
  }

  #decode(code: number): string {
    while (this.#strings.length <= code) this.#strings.push(undefined);
    const text = this.pool.bytes.toString('utf8', this.offsets[code], this.offsets[code + 1]);
    this.#strings[code] = text;
    this.#stringBytes += 32 + text.length;
    return text;
  }

  get ascii(): boolean {
    const { bytes, length } = this.pool;
    if (this.#asciiBytes >= 0 && this.#asciiBytes < length) {
      this.#asciiBytes = isAscii(bytes.subarray(this.#asciiBytes, length)) ? length : -1;
    }
    return this.#asciiBytes >= 0;
  }

  /** All its strings, by code. */
  get entries(): TextColumn {
    const { offsets, pool, ascii } = this;
    return {
      type: 'text',
      bytes: pool.bytes.subarray(0, pool.length),
      starts: offsets,
      ends: offsets.subarray(1),
      ascii,
    };
  }

  /** The strings of these codes, as bytes. */
  textOf(codes: Int32Array, count: number): TextColumn {
    const { offsets, pool, ascii } = this;
    const [starts, ends] = [new Int32Array(count), new Int32Array(count)];
    for (let i = 0; i < count; i++) {
      starts[i] = offsets[codes[i]];
      ends[i] = offsets[codes[i] + 1];
    }
    return { type: 'text', bytes: pool.bytes.subarray(0, pool.length), starts, ends, ascii };
  }

  get bytes(): number {
    return this.#cells.byteLength + this.offsets.byteLength + this.pool.bytes.length + this.#stringBytes;
  }
}
