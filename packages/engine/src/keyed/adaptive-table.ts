// The groups of one hash aggregation. They are normally in a `CombineTable`, which has an accumulator for each group.
// If the reducer only returns one of its arguments, they move to a `PickTable`, which keeps those rows in columns. They
// move back when that table meets a pair that it cannot handle. When it is full, its columns are spilled as they are.

import { type Batch, type PairBatch, sliceBatch } from '@threadfold/codec';
import { BatchSize } from '../storage/batch-size.ts';
import { Bypass, TRIAL_PAIRS } from './bypass.ts';
import type { CombineTable } from './combine-table.ts';
import type { GracePartitions, SpillableTable, SpilledPartition } from './grace.ts';
import { PickTable, type SharedPicking } from './pick-table.ts';

export class AdaptiveTable implements SpillableTable {
  /** While this is set, it has the groups in place of `general`. */
  #picks: PickTable | undefined;
  /** Counts all pairs so far, while `#picks` is set. */
  #pairs = 0;
  /** Set if the rows were in columns when the table spilled, so that its partitions can be loaded as columns too. */
  #sharedWithChildren: SharedPicking | undefined;

  constructor(readonly general: CombineTable) {}

  get isPicking(): boolean {
    return this.#picks !== undefined;
  }

  get partitions(): GracePartitions | undefined {
    return this.general.partitions;
  }

  /** Does nothing if the accumulators so far have no typed form. */
  startPicking(shared: SharedPicking): void {
    const { general } = this;
    const picks = new PickTable(shared, general.aggregation.scope.memory.hold());
    for (const batch of general.contents()) if (!picks.load(batch)) return;
    [this.#picks, this.#pairs] = [picks, general.records];
    general.resume([], 0);
  }

  stopPicking(): void {
    if (this.#picks) this.general.resume(this.#picks.results(), this.#pairs);
    this.#picks = undefined;
  }

  /** Takes pairs that have been through the steps. */
  add(batch: PairBatch): void {
    const { general } = this;
    let rest = batch;
    while (this.#picks && !general.spilled && rest.length > 0) rest = this.#pick(this.#picks, rest);
    if (rest.length === 0) return;
    if (this.#picks && general.spilled instanceof Bypass) general.spilled.addAll(rest);
    else if (general.partitions) general.partitions.addAll(rest);
    else general.aggregation.feedPairs(rest, general);
  }

  /**
   * Gives the pairs that it has not taken. It stops after exactly `TRIAL_PAIRS`, to decide whether to skip partial
   * aggregation from there on (see bypass.ts). That decision must not depend on the sizes of batches.
   */
  #pick(picks: PickTable, batch: PairBatch): PairBatch {
    const { general } = this;
    const untilTrial = general.bypass ? TRIAL_PAIRS - this.#pairs : 0;
    const count = untilTrial > 0 ? Math.min(batch.length, untilTrial) : batch.length;
    const handled = picks.add({ ...batch, length: count });
    this.#pairs += handled;
    if (handled > 0 && handled === untilTrial && general.bypass?.isWanted(picks.size, picks.grouper))
      general.spilled = general.bypass;
    else if (picks.isFull && general.maySpill(picks.size)) {
      general.spill(picks.results());
      [this.#sharedWithChildren, this.#picks] = [picks.shared, undefined];
    } else if (handled < count || picks.isFull) this.stopPicking();
    return sliceBatch(batch, handled, batch.length) as PairBatch;
  }

  createChild(): AdaptiveTable {
    const child = new AdaptiveTable(this.general.createChild());
    if (this.#sharedWithChildren) child.startPicking(this.#sharedWithChildren);
    return child;
  }

  load(partition: SpilledPartition): undefined {
    for (const batch of this.general.restore(partition)) this.add(batch);
  }

  results(): Iterable<Batch> {
    const { general } = this;
    return this.#picks?.results(new BatchSize(general.aggregation.scope.longestBatch)) ?? general.results();
  }
}
