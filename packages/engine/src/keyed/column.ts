import { heapSizeOfColumn } from '@threadfold/codec';
import { emptyColumn } from '../pairs.ts';

type Numbers = Int32Array | Float64Array;

/** A growing list of values that stays a typed array for as long as typed arrays are added to it. */
export class Column {
  /** May be longer than `length`. */
  items: Numbers | unknown[] = new Int32Array(0);
  length = 0;
  #heapBytes = 0;

  append(values: ArrayLike<unknown>, count: number): void {
    if (!Array.isArray(this.items) && (values instanceof Int32Array || values instanceof Float64Array)) {
      this.#reserve(count, values instanceof Float64Array).set(values.subarray(0, count), this.length);
    } else {
      const items = this.#asArray();
      for (let i = 0; i < count; i++) items.push(values[i]);
      this.#heapBytes += heapSizeOfColumn(values, count, 8) + 4 * count;
    }
    this.length += count;
  }

  #reserve(count: number, fractions: boolean): Numbers {
    const old = this.items as Numbers;
    const Type = fractions || old instanceof Float64Array ? Float64Array : Int32Array;
    if (this.length + count <= old.length && old instanceof Type) return old;
    const items = new Type(2 * (this.length + count));
    items.set(old.subarray(0, this.length));
    this.items = items;
    return items;
  }

  #asArray(): unknown[] {
    if (Array.isArray(this.items)) return this.items;
    const items = emptyColumn();
    for (let i = 0; i < this.length; i++) items.push(this.items[i]);
    this.#heapBytes = 12 * this.length;
    this.items = items;
    return items;
  }

  /** The values at `positions[start]` up to `positions[end - 1]`, in a column of the same type. */
  pick(positions: Int32Array, start: number, end: number): ArrayLike<unknown> {
    const { items } = this;
    const count = end - start;
    const picked = Array.isArray(items)
      ? new Array(count)
      : items instanceof Int32Array
        ? new Int32Array(count)
        : new Float64Array(count);
    for (let i = 0; i < count; i++) picked[i] = items[positions[start + i]];
    return picked;
  }

  get bytes(): number {
    return Array.isArray(this.items) ? this.#heapBytes : 1.5 * this.length * this.items.BYTES_PER_ELEMENT;
  }
}
