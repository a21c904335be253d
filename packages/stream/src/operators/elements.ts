import { type Batch, type Column, columnOf, isPlainData, sliceColumn, valuesOf } from '@threadfold/codec';

/** Values are materialised so many at a time, so that most of them die young. */
const MATERIALIZED = 1024;

/** A batch of a keyed operator's input, in the stream's order. */
export interface KeyedBatch {
  length: number;
  keys: Column;
  values: Column;
  times: Float64Array;
  /** The watermark before each element. It never falls. */
  watermarks: Float64Array;
  /** Each element's position in the input of all workers, counted from `firstSequence`. */
  sequences: Float64Array;
  firstSequence: number;
  /** For a join, whose inputs have different shapes, in place of `values`: each input's values, and where each element is among them. */
  joined?: { inputs: Batch[]; sides: Uint8Array; rows: Int32Array };
  /** Set if each row stands for several elements, of which `values` has the first: their accumulator, and their number. */
  partials?: { accumulators: Column; counts: Column };
}

/** A range of a `KeyedBatch`, with the group id of each element's key. */
export class Elements {
  readonly length: number;
  readonly values: Column;
  readonly times: Float64Array;
  readonly watermarks: Float64Array;
  readonly sequences: Float64Array;
  readonly firstSequence: number;
  readonly sides: Uint8Array | undefined;
  readonly partials: ArrayLike<unknown> | undefined;
  readonly counts: ArrayLike<number> | undefined;
  /** Whether the values share no object with each other, so that a reducer may keep them without a copy. */
  readonly areFresh: boolean;
  /** One for each input. */
  readonly #materializers: Materializer[];
  readonly #rows: Int32Array | undefined;

  constructor(
    batch: KeyedBatch,
    start: number,
    readonly groups: Int32Array,
  ) {
    const end = start + groups.length;
    this.length = groups.length;
    const { joined } = batch;
    this.values = joined || this.length === batch.length ? batch.values : sliceColumn(batch.values, start, end);
    this.times = batch.times.subarray(start, end);
    this.watermarks = batch.watermarks.subarray(start, end);
    this.sequences = batch.sequences.subarray(start, end);
    this.firstSequence = batch.firstSequence;
    this.sides = joined?.sides.subarray(start, end);
    this.#rows = joined?.rows.subarray(start, end);
    this.#materializers = joined?.inputs.map(
      (input) => new Materializer(columnOf(input), input.length, this.length),
    ) ?? [new Materializer(this.values, this.length, this.length)];
    const materialized = (column: Column) => valuesOf(sliceColumn(column, start, end), this.length);
    this.partials = batch.partials && materialized(batch.partials.accumulators);
    this.counts = batch.partials && (materialized(batch.partials.counts) as ArrayLike<number>);
    this.areFresh = !joined && isPlainData(this.values, this.length);
  }

  valueAt(row: number): unknown {
    return this.#rows && this.sides
      ? this.#materializers[this.sides[row]].at(this.#rows[row])
      : this.#materializers[0].at(row);
  }
}

/** Makes a column's values when they are first asked for, and at most `most` at a time. */
class Materializer {
  #values: ArrayLike<unknown> = [];
  #start = 0;

  constructor(
    private readonly column: Column,
    private readonly length: number,
    private readonly most: number,
  ) {}

  at(row: number): unknown {
    if (row < this.#start || row >= this.#start + this.#values.length) {
      const end = Math.min(this.length, row + Math.min(this.most, MATERIALIZED));
      this.#values = valuesOf(sliceColumn(this.column, row, end), end - row);
      this.#start = row;
    }
    return this.#values[row - this.#start];
  }
}
