import { grown, pickNumbers } from '@threadfold/codec';

/** Shorter lists are cheaper to copy than to find other memory for. */
const SHORTEST_HANDED_OVER = 1 << 14;
const MOST_SPARES = 12;
const spares: Float64Array<ArrayBuffer>[] = [];

/** A growing list in memory that is used again. Fresh arrays for each chunk would cost as much as filling them. */
export class Numbers {
  #items = new Float64Array(0);
  #length = 0;

  /** Valid until the next call. */
  reused(length: number): Float64Array {
    this.#length = 0;
    return this.#extended(length);
  }

  addPicked(source: Float64Array, rows: Int32Array): void {
    pickNumbers(this.#extended(rows.length), 0, source, rows, 0, rows.length);
  }

  addShifted(rows: Int32Array, shift: number): void {
    const added = this.#extended(rows.length);
    for (let i = 0; i < added.length; i++) added[i] = rows[i] + shift;
  }

  /** To keep or to send, unless there are none. Many go in their own memory, and a few as a copy. */
  take(): Float64Array | undefined {
    const [items, length] = [this.#items, this.#length];
    this.#length = 0;
    if (length < SHORTEST_HANDED_OVER || 4 * length < items.length)
      return length > 0 ? items.slice(0, length) : undefined;
    this.#items = spares.pop() ?? new Float64Array(items.length);
    return items.subarray(0, length);
  }

  /** For what came from a `take`, on any thread, and is used no more. */
  static recycle(numbers: Float64Array | undefined): void {
    if (numbers && numbers.length >= SHORTEST_HANDED_OVER && spares.length < MOST_SPARES)
      spares.push(new Float64Array(numbers.buffer as ArrayBuffer));
  }

  #extended(count: number): Float64Array {
    this.#length += count;
    if (this.#length > this.#items.length) this.#items = grown(this.#items, this.#length);
    return this.#items.subarray(this.#length - count, this.#length);
  }
}
