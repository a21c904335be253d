/** An array of the same kind and content with room for at least `length` items, and at least twice as many as before. */
export function grown<A extends Uint8Array | Int32Array | Float64Array>(array: A, length: number): A {
  const larger = new (array.constructor as new (length: number) => A)(Math.max(16, length, 2 * array.length));
  larger.set(array);
  return larger;
}

/**
 * Zeros for a hash table or a bitmap, whose entries are read before they are written. Writing them all first costs one page
 * fault for each page of fresh memory. A read and then a write would cost two, and the second interrupts the other threads.
 */
export function zeroedTable(length: number): Int32Array<ArrayBuffer> {
  return new Int32Array(length).fill(0);
}

/** A longer array is for a whole table, and is not kept. */
const LONGEST_SCRATCH = 1 << 18;

let counted = new Int32Array(0);

/** 0, 1, 2 and so on, at least `length` of them, to be read only. */
export function counting(length: number): Int32Array {
  if (counted.length >= length) return counted;
  const numbers = new Int32Array(Math.max(length, 8192));
  for (let i = 0; i < numbers.length; i++) numbers[i] = i;
  if (length <= 1 << 16) counted = numbers;
  return numbers;
}

/**
 * A reusable array for a result that is needed for only one batch. V8 frees a typed array's memory only in a garbage
 * collection, so a new array for each batch costs page faults, cache misses and full collections.
 */
export class Scratch {
  #words = new Int32Array(0);

  /** An array with arbitrary contents, which is valid until the next call. */
  take(length: number): Int32Array {
    if (length > LONGEST_SCRATCH) return new Int32Array(length);
    if (length > this.#words.length) this.#words = new Int32Array(Math.max(length, 2 * this.#words.length));
    return this.#words.subarray(0, length);
  }
}
