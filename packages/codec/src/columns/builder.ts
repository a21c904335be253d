import { heapSizeOfColumn } from '../heap-size.ts';
import { type Column, hasVariants, isTyped, sliceColumn } from './column.ts';
import { counting } from './grow.ts';
import { pickNumbers, pickWords } from './picking.ts';
import { shred } from './shred.ts';
import type { Store } from './store.ts';
import { isStoreFor, storeFor, widened } from './stores.ts';
import { valueAt, valuesOf } from './values.ts';

const INTEGERS = 0;
const NUMBERS = 1;
const ANYTHING = 2;
const TYPED = 3;
const NO_INTEGERS = new Int32Array(0);
const NO_NUMBERS = new Float64Array(0);

/**
 * An empty array that keeps numbers unboxed. V8 remembers what the arrays of each `[]` in the source came to hold,
 * so after one job on objects, a literal would box the numbers of every later job.
 */
export function emptyArray(): unknown[] {
  return Array.of();
}

/**
 * A growing column in the narrowest form that holds its values exactly: 32-bit integers, numbers, the form of the
 * typed columns that it is given, or anything. Typed arrays cost the collector nothing. Each form has its own field
 * and its own loops, since code that has seen several kinds of array is slow for all of them.
 */
export class ColumnBuilder {
  length = 0;
  #form = INTEGERS;
  #integers = NO_INTEGERS;
  #numbers = NO_NUMBERS;
  #items = emptyArray();
  #store: Store | undefined;
  /** An earlier store, whose memory can serve again. */
  #spare: Store | undefined;

  /** One that `encodes` keeps strings that repeat as codes, which pays if they are held for long or picked at random. */
  constructor(private readonly encodes = false) {}

  push(value: unknown): void {
    if (this.#form === ANYTHING) this.#items.push(value);
    else if (this.#form === TYPED) {
      this.append([value], 1);
      return;
    } else if (typeof value !== 'number') this.#toItems().push(value);
    else if (this.#form === INTEGERS && (value | 0) === value && (value !== 0 || 1 / value > 0)) {
      (this.length < this.#integers.length ? this.#integers : this.#roomForIntegers(1))[this.length] = value;
    } else {
      const fits = this.#form === NUMBERS && this.length < this.#numbers.length;
      (fits ? this.#numbers : this.#roomForNumbers(1))[this.length] = value;
    }
    this.length++;
  }

  at(index: number): unknown {
    if (this.#form === ANYTHING) return this.#items[index];
    if (this.#form === TYPED) return valueAt(this.view(), index);
    return this.#form === INTEGERS ? this.#integers[index] : this.#numbers[index];
  }

  /** Adds the first `count` values of a column. */
  append(source: Column, count: number): void {
    if (this.#form >= ANYTHING || !(source instanceof Int32Array || source instanceof Float64Array)) {
      this.appendPicked(source, counting(count), 0, count);
      return;
    }
    const integers = this.#form === INTEGERS && source instanceof Int32Array;
    (integers ? this.#roomForIntegers(count) : this.#roomForNumbers(count)).set(source.subarray(0, count), this.length);
    this.length += count;
  }

  /** Adds the values of `source` at `positions[start]` up to `positions[end - 1]`. */
  appendPicked(source: Column, positions: Int32Array, start: number, end: number): void {
    if (end === start) return;
    if (this.#form === INTEGERS && source instanceof Int32Array) {
      pickWords(this.#roomForIntegers(end - start), this.length, source, positions, start, end);
    } else if (this.#form <= NUMBERS && source instanceof Float64Array) {
      pickNumbers(this.#roomForNumbers(end - start), this.length, source, positions, start, end);
    } else if (this.#form === NUMBERS && source instanceof Int32Array) {
      const target = this.#roomForNumbers(end - start);
      for (let i = start; i < end; i++) target[this.length + i - start] = source[positions[i]];
    } else if (this.#form === TYPED || isTyped(source) || source instanceof BigInt64Array) {
      this.#appendTyped(source, positions, start, end);
      return;
    } else {
      for (let i = start; i < end; i++) this.push(source[positions[i]]);
      return;
    }
    this.length += end - start;
  }

  #appendTyped(source: Column, positions: Int32Array, start: number, end: number): void {
    const [count, makeBuilder] = [end - start, () => new ColumnBuilder(this.encodes)];
    if (this.#form !== TYPED && !this.#becomeLike(source)) {
      const values = valuesOf(pick(source, positions, start, end), count);
      for (let i = 0; i < count; i++) this.push(values[i]);
      return;
    }
    let store = this.#store as Store;
    if (Array.isArray(source) && !store.takes(source)) {
      const shredded = shred(pick(source, positions, start, end), count, hasVariants(this.view()));
      if (!Array.isArray(shredded) || store.takes(shredded)) {
        this.#appendTyped(shredded, counting(count), 0, count);
        return;
      }
    }
    if (!store.takes(source)) store = widened(store, this.length, source, makeBuilder) ?? store;
    this.#store = store;
    if (store.takes(source) && store.appendPicked(this.length, source, positions, start, end)) this.length += count;
    else {
      this.#toItems();
      const values = valuesOf(pick(source, positions, start, end), count);
      for (let i = 0; i < count; i++) this.push(values[i]);
    }
  }

  /** The first records of a task come as real values. While those are few, they are taken apart to fit what follows. */
  #becomeLike(source: Column): boolean {
    const { length } = this;
    if (this.#form === ANYTHING && length > MOST_CONVERTED) return false;
    const makeBuilder = (encodes = this.encodes) => new ColumnBuilder(encodes);
    const spare = this.#spare;
    this.#spare = undefined;
    const store = spare && isStoreFor(spare, source) ? spare : storeFor(source, makeBuilder, this.encodes);
    if (length > 0) {
      const held = shred(this.view(), length, hasVariants(source));
      const wide = store.takes(held) ? store : widened(store, 0, held, makeBuilder);
      if (!wide?.takes(held) || !wide.appendPicked(0, held, counting(length), 0, length)) return false;
      this.#store = wide;
    } else this.#store = store;
    this.#items = emptyArray();
    this.#form = TYPED;
    return true;
  }

  /** The values, valid until the column changes. */
  view(): Column {
    if (this.#form === TYPED) return (this.#store as Store).view(this.length);
    return this.#form === ANYTHING ? this.#items : this.slice(0, this.length);
  }

  slice(start: number, end: number): Column {
    if (this.#form >= ANYTHING) return sliceColumn(this.view(), start, end);
    return this.#form === INTEGERS ? this.#integers.subarray(start, end) : this.#numbers.subarray(start, end);
  }

  /** Keeps the arrays of numbers, to be filled again. One that is cleared `deeply` keeps all its typed arrays. */
  clear(deeply = false): void {
    if (deeply) this.#store?.clear();
    this.#spare = deeply ? (this.#store ?? this.#spare) : undefined;
    if (this.#form === ANYTHING) this.#items = emptyArray();
    this.#store = undefined;
    this.#form = INTEGERS;
    this.length = 0;
  }

  get bytes(): number {
    // An array keeps up to half as many slots again in reserve.
    const items = this.#form === ANYTHING ? heapSizeOfColumn(this.#items, this.length, 16) + 4 * this.length : 0;
    return items + this.#integers.byteLength + this.#numbers.byteLength + (this.#store?.bytes ?? 0);
  }

  #roomForIntegers(count: number): Int32Array {
    if (this.length + count > this.#integers.length) {
      const integers = new Int32Array(Math.max(16, 2 * this.length, this.length + count));
      integers.set(this.#integers.subarray(0, this.length));
      this.#integers = integers;
    }
    return this.#integers;
  }

  #roomForNumbers(count: number): Float64Array {
    const grows = this.length + count > this.#numbers.length;
    if (!grows && this.#form === NUMBERS) return this.#numbers;
    const old = this.view() as ArrayLike<number>;
    if (grows) this.#numbers = new Float64Array(Math.max(16, 2 * this.length, this.length + count));
    this.#numbers.set(old);
    this.#integers = NO_INTEGERS;
    this.#form = NUMBERS;
    return this.#numbers;
  }

  #toItems(): unknown[] {
    const values = valuesOf(this.view(), this.length);
    for (let i = 0; i < this.length; i++) this.#items.push(values[i]);
    this.#integers = NO_INTEGERS;
    this.#numbers = NO_NUMBERS;
    this.#store = undefined;
    this.#form = ANYTHING;
    return this.#items;
  }
}

const MOST_CONVERTED = 1 << 14;

/** The values at `positions[start]` up to `positions[end - 1]`, as a column of their own. */
export function pick(source: Column, positions: Int32Array, start = 0, end = positions.length): Column {
  if (Array.isArray(source)) {
    const values: unknown[] = new Array(end - start);
    for (let i = start; i < end; i++) values[i - start] = source[positions[i]];
    return values;
  }
  const builder = new ColumnBuilder();
  builder.appendPicked(source, positions, start, end);
  return builder.view();
}

export function positionsWhere(start: number, end: number, holds: (position: number) => boolean): Int32Array {
  const positions = new Int32Array(end - start);
  let count = 0;
  for (let at = start; at < end; at++) if (holds(at)) positions[count++] = at;
  return positions.subarray(0, count);
}
