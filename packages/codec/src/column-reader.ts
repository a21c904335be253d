import { type Batch, batchOf, pairsOf, recordsOf } from './batch.ts';
import type { ByteReader } from './bytes.ts';
import { ColumnType } from './column-types.ts';
import type { ClassDirectory } from './kinds.ts';
import { cutLists } from './lists.ts';
import { unpackValues } from './wire-reader.ts';

export class ColumnReader {
  constructor(
    private readonly input: ByteReader,
    private readonly classes: ClassDirectory,
  ) {}

  /** Numbers come as a view on the block's own bytes. */
  column(length: number): ArrayLike<unknown> {
    const batch = this.batch(length);
    return batch.kind === 'values' ? batch.values : recordsOf(batch);
  }

  /** Like `column`, but leaves pairs and rows in their columns. */
  batch(length: number): Batch {
    const type = this.input.byte();
    switch (type) {
      case ColumnType.int32:
        return batchOf(this.input.numbers(Int32Array, length));
      case ColumnType.float64:
        return batchOf(this.input.numbers(Float64Array, length));
      case ColumnType.string:
        return batchOf(this.#strings(length));
      case ColumnType.tuple:
        return this.#tuples(length);
      case ColumnType.list:
        return batchOf(this.#lists(length));
      case ColumnType.struct: {
        const names = Array.from({ length: this.input.byte() }, () => this.input.text());
        return { kind: 'rows', length, names, columns: names.map(() => this.column(length)) };
      }
      case ColumnType.packed:
        return batchOf(unpackValues(this.input.bytes(), this.classes));
      default:
        throw new RangeError(`Unknown column type ${type}`);
    }
  }

  #lengths(length: number): Uint8Array | Uint32Array {
    return this.input.byte() === 1 ? this.input.numbers(Uint8Array, length) : this.input.numbers(Uint32Array, length);
  }

  #strings(length: number): string[] {
    const lengths = this.#lengths(length);
    const text = this.input.text();
    const strings: string[] = new Array(length);
    for (let i = 0, start = 0; i < length; start += lengths[i++]) strings[i] = text.slice(start, start + lengths[i]);
    return strings;
  }

  #tuples(length: number): Batch {
    const [a, b, c, d] = Array.from({ length: this.input.byte() }, () => this.column(length));
    if (b && !c) return pairsOf(a, b);
    const tuples: unknown[] = new Array(length);
    for (let i = 0; i < length; i++) tuples[i] = d ? [a[i], b[i], c[i], d[i]] : c ? [a[i], b[i], c[i]] : [a[i]];
    return batchOf(tuples);
  }

  #lists(length: number): unknown[][] {
    const lengths = this.#lengths(length);
    const bounds = new Int32Array(length + 1);
    for (let i = 0; i < length; i++) bounds[i + 1] = bounds[i] + lengths[i];
    return cutLists(this.column(this.input.count()), bounds);
  }
}
