import { isAscii } from 'node:buffer';
import {
  type CodedColumn,
  type Column,
  isTyped,
  type PartsColumn,
  type TextColumn,
  type TypedColumn,
  wordsOf,
} from './column.ts';
import type { Dictionary } from './dictionary.ts';
import { grown } from './grow.ts';
import { BytePool, copyBytes, viewOf } from './text.ts';

/** Where a growing column keeps values of one typed form. */
export interface Store {
  takes(source: Column): boolean;
  /** Puts the picked values after the first `length`. False, with those unchanged, if one of them does not fit. */
  appendPicked(length: number, source: Column, positions: Int32Array, start: number, end: number): boolean;
  view(length: number): Column;
  readonly bytes: number;
}

/** A growing column of any form, for the parts of a store. */
interface Builder {
  readonly length: number;
  readonly bytes: number;
  append(source: Column, count: number): void;
  appendPicked(source: Column, positions: Int32Array, start: number, end: number): void;
  view(): Column;
}

type Of<Type> = Extract<TypedColumn, { type: Type }>;

const typeOf = (column: Column) => (isTyped(column) ? column.type : undefined);
/** Offsets into a pool are 32-bit integers. */
const LARGEST_POOL = 2 ** 30;
let counted = new Int32Array(0);

/** 0, 1, 2 and so on, at least `length` of them, to be read only. */
export function counting(length: number): Int32Array {
  if (counted.length >= length) return counted;
  const numbers = new Int32Array(Math.max(length, 8192));
  for (let i = 0; i < numbers.length; i++) numbers[i] = i;
  if (length <= 1 << 16) counted = numbers;
  return numbers;
}

export function storeFor(source: Column, builder: () => Builder): Store {
  if (!isTyped(source)) return new WideStore(false);
  switch (source.type) {
    case 'boolean':
      return new FlagStore();
    case 'date':
      return new WideStore(true);
    case 'coded':
    case 'text':
      return new StringStore();
    case 'nullable':
      return new NullableStore(builder());
    case 'parts':
      return new PartsStore(source.names, source.parts.map(builder));
    case 'list':
      return new ListStore(builder());
  }
}

/** A store with the same first `length` values that also takes `source`, if there is one. */
export function widened(store: Store, length: number, source: Column, builder: () => Builder): Store | undefined {
  if (typeOf(source) !== 'nullable') return undefined;
  const wide = new NullableStore(builder());
  wide.appendPicked(0, store.view(length), counting(length), 0, length);
  return wide;
}

function pickBytes(
  target: Uint8Array,
  length: number,
  source: Uint8Array,
  positions: Int32Array,
  start: number,
  end: number,
): void {
  for (let i = start; i < end; i++) target[length + i - start] = source[positions[i]];
}

class FlagStore implements Store {
  #flags = new Uint8Array(0);
  takes = (source: Column) => typeOf(source) === 'boolean';
  view = (length: number): Column => ({ type: 'boolean', flags: this.#flags.subarray(0, length) });

  appendPicked(length: number, source: Of<'boolean'>, positions: Int32Array, start: number, end: number): boolean {
    if (length + end - start > this.#flags.length) this.#flags = grown(this.#flags, length + end - start);
    pickBytes(this.#flags, length, source.flags, positions, start, end);
    return true;
  }

  get bytes(): number {
    return this.#flags.length;
  }
}

/** Dates or 64-bit integers, moved as pairs of words. */
class WideStore implements Store {
  #words = new Int32Array(0);

  constructor(private readonly dates: boolean) {}

  takes(source: Column): boolean {
    return this.dates ? typeOf(source) === 'date' : source instanceof BigInt64Array;
  }

  appendPicked(
    length: number,
    source: Of<'date'> | BigInt64Array,
    positions: Int32Array,
    start: number,
    end: number,
  ): boolean {
    if (2 * (length + end - start) > this.#words.length) this.#words = grown(this.#words, 2 * (length + end - start));
    const [from, to] = [wordsOf(source instanceof BigInt64Array ? source : source.times), this.#words];
    for (let i = start, at = 2 * length; i < end; i++, at += 2) {
      to[at] = from[2 * positions[i]];
      to[at + 1] = from[2 * positions[i] + 1];
    }
    return true;
  }

  view(length: number): Column {
    const { buffer } = this.#words;
    return this.dates
      ? { type: 'date', times: new Float64Array(buffer, 0, length) }
      : new BigInt64Array(buffer, 0, length);
  }

  get bytes(): number {
    return this.#words.byteLength;
  }
}

/** Codes, for as long as all come from one dictionary; then bytes. */
class StringStore implements Store {
  #dictionary: Dictionary | undefined;
  #pool: BytePool | undefined;
  /** The codes, or the offset in the pool of each string and of the end. */
  #numbers = new Int32Array(0);
  #ascii = true;

  takes(source: Column): boolean {
    return Array.isArray(source)
      ? source.every((item) => typeof item === 'string')
      : typeOf(source) === 'coded' || typeOf(source) === 'text';
  }

  appendPicked(
    length: number,
    source: CodedColumn | TextColumn | string[],
    positions: Int32Array,
    start: number,
    end: number,
  ): boolean {
    if (length + end - start >= this.#numbers.length) this.#numbers = grown(this.#numbers, length + end - start + 1);
    const coded = !Array.isArray(source) && source.type === 'coded' ? source : undefined;
    if (coded && !this.#pool && (this.#dictionary ?? coded.dictionary) === coded.dictionary) {
      this.#dictionary = coded.dictionary;
      const [from, to] = [coded.codes, this.#numbers];
      for (let i = start; i < end; i++) to[length + i - start] = from[positions[i]];
      return true;
    }
    const pool = this.#pool ?? this.#toBytes(length);
    if (pool.length > LARGEST_POOL) return false;
    if (Array.isArray(source)) return this.#appendStrings(pool, length, source, positions, start, end);
    if (source.type === 'text') this.#appendText(pool, length, source, positions, start, end);
    else {
      const codes = new Int32Array(end - start);
      for (let i = start; i < end; i++) codes[i - start] = source.codes[positions[i]];
      this.#appendText(
        pool,
        length,
        source.dictionary.textOf(codes, codes.length),
        counting(codes.length),
        0,
        codes.length,
      );
    }
    return true;
  }

  #toBytes(length: number): BytePool {
    const pool = new BytePool();
    const text = this.#dictionary?.textOf(this.#numbers, length);
    this.#numbers[0] = 0;
    this.#pool = pool;
    this.#dictionary = undefined;
    if (text) this.#appendText(pool, 0, text, counting(length), 0, length);
    return pool;
  }

  #appendText(
    pool: BytePool,
    length: number,
    source: TextColumn,
    positions: Int32Array,
    start: number,
    end: number,
  ): void {
    const { starts, ends } = source;
    const offsets = this.#numbers;
    const shift = length - start;
    let total = pool.length;
    for (let i = start; i < end; i++) {
      total += ends[positions[i]] - starts[positions[i]];
      offsets[shift + i + 1] = total;
    }
    pool.reserve(total - pool.length);
    const [from, to] = [viewOf(source.bytes), pool.view];
    for (let i = start; i < end; i++) copyBytes(from, starts[positions[i]], ends[positions[i]], to, offsets[shift + i]);
    this.#ascii &&= source.ascii || isAscii(pool.bytes.subarray(pool.length, total));
    pool.length = total;
  }

  #appendStrings(
    pool: BytePool,
    length: number,
    source: string[],
    positions: Int32Array,
    start: number,
    end: number,
  ): boolean {
    const before = pool.length;
    for (let i = start; i < end; i++) {
      if (!pool.addString(source[positions[i]])) return false;
      this.#numbers[length + i - start + 1] = pool.length;
    }
    this.#ascii &&= isAscii(pool.bytes.subarray(before, pool.length));
    return true;
  }

  view(length: number): Column {
    const starts = this.#numbers.subarray(0, length);
    if (this.#dictionary) return { type: 'coded', codes: starts, dictionary: this.#dictionary };
    const bytes = this.#pool?.bytes.subarray(0, this.#numbers[length]) ?? Buffer.alloc(0);
    return { type: 'text', bytes, starts, ends: this.#numbers.subarray(1, length + 1), ascii: this.#ascii };
  }

  get bytes(): number {
    return this.#numbers.byteLength + (this.#pool?.bytes.length ?? this.#dictionary?.bytes ?? 0);
  }
}

class NullableStore implements Store {
  #marks = new Uint8Array(0);
  takes = (source: Column) => !Array.isArray(source) || source.every((item) => typeof item === 'string');

  constructor(private readonly inner: Builder) {}

  appendPicked(length: number, source: Column, positions: Int32Array, start: number, end: number): boolean {
    if (length + end - start > this.#marks.length) this.#marks = grown(this.#marks, length + end - start);
    const nullable = isTyped(source) && source.type === 'nullable' ? source : undefined;
    if (nullable) pickBytes(this.#marks, length, nullable.marks, positions, start, end);
    this.inner.appendPicked(nullable?.inner ?? source, positions, start, end);
    return true;
  }

  view(length: number): Column {
    return { type: 'nullable', marks: this.#marks.subarray(0, length), inner: this.inner.view() };
  }

  get bytes(): number {
    return this.#marks.length + this.inner.bytes;
  }
}

class PartsStore implements Store {
  constructor(
    private readonly names: readonly string[] | undefined,
    private readonly parts: Builder[],
  ) {}

  takes(source: Column): boolean {
    if (!isTyped(source) || source.type !== 'parts' || source.parts.length !== this.parts.length) return false;
    return (
      source.names === this.names ||
      (this.names !== undefined && source.names?.every((name, n) => name === this.names?.[n]) === true)
    );
  }

  appendPicked(_length: number, source: PartsColumn, positions: Int32Array, start: number, end: number): boolean {
    for (let n = 0; n < this.parts.length; n++) this.parts[n].appendPicked(source.parts[n], positions, start, end);
    return true;
  }

  view(): Column {
    return { type: 'parts', names: this.names, parts: this.parts.map((part) => part.view()) };
  }

  get bytes(): number {
    return this.parts.reduce((total, part) => total + part.bytes, 0);
  }
}

class ListStore implements Store {
  #bounds = new Int32Array(1);
  takes = (source: Column) => typeOf(source) === 'list';

  constructor(private readonly items: Builder) {}

  appendPicked(
    length: number,
    { bounds, items }: Of<'list'>,
    positions: Int32Array,
    start: number,
    end: number,
  ): boolean {
    if (length + end - start >= this.#bounds.length) this.#bounds = grown(this.#bounds, length + end - start + 1);
    let total = 0;
    for (let i = start; i < end; i++) {
      total += bounds[positions[i] + 1] - bounds[positions[i]];
      this.#bounds[length + i - start + 1] = this.items.length + total;
    }
    const picks = new Int32Array(total);
    for (let i = start, at = 0; i < end; i++)
      for (let item = bounds[positions[i]]; item < bounds[positions[i] + 1]; ) picks[at++] = item++;
    this.items.appendPicked(items, picks, 0, total);
    return true;
  }

  view(length: number): Column {
    return { type: 'list', bounds: this.#bounds.subarray(0, length + 1), items: this.items.view() };
  }

  get bytes(): number {
    return this.#bounds.byteLength + this.items.bytes;
  }
}
