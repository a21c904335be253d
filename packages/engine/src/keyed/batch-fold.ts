// Feeds a hash aggregation in two passes over each batch. The grouper first finds the group ids of all keys, and then a
// generated loop folds the values by those ids. A single loop would wait for each key's cache miss in turn, and would
// need new machine code for each type of key.

import { type Batch, type PairBatch, pairsOf } from '@threadfold/codec';
import type { Forms, Loop, LoopSink, Reducing } from '@threadfold/compiler';
import { hasArrays } from '../storage/batch-size.ts';
import type { CombineTable } from './combine-table.ts';
import type { Grouper } from './grouper.ts';
import { NO_DIRECT } from './value-keys.ts';

/** Typed keys are always valid, so looking them up ahead of the reducer cannot change which error comes first. */
export function hasTypedKeys(batch: Batch): batch is PairBatch {
  return batch.kind === 'pairs' && !hasArrays(batch.keys);
}

/** The loop's steps must pass on every pair with its key. */
export function foldBatch({ keys, values, length }: PairBatch, loop: Loop, table: CombineTable): undefined {
  const groups = table.grouper.groupsOf(keys, length);
  return loop.feed(pairsOf(groups, values, length), new GroupIdSink(table, table.grouper));
}

const CACHED_CELLS = 1 << 17;
/** Storing here keeps V8 from removing the reads that only warm the cache. */
const fetched = new Float64Array(1);

const GROUP_IDS = { direct: NO_DIRECT, groupOf: (group: number) => group };

/** The table as a loop sees it when the keys are group ids already. `FoldTable` documents the members. */
class GroupIdSink implements LoopSink {
  readonly grouper = GROUP_IDS;
  readonly reduction: Reducing;

  /** A table that spills gets a new grouper, so `keys` is the one that made the ids. */
  constructor(
    private readonly table: CombineTable,
    private readonly keys: Grouper,
  ) {
    const { sampler } = table.reduction;
    const byId = sampler && {
      get wantsMore() {
        return sampler.wantsMore;
      },
      observe: (group: unknown, value: unknown) => sampler.observe(keys.keyAt(group as number), value),
    };
    this.reduction = sampler?.wantsMore ? { ...table.reduction, sampler: byId } : table.reduction;
  }

  get accumulators() {
    return this.table.accumulators;
  }

  get spilled() {
    const { spilled } = this.table;
    return spilled && { add: (group: number, value: unknown) => spilled.add(this.keys.keyAt(group), value) };
  }

  get countdown(): number {
    return this.table.countdown;
  }

  set countdown(records: number) {
    this.table.countdown = records;
  }

  checkMemory(lastGroup: number): number {
    return this.table.checkMemory(lastGroup);
  }

  /** No read here waits for another, so their cache misses overlap. */
  fetchAhead(groups: Int32Array, start: number, end: number, width: number): void {
    const { packed } = this.accumulators;
    if (!packed || packed.length < CACHED_CELLS) return;
    let sum = 0;
    for (let row = start; row < end; row++) sum += packed[Math.min(groups[row] * width, packed.length - 1)];
    fetched[0] = sum;
  }

  offers() {
    const offered = this.table.offers();
    return offered && { ...offered, keys: false };
  }

  open(forms: Forms): boolean {
    return this.table.open(forms);
  }

  leaveForms(): void {
    if (!this.accumulators.packedAsReturned) this.accumulators.unpack();
  }

  get holdsObjects(): boolean {
    return !this.accumulators.packedAsReturned;
  }
}
