import { heapSizeOfColumn } from '@threadfold/codec';
import { emptyColumn } from '../pairs.ts';

const INTEGERS = 0;
const NUMBERS = 1;
const ANYTHING = 2;
const NO_INTEGERS = new Int32Array(0);
const NO_NUMBERS = new Float64Array(0);

/**
 * A growing list in the narrowest form that holds its values exactly: 32-bit integers, numbers, or anything. Typed
 * arrays cost the collector nothing. Each form has its own field and its own loops, since code that has seen several
 * kinds of array is slow for all of them.
 */
export class Column {
  length = 0;
  #form = INTEGERS;
  #integers = NO_INTEGERS;
  #numbers = NO_NUMBERS;
  #items = emptyColumn();

  push(value: unknown): void {
    if (this.#form === ANYTHING) this.#items.push(value);
    else if (typeof value !== 'number') this.#toItems().push(value);
    else if (this.#form === INTEGERS && (value | 0) === value && (value !== 0 || 1 / value > 0)) {
      (this.length < this.#integers.length ? this.#integers : this.#roomForIntegers(1))[this.length] = value;
    } else {
      const fits = this.#form === NUMBERS && this.length < this.#numbers.length;
      (fits ? this.#numbers : this.#roomForNumbers(1))[this.length] = value;
    }
    this.length++;
  }

  at(index: number): unknown {
    return this.#form === ANYTHING
      ? this.#items[index]
      : this.#form === INTEGERS
        ? this.#integers[index]
        : this.#numbers[index];
  }

  /** Adds the first `count` values of a batch's column. */
  append(source: ArrayLike<unknown>, count: number): void {
    if (this.#form === ANYTHING || !(source instanceof Int32Array || source instanceof Float64Array)) {
      for (let i = 0; i < count; i++) this.push(source[i]);
      return;
    }
    const integers = this.#form === INTEGERS && source instanceof Int32Array;
    (integers ? this.#roomForIntegers(count) : this.#roomForNumbers(count)).set(source.subarray(0, count), this.length);
    this.length += count;
  }

  /** Adds the values of `source` at `positions[start]` up to `positions[end - 1]`. */
  appendPicked(source: ArrayLike<unknown>, positions: Int32Array, start: number, end: number): void {
    const shift = this.length - start;
    if (this.#form === INTEGERS && source instanceof Int32Array) {
      const target = this.#roomForIntegers(end - start);
      for (let i = start; i < end; i++) target[shift + i] = source[positions[i]];
    } else if (this.#form !== ANYTHING && source instanceof Float64Array) {
      const target = this.#roomForNumbers(end - start);
      for (let i = start; i < end; i++) target[shift + i] = source[positions[i]];
    } else {
      for (let i = start; i < end; i++) this.push(source[positions[i]]);
      return;
    }
    this.length += end - start;
  }

  /** The values, valid until the column changes. */
  view(): ArrayLike<unknown> {
    return this.#form === ANYTHING ? this.#items : this.slice(0, this.length);
  }

  slice(start: number, end: number): ArrayLike<unknown> {
    if (this.#form === ANYTHING) return this.#items.slice(start, end);
    return this.#form === INTEGERS ? this.#integers.subarray(start, end) : this.#numbers.subarray(start, end);
  }

  /** Keeps the typed arrays, to be filled again. */
  clear(): void {
    if (this.#form === ANYTHING) this.#items = emptyColumn();
    this.#form = INTEGERS;
    this.length = 0;
  }

  get bytes(): number {
    // An array keeps up to half as many slots again in reserve.
    const items = this.#form === ANYTHING ? heapSizeOfColumn(this.#items, this.length, 16) + 4 * this.length : 0;
    return items + this.#integers.byteLength + this.#numbers.byteLength;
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
    const old = this.view() as ArrayLike<number>;
    const grows = this.length + count > this.#numbers.length;
    if (grows) this.#numbers = new Float64Array(Math.max(16, 2 * this.length, this.length + count));
    if (grows || this.#form === INTEGERS) this.#numbers.set(old);
    this.#integers = NO_INTEGERS;
    this.#form = NUMBERS;
    return this.#numbers;
  }

  #toItems(): unknown[] {
    for (let i = 0; i < this.length; i++) this.#items.push(this.at(i));
    this.#integers = NO_INTEGERS;
    this.#numbers = NO_NUMBERS;
    this.#form = ANYTHING;
    return this.#items;
  }
}

/** A counting sort: the items of group `g` are at `positions[starts[g]]` up to `positions[starts[g + 1] - 1]`, in order. */
export function arrange(groupOf: Int32Array, groups: number): { starts: Int32Array; positions: Int32Array } {
  const starts = new Int32Array(groups + 2);
  for (let i = 0; i < groupOf.length; i++) starts[groupOf[i] + 2]++;
  for (let group = 2; group < starts.length; group++) starts[group] += starts[group - 1];
  const positions = new Int32Array(groupOf.length);
  for (let i = 0; i < groupOf.length; i++) positions[starts[groupOf[i] + 1]++] = i;
  return { starts, positions };
}
