// The accumulators of one operator, by index. They live in a pool of the batch engine, which packs them into typed arrays
// when their reducer compiles.
//
// Updates are deferred. `add` only notes which accumulator a row belongs to, and one generated loop later adds a whole run
// of rows. That happens when the operator reads an accumulator that has such rows, and at the end of a batch.
import { grown, pairsOf, sliceColumn } from '@threadfold/codec';
import { Loop, type LoopStep, type Reducing } from '@threadfold/compiler';
import { type AccumulatorPool, PoolTable, ScanTable } from '@threadfold/engine';
import { PoolSize } from '../state/value-pool.ts';
import type { Elements } from './elements.ts';
import type { Fold, Reducer } from './fold.ts';
import type { Output } from './output.ts';

/** The one step of a loop that only updates accumulators. It takes its input as pairs, and cannot fail, so it has no place to name. */
export const AS_PAIRS: LoopStep = { kind: 'pairs', identity: '', where: () => '' };

/** In place of an index, for an accumulator that does not exist yet. */
export const NO_ACCUMULATOR = -1;

/** Fewer rows than this are added one at a time, which spares the call of a generated loop. That has to unpack and pack an
 * accumulator for each row if it is an object in a typed array, so the loop then pays sooner. */
const SHORTEST_RUN = { usually: 256, forPackedObjects: 16 };
/** So many restored accumulators are packed without waiting for the reducer to be compiled, as objects might not fit. */
const PACKED_ON_RESTORE = 1 << 16;

export class Accumulators {
  /** By row: the index of the accumulator that a deferred row goes to. */
  targets = new Int32Array(0);
  readonly #table: PoolTable;
  readonly #pool: AccumulatorPool;
  readonly #size = new PoolSize();
  #loop: Loop | undefined;
  #elements!: Elements;
  #defers = false;
  /** The deferred rows. */
  #from = 0;
  #to = 0;
  /** Each flush begins a new generation. By index, the last one in which it had a deferred row. A byte suffices, as a stale match costs only an early flush. */
  #generations = new Uint8Array(0);
  #generation = 1;
  /** Set if deferred rows are not recorded in `#generations`. */
  #isUntracked = false;
  #lastUsed = 0;

  /** `scanInto` is for a running aggregate, in which each row emits its accumulator's result so far. */
  constructor(
    private readonly fold: Fold,
    private readonly compileAfter: number,
    private readonly scanInto?: Output,
  ) {
    const reduction = { hasZero: false, identity: fold.reducer?.identity } as Reducing;
    this.#table = scanInto ? new ScanTable(reduction, (fold.reducer as Reducer).resultOf) : new PoolTable(reduction);
    this.#pool = this.#table.accumulators;
  }

  get bytes(): number {
    const pool = this.#pool;
    if (pool.packed && !pool.references) return pool.size * (8 * pool.width + 2);
    // The pool's estimate covers its free indexes too.
    return this.#size.estimate(
      pool.size,
      () => pool.estimateBytes(this.#lastUsed) * (pool.packed ? pool.size / pool.length : 1),
    );
  }

  /** Whether the rows of these elements may be deferred, in which case `targets` has room for them. */
  defers(elements: Elements): boolean {
    if (elements !== this.#elements) {
      this.#elements = elements;
      this.#defers =
        this.fold.reducer !== undefined &&
        !elements.partials &&
        this.compileAfter < Infinity &&
        elements.length >= this.#shortestRun;
      if (this.#defers && this.targets.length < elements.length) this.targets = new Int32Array(elements.length);
    }
    return this.#defers;
  }

  /** Adds a row to an accumulator, or starts a new one with it. Gives the index. */
  add(index: number, elements: Elements, row: number): number {
    if (!this.defers(elements)) {
      const target = this.#addNow(index, row);
      if (this.scanInto) this.scanInto.emit(this.fold.reducer?.resultOf(this.#pool.at(target)), elements.times[row]);
      return target;
    }
    const target = index === NO_ACCUMULATOR ? this.#allocate() : index | 0;
    this.#extendRun(row, row + 1);
    this.targets[row] = target;
    this.#generations[target] = this.#generation;
    this.scanInto?.reserve(elements.times[row]);
    return target;
  }

  /** Defers a range of rows whose `targets` the caller has set. */
  addRun(from: number, to: number): void {
    if (from === to) return;
    this.#extendRun(from, to);
    this.#isUntracked = true;
  }

  get(index: number): unknown {
    this.#flushFor(index | 0);
    return this.#pool.at(index | 0);
  }

  set(index: number, accumulator: unknown): void {
    this.#flushFor(index | 0);
    this.#pool.set(index | 0, accumulator);
  }

  /** Stores an accumulator from a record, and gives its index. */
  load(accumulator: unknown): number {
    const index = this.#allocate();
    this.#pool.set(index, accumulator);
    if (index === PACKED_ON_RESTORE && !this.#loop && this.fold.reducer && this.compileAfter < Infinity)
      this.#pool.packLike(index);
    return index;
  }

  release(index: number): void {
    this.#flushFor(index | 0);
    this.#pool.release(index | 0);
  }

  flush(): void {
    const [from, to, table] = [this.#from, this.#to, this.#table];
    if (from === to) return;
    this.#from = this.#to = 0;
    this.#generation = (this.#generation + 1) & 0xff;
    this.#isUntracked = false;
    this.#lastUsed = this.targets[to - 1];
    const reducer = this.fold.reducer as Reducer;
    const scan = table instanceof ScanTable ? table : undefined;
    if (to - from >= this.#shortestRun) {
      this.#loop ??= new Loop(
        [AS_PAIRS],
        { kind: scan ? 'scan' : 'update', reduction: Object.assign(table.reduction, reducer.functions()) },
        this.compileAfter,
      );
      this.#loop.feed(
        pairsOf(this.targets.subarray(from, to), sliceColumn(this.#elements.values, from, to), to - from),
        table,
      );
    } else {
      for (let row = from; row < to; row++) {
        this.#addNow(this.targets[row], row);
        scan?.updated(this.targets[row]);
      }
    }
    if (scan) for (const [results, length] of scan.take(reducer.resultsOf)) this.scanInto?.fill(results, length);
  }

  get #shortestRun(): number {
    const { packed, packedAsReturned } = this.#pool;
    // `packedAsReturned` is set only for plain numbers.
    const arePackedObjects = packed !== undefined && packedAsReturned === undefined;
    return Math.min(this.compileAfter, arePackedObjects ? SHORTEST_RUN.forPackedObjects : SHORTEST_RUN.usually);
  }

  /** Nothing is allocated until the user's function has returned, since the test harness goes on after an error. */
  #addNow(index: number, row: number): number {
    const [pool, elements] = [this.#pool, this.#elements];
    const isStarted = index !== NO_ACCUMULATOR && pool.has(index | 0);
    const accumulator = isStarted ? this.fold.add(pool.at(index | 0), elements, row) : this.fold.first(elements, row);
    this.#lastUsed = index === NO_ACCUMULATOR ? this.#allocate() : index | 0;
    pool.set(this.#lastUsed, accumulator);
    return this.#lastUsed;
  }

  #allocate(): number {
    const index = this.#pool.allocate();
    if (index >= this.#generations.length) this.#generations = grown(this.#generations, index + 1);
    return index;
  }

  /** A run has no gaps, so a row that was not added, such as a late one, ends it. */
  #extendRun(from: number, to: number): void {
    if (from !== this.#to || this.#from === this.#to) {
      this.flush();
      this.#from = from;
    }
    this.#to = to;
  }

  #flushFor(index: number): void {
    if (this.#isUntracked || this.#generations[index] === this.#generation) this.flush();
  }
}
