import { type Batch, type PairBatch, pairsOf, show, valuesOf } from '@threadfold/codec';
import type { Reducing } from '@threadfold/compiler';
import { describeOrigin } from '../failure.ts';
import type { Origin } from '../plan.ts';
import { BatchSize, ranges } from '../storage/batch-size.ts';
import { assertFits, type Holding } from '../task/memory.ts';
import type { TaskScope } from '../task/scope.ts';
import { type Bypass, TRIAL_PAIRS } from './bypass.ts';
import { FoldTable } from './fold-table.ts';
import { GracePartitions, MAX_SPILL_DEPTH, type SpilledPartition } from './grace.ts';
import { GroupedAccumulator } from './grouped-accumulator.ts';
import { Grouper } from './grouper.ts';

/** The streams of a spilled table. */
const [ACCUMULATORS, VALUES] = [0, 1];
/** The bounds on the number of records between two estimates of the table's size. */
const FIRST_INTERVAL = 8;
const LONGEST_INTERVAL = 1 << 15;

export type Feeder = (batch: Batch, table: CombineTable) => undefined;

/** What a table shares with the tables of its spilled partitions. */
export interface Aggregation {
  reduction: Reducing;
  origin: Origin;
  /** Folds pairs that have been through the steps into a table. */
  feedPairs: Feeder;
  outputSize: BatchSize;
  scope: TaskScope;
}

/**
 * A hash aggregation that spills. A full table moves its accumulators to disk, and all later values after them. Each
 * key's fold then resumes exactly where it stopped, so no result depends on the memory budget.
 */
export class CombineTable extends FoldTable {
  /** Where later pairs go, once the table takes no more. */
  spilled: GracePartitions | Bypass | undefined;
  override countdown = FIRST_INTERVAL;
  #interval = FIRST_INTERVAL;
  #bytes = 0;
  /** The number of records up to the last check. */
  #records = 0;
  readonly #holding: Holding;

  constructor(
    readonly aggregation: Aggregation,
    private readonly depth = 0,
    readonly bypass?: Bypass,
  ) {
    super(aggregation.reduction);
    this.#holding = aggregation.scope.memory.hold();
  }

  get partitions(): GracePartitions | undefined {
    return this.spilled instanceof GracePartitions ? this.spilled : undefined;
  }

  override offers() {
    return this.spilled ? undefined : super.offers();
  }

  override checkMemory(lastGroup: number): number {
    const bytes = this.grouper.bytes + this.accumulators.estimateBytes(lastGroup);
    const { group, bytes: largest } = this.accumulators.largest;
    assertFits(largest, () => ({
      what: `The value of key ${show(this.grouper.keyAt(group))} in ${describeOrigin(this.aggregation.origin)}`,
      instead: 'Keep a summary of the values instead of all of them',
    }));
    if (!this.#holding.resize(bytes) && this.maySpill(this.accumulators.length)) this.spill(this.contents());
    this.#records += this.#interval;
    if (!this.spilled && this.#records === TRIAL_PAIRS && this.bypass?.isWanted(this.accumulators.length, this.grouper))
      this.spilled = this.bypass;

    const growthPerRecord = Math.max(1, (bytes - this.#bytes) / this.#interval);
    const safeRecords = Math.ceil(this.#holding.allowance / 8 / growthPerRecord);
    // An odd interval does not fall into step with keys that repeat.
    this.#interval = Math.min(LONGEST_INTERVAL, 4 * this.#interval, safeRecords) | 1;
    this.#bytes = bytes;
    if (this.bypass && this.#records < TRIAL_PAIRS)
      this.#interval = Math.min(this.#interval, TRIAL_PAIRS - this.#records);
    return this.#interval;
  }

  maySpill(groups: number): boolean {
    return groups > 1 && this.depth < MAX_SPILL_DEPTH;
  }

  /** `contents` are the accumulators so far, from this table or from one that has stood in for it. */
  spill(contents: Iterable<PairBatch>): void {
    const partitions = new GracePartitions(this.depth, this.aggregation.scope);
    for (const batch of contents) partitions.addAll(batch);
    partitions.useStream(VALUES);
    this.spilled = partitions;
    this.#clear();
  }

  #clear(): void {
    this.grouper = new Grouper();
    this.accumulators = new GroupedAccumulator(this.reduction.returns);
    this.#holding.resize(0);
  }

  createChild(): CombineTable {
    return new CombineTable(this.aggregation, this.depth + 1);
  }

  /**
   * Restores a spilled partition's accumulators, and gives the pairs that are still to be folded. If a key's first value
   * is its accumulator, as in `reduceByKey`, the accumulators are given as pairs too, which keeps them in columns.
   */
  *restore(partition: SpilledPartition): Iterable<PairBatch> {
    const { hasZero, create } = this.reduction;
    if (hasZero || create) for (const batch of partition.read(ACCUMULATORS)) this.#restore(batch);
    else yield* partition.read(ACCUMULATORS);
    yield* partition.read(VALUES);
  }

  /** The number of pairs so far. */
  get records(): number {
    return this.#records + this.#interval - this.countdown;
  }

  /** The pairs that it has, for another table to go on from. */
  contents(): Iterable<PairBatch> {
    return this.#batches(new BatchSize());
  }

  /** Replaces its contents with those of a table that has had so many pairs. */
  resume(contents: Iterable<PairBatch>, records: number): void {
    this.#clear();
    // Restoring must not count towards the trial for a bypass.
    this.#records = Number.NaN;
    for (const batch of contents) this.#restore(batch);
    [this.#records, this.#interval, this.countdown] = [records, 1, 1];
  }

  #restore({ length, ...batch }: PairBatch): void {
    const [keys, accumulators] = [valuesOf(batch.keys, length), valuesOf(batch.values, length)];
    for (let i = 0; i < length; i++) {
      this.partitions?.useStream(ACCUMULATORS);
      if (this.spilled) this.spilled.add(keys[i], accumulators[i]);
      else {
        const group = this.grouper.groupOf(keys[i]);
        this.accumulators.push(accumulators[i]);
        if (--this.countdown === 0) this.countdown = this.checkMemory(group);
      }
    }
    this.partitions?.useStream(VALUES);
  }

  *results(): Iterable<Batch> {
    yield* this.#batches(this.aggregation.outputSize);
    this.#clear();
  }

  *#batches(size: BatchSize): Iterable<PairBatch> {
    for (const [start, end] of ranges(this.accumulators.length, size)) {
      const batch = pairsOf(this.grouper.slice(start, end), this.accumulators.slice(start, end), end - start);
      size.observe(batch.length, batch.values, batch.keys);
      yield batch;
    }
  }
}
