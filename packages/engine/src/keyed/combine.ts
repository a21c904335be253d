import { type Batch, type PairBatch, pairsOf, show, valuesOf } from '@threadfold/codec';
import type { Loop, Reducing } from '@threadfold/compiler';
import { describeOrigin } from '../failure.ts';
import type { Operator } from '../flow.ts';
import type { ElementStep, Origin, Reduction } from '../plan.ts';
import { emitter } from '../steps/emit.ts';
import { liveSteps, loopOf } from '../steps/loop.ts';
import { liveReduction } from '../steps/reduction.ts';
import { BatchSize, ranges } from '../storage/batch-size.ts';
import { assertFits, type Holding } from '../task/memory.ts';
import type { TaskScope } from '../task/scope.ts';
import { Accumulators } from './accumulators.ts';
import { FoldTable } from './fold-table.ts';
import { KeyIndex } from './key-index.ts';
import { DEEPEST_OVERFLOW, OVERFLOW_BUCKETS, Overflow } from './overflow.ts';

const ACCUMULATORS = 0;
const VALUES = 1;
const FIRST_INTERVAL = 8;
const LONGEST_INTERVAL = 1 << 15;

/** The one primitive behind every keyed reduction: folds each key's values, in order, into an accumulator. */
export function combine(steps: ElementStep[], plan: Reduction, scope: TaskScope): Operator {
  const reduction = liveReduction(plan, scope);
  const live = liveSteps([...steps, { kind: 'pairs', origin: plan.origin }], scope);
  const loop = loopOf(live, { kind: 'combine', reduction }, scope);
  const table = new CombineTable(reduction, plan.origin, 0, scope);
  let toDisk: Operator | undefined;
  const overflow = (batches: Iterable<Batch> = []): undefined => {
    for (const batch of batches) table.overflow?.addAll(batch as PairBatch);
  };
  return {
    push(batch) {
      if (!table.overflow || reduction.sampler?.wantsMore) return loop.feed(batch, table);
      toDisk ??= emitter(live, 'all', scope);
      return overflow(toDisk.push(batch));
    },
    end() {
      overflow(toDisk?.end());
      return table.drain(
        loopOf(live.slice(-1), { kind: 'combine', reduction }, scope),
        new BatchSize(scope.longestBatch),
      );
    },
  };
}

/**
 * When it is full, the table moves its accumulators to disk, and all later values after them. Each key's fold then
 * goes on exactly where it stopped, so neither the order nor the use of the zero depends on the memory budget.
 */
class CombineTable extends FoldTable {
  overflow: Overflow | undefined;
  override countdown = FIRST_INTERVAL;
  #interval = FIRST_INTERVAL;
  #bytes = 0;
  readonly #holding: Holding;

  constructor(
    reduction: Reducing,
    private readonly origin: Origin,
    private readonly depth: number,
    private readonly scope: TaskScope,
  ) {
    super(reduction);
    this.#holding = scope.memory.hold();
  }

  override offers() {
    return this.overflow ? undefined : super.offers();
  }

  /** Overflows if need be. */
  override weigh(lastSlot: number): number {
    const bytes = this.index.bytes + this.accumulators.estimateBytes(lastSlot);
    const { slot, bytes: largest } = this.accumulators.sizes.largest;
    assertFits(largest, () => ({
      what: `The value of key ${show(this.index.keyAt(slot))} in ${describeOrigin(this.origin)}`,
      instead: 'Keep a summary of the values instead of all of them',
    }));
    if (!this.#holding.resize(bytes) && this.accumulators.length > 1 && this.depth < DEEPEST_OVERFLOW) this.#spill();

    const growthPerRecord = Math.max(1, (bytes - this.#bytes) / this.#interval);
    const safeRecords = Math.ceil(this.#holding.allowance / 8 / growthPerRecord);
    // An odd interval does not fall into step with keys that repeat.
    this.#interval = Math.min(LONGEST_INTERVAL, 4 * this.#interval, safeRecords) | 1;
    this.#bytes = bytes;
    return this.#interval;
  }

  #spill(): void {
    this.overflow = new Overflow(this.depth, this.scope);
    for (const batch of this.#batches(new BatchSize())) this.overflow.addAll(batch);
    this.overflow.useLane(VALUES);
    this.#clear();
  }

  #clear(): void {
    this.index = new KeyIndex();
    this.accumulators = new Accumulators(this.reduction.returns);
    this.#holding.resize(0);
  }

  #restore({ length, ...batch }: PairBatch): void {
    const [keys, values] = [valuesOf(batch.keys, length), valuesOf(batch.values, length)];
    for (let i = 0; i < length; i++) {
      this.overflow?.useLane(ACCUMULATORS);
      if (this.overflow) this.overflow.add(keys[i], values[i]);
      else {
        const slot = this.index.slotOf(keys[i]);
        this.accumulators.push(values[i]);
        if (--this.countdown === 0) this.countdown = this.weigh(slot);
      }
    }
    this.overflow?.useLane(VALUES);
  }

  *#batches(size: BatchSize): Iterable<PairBatch> {
    for (const [start, end] of ranges(this.accumulators.length, size)) {
      const batch = pairsOf(this.index.slice(start, end), this.accumulators.slice(start, end), end - start);
      size.observe(batch.length, batch.values, batch.keys);
      yield batch;
    }
  }

  *drain(loop: Loop, size: BatchSize): Iterable<Batch> {
    const { overflow } = this;
    if (!overflow) {
      yield* this.#batches(size);
      this.#clear();
      return;
    }
    for (let bucket = 0; bucket < OVERFLOW_BUCKETS; bucket++) {
      const table = new CombineTable(this.reduction, this.origin, this.depth + 1, this.scope);
      for (const batch of overflow.read(ACCUMULATORS, bucket)) table.#restore(batch);
      for (const batch of overflow.read(VALUES, bucket)) loop.feed(batch, table);
      yield* table.drain(loop, size);
    }
    overflow.remove();
  }
}
