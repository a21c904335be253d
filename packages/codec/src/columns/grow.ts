/** An array of the same kind and content with room for at least `length` items, and at least twice as many as before. */
export function grown<A extends Uint8Array | Int32Array | Float64Array>(array: A, length: number): A {
  const larger = new (array.constructor as new (length: number) => A)(Math.max(16, length, 2 * array.length));
  larger.set(array);
  return larger;
}
