// Accumulators for state that comes and goes, as that of a stream's windows does. The caller allocates an index for each,
// and passes it as the key of a pair to a generated loop (the consumers `update` and `scan` in compiler/src/loops).
import { type Column, grown, type Layout, shred } from '@threadfold/codec';
import type { Forms, Reducing } from '@threadfold/compiler';
import { columnOfPacked } from './accumulators.ts';
import { FoldTable } from './fold-table.ts';
import { GroupedAccumulator } from './grouped-accumulator.ts';
import { keyLayoutOf } from './word-keys.ts';

/** A `GroupedAccumulator` whose indexes are used again after they are released. */
export class AccumulatorPool extends GroupedAccumulator {
  /** By index: 1 if it holds an accumulator, and 0 if it is free or waits for its first value. */
  started = new Uint8Array(0);
  readonly #free: number[] = [];

  /** The number of indexes that are in use. */
  get size(): number {
    return this.length - this.#free.length;
  }

  allocate(): number {
    if (this.#free.length > 0) return this.#free.pop() as number;
    if (this.packed) this.extend();
    else this.push(undefined);
    if (this.length > this.started.length) this.started = grown(this.started, this.length);
    return this.length - 1;
  }

  release(index: number): void {
    if (!this.packed) super.set(index, undefined);
    else this.references?.fill(null, index * this.width, (index + 1) * this.width);
    this.started[index] = 0;
    this.#free.push(index);
  }

  override has(index: number): boolean {
    return this.started[index] === 1;
  }

  override set(index: number, accumulator: unknown): void {
    super.set(index, accumulator);
    this.started[index] = 1;
  }

  /** Packs all accumulators in the layout of this one, if they fit it. */
  packLike(index: number): void {
    const layout = keyLayoutOf(shred([this.at(index)], 1));
    if (typeof layout === 'object') this.packAs(layout);
  }
}

/** The sink of a loop that updates a pool. */
export class PoolTable extends FoldTable {
  override accumulators = new AccumulatorPool(undefined);

  override open(forms: Forms): boolean {
    // A loop that calls the reducer would otherwise unpack and pack an object for each value.
    if (!forms.accumulators && !this.accumulators.packedAsReturned) this.accumulators.unpack();
    return super.open(forms);
  }
}

/** The accumulators after a series of values, while they had one packed layout. */
interface PackedRun {
  layout: Layout;
  cells: Float64Array;
  references: unknown[] | undefined;
  length: number;
}

/** The sink of a prefix scan, which gives one result for each value. */
export class ScanTable extends PoolTable {
  #runs: (PackedRun | unknown[])[] = [];
  #packed: PackedRun | undefined;
  #spare: Float64Array = new Float64Array(0);

  /** An accumulator that is not packed may be changed by the next value, so `resultOf` is applied to it at once. */
  constructor(
    reduction: Reducing,
    private readonly resultOf: (accumulator: unknown) => unknown,
  ) {
    super(reduction);
  }

  updated(index: number): void {
    const { packed, references, layout, width } = this.accumulators;
    if (packed === undefined) {
      this.#addResult(index);
      return;
    }
    const run = this.#packed?.layout === layout ? this.#packed : this.#startRun();
    const start = run.length++ * width;
    if (start + width > run.cells.length) run.cells = grown(run.cells, start + width);
    for (let n = 0; n < width; n++) run.cells[start + n] = packed[index * width + n];
    if (references) for (let n = 0; n < width; n++) run.references?.push(references[index * width + n]);
  }

  #addResult(index: number): void {
    if (!Array.isArray(this.#runs.at(-1))) this.#runs.push([]);
    this.#packed = undefined;
    (this.#runs.at(-1) as unknown[]).push(this.resultOf(this.accumulators.at(index)));
  }

  #startRun(): PackedRun {
    const { layout, references } = this.accumulators;
    const cells = this.#runs.length === 0 ? this.#spare : new Float64Array(0);
    this.#packed = { layout, cells, references: references && [], length: 0 };
    this.#runs.push(this.#packed);
    return this.#packed;
  }

  /** The results since the last call, in order. `resultsOf` does for a column of accumulators what `resultOf` does for one. */
  *take(resultsOf: (accumulators: Column, length: number) => Column): Iterable<[results: Column, length: number]> {
    const runs = this.#runs;
    [this.#runs, this.#spare, this.#packed] = [[], this.#packed?.cells ?? this.#spare, undefined];
    for (const run of runs) {
      if (Array.isArray(run)) yield [run, run.length];
      else
        yield [resultsOf(columnOfPacked(run.layout, run.cells, run.references, 0, run.length), run.length), run.length];
    }
  }
}
