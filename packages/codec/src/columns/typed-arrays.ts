// Columns whose values are typed arrays, such as embeddings. Their items lie end to end in one column of numbers, so
// they are cached and shuffled in bulk, and a compiled loop reads them without making an array for each row.
import type { Column, TypedArraysColumn } from './column.ts';

/** Items are held as doubles, which would make arrays of narrower integers, such as Buffers, many times larger. */
export const VECTOR_CLASSES = { Float32Array, Float64Array, Int32Array };

export type VectorClass = keyof typeof VECTOR_CLASSES;
type Vector = InstanceType<(typeof VECTOR_CLASSES)[VectorClass]>;

/** A batch with more items is better copied an array at a time. */
const MOST_ITEMS = 1 << 24;

export function vectorClassOf(value: unknown): VectorClass | undefined {
  if (!ArrayBuffer.isView(value)) return undefined;
  const prototype = Object.getPrototypeOf(value);
  return (Object.keys(VECTOR_CLASSES) as VectorClass[]).find((name) => VECTOR_CLASSES[name].prototype === prototype);
}

/** Undefined unless all values are of this class. */
export function typedArraysIn(values: ArrayLike<unknown>, length: number, arrayClass: VectorClass): Column | undefined {
  const bounds = new Int32Array(length + 1);
  for (let i = 0; i < length; i++) {
    const value = values[i];
    if (!ArrayBuffer.isView(value) || value.constructor !== VECTOR_CLASSES[arrayClass]) return undefined;
    const end = bounds[i] + (value as Vector).length;
    if (end > MOST_ITEMS) return undefined;
    bounds[i + 1] = end;
  }
  const items = new Float64Array(bounds[length]);
  // An array whose buffer has been transferred is empty, and cannot be read.
  for (let i = 0; i < length; i++) if (bounds[i + 1] > bounds[i]) items.set(values[i] as Vector, bounds[i]);
  return { type: 'typedArrays', arrayClass, inner: { type: 'list', bounds, items } };
}

/** Each array gets a buffer of its own, since a user may pass its `buffer` on. */
export function typedArrayAt({ arrayClass, inner: { bounds, items } }: TypedArraysColumn, index: number): Vector {
  const [numbers, start] = [items as ArrayLike<number>, bounds[index]];
  const array = new VECTOR_CLASSES[arrayClass](bounds[index + 1] - start);
  for (let n = 0; n < array.length; n++) array[n] = numbers[start + n];
  return array;
}
