import { batchOf, type Codec, hashKey } from '@threadfold/codec';
import type { AnyFunction } from '../plan.ts';
import { countOf, packerFor, shapeOf } from '../worker/flat-rows.ts';
import { COLUMNS, type Elements, KEY, MARK, RANK, TIME, workerOf } from '../worker/protocol.ts';
import type { Chunk } from './chunk.ts';

/** Splits chunks among the workers by key. This is most of what the main thread does for each element. */
export class Scatter {
  /** For each element of the current chunk: its worker, its row there, and its key if that is a number. */
  #workers = new Uint16Array(0);
  #rows = new Uint32Array(0);
  #numberKeys = new Float64Array(0);
  readonly #counts: Uint32Array;
  readonly #spares: ArrayBufferLike[] = [];

  constructor(
    private readonly keyOf: AnyFunction,
    workers: number,
    private readonly codec: Codec,
  ) {
    this.#counts = new Uint32Array(workers);
  }

  /** `firstRank` is the place of the chunk's first element in the stream. */
  split(chunk: Chunk, firstRank: number): (Elements | undefined)[] {
    const { values } = chunk;
    const keys = this.#place(values);
    const counts = [...this.#counts];
    const shape = shapeOf(values[0]);
    const width = COLUMNS + countOf('n', shape?.types ?? '');
    const targets = counts.map((count) => ({
      table: this.#table(width * count),
      strings: Array.from({ length: countOf('s', shape?.types ?? '') }, () => new Array<string>(count)),
    }));
    const tables = targets.map(({ table }) => table);
    this.#fillTables(chunk, firstRank, tables, width);
    const isFlat = shape !== undefined && packerFor(shape)(values, this.#workers, this.#rows, targets);
    const dealtKeys = keys && this.#deal(keys);
    const dealtValues = isFlat ? undefined : this.#deal(values);

    const encode = (column: unknown[]) => this.codec.encode(batchOf(column));
    return targets.map(({ table, strings }, worker) => {
      if (counts[worker] === 0) return undefined;
      const blocks = (dealtValues ? [dealtValues[worker]] : strings).map(encode);
      return { table, width, keys: dealtKeys && encode(dealtKeys[worker]), shape: isFlat ? shape : undefined, blocks };
    });
  }

  /** Fresh buffers count as external memory, and so many of them would keep V8's full collector busy. */
  recycle(table: Float64Array): void {
    this.#spares.push(table.buffer);
  }

  #table(length: number): Float64Array {
    const spare = length > 0 ? this.#spares.pop() : undefined;
    // A tenth to spare, as shares differ a little from chunk to chunk.
    const buffer = spare && spare.byteLength >= 8 * length ? spare : new ArrayBuffer(8 * Math.ceil(1.1 * length));
    return new Float64Array(buffer, 0, length);
  }

  /** Returns the keys, unless all are numbers. */
  #place(values: readonly unknown[]): unknown[] | undefined {
    if (this.#rows.length < values.length) {
      this.#workers = new Uint16Array(values.length);
      this.#rows = new Uint32Array(values.length);
      this.#numberKeys = new Float64Array(values.length);
    }
    const { keyOf } = this;
    const [workers, rows, numberKeys, counts] = [this.#workers, this.#rows, this.#numberKeys, this.#counts.fill(0)];
    let keys: unknown[] | undefined;
    for (let i = 0; i < values.length; i++) {
      const key = keyOf(values[i]);
      const worker = workerOf(hashKey(key), counts.length);
      workers[i] = worker;
      rows[i] = counts[worker]++;
      if (keys === undefined && typeof key === 'number') numberKeys[i] = key;
      else {
        keys ??= Array.from(numberKeys.subarray(0, i));
        keys.push(key);
      }
    }
    return keys;
  }

  #fillTables({ values, times, marks }: Chunk, firstRank: number, tables: Float64Array[], width: number): void {
    const [workers, rows, numberKeys] = [this.#workers, this.#rows, this.#numberKeys];
    for (let i = 0; i < values.length; i++) {
      const table = tables[workers[i]];
      const at = width * rows[i];
      table[at + TIME] = times ? times[i] : 0;
      table[at + MARK] = marks ? marks[i] : -Infinity;
      table[at + RANK] = firstRank + i;
      table[at + KEY] = numberKeys[i];
    }
  }

  #deal(items: readonly unknown[]): unknown[][] {
    const [workers, rows] = [this.#workers, this.#rows];
    const hands = Array.from(this.#counts, (count) => new Array<unknown>(count));
    for (let i = 0; i < items.length; i++) hands[workers[i]][rows[i]] = items[i];
    return hands;
  }
}
