import { type Batch, pairsOf, show } from '@threadfold/codec';
import { describeOrigin } from '../failure.ts';
import type { Operator } from '../flow.ts';
import { Loop } from '../loop/loop.ts';
import { BoundReduction } from '../loop/reduction.ts';
import type { ConsumerText } from '../loop/source-text.ts';
import type { PairBatch } from '../pairs.ts';
import type { ElementStep, Reduction } from '../plan.ts';
import { BatchSize, ranges } from '../storage/batch-size.ts';
import { assertFits, type Holding } from '../task/memory.ts';
import type { TaskScope } from '../task/scope.ts';
import { Accumulators, packedText } from './accumulators.ts';
import { KeyIndex } from './key-index.ts';
import { DEEPEST_OVERFLOW, OVERFLOW_BUCKETS, Overflow } from './overflow.ts';

const ACCUMULATORS = 0;
const VALUES = 1;
const FIRST_INTERVAL = 8;
const LONGEST_INTERVAL = 1 << 15;

/** The one primitive behind every keyed reduction: folds each key's values, in order, into an accumulator. */
export function combine(steps: ElementStep[], plan: Reduction, scope: TaskScope): Operator {
  const reduction = new BoundReduction(plan, scope);
  const consumer = {
    identity: `combine ${reduction.identity}`,
    text: (careful: boolean) => combineText(reduction, careful),
    sampling: () => reduction.sampler?.wantsMore ?? false,
  };
  const asPairs: ElementStep = { kind: 'pairs', origin: plan.origin };
  const loop = new Loop([...steps, asPairs], consumer, scope);
  const table = new CombineTable(reduction, 0, scope);
  return {
    push: (batch) => loop.run(batch, table),
    end: () => table.drain(new Loop([asPairs], consumer, scope), new BatchSize(scope.longestBatch)),
  };
}

function combineText(reduction: BoundReduction, careful: boolean): ConsumerText {
  const load = 'index = sink.index, accumulators = sink.accumulators, overflow = sink.overflow';
  const packed = packedText(reduction.plan.returns);
  return {
    before: `${reduction.before} let ${load}, countdown = sink.countdown | 0; ${packed.before}`,
    wantsPieces: true,
    each: (record, piece) => {
      const { key, value } = record as { key: string; value: string };
      return `
        ${reduction.sample(key, value, careful)}
        if (overflow !== undefined) { overflow.add(${key}, ${value}); continue; }
        ${piece ? slotOfPiece(key, piece) : `const slot = index.slotOf(${key}, true);`}
        const packed = accumulators.packed;
        if (slot === accumulators.length) accumulators.push(${reduction.first(value)});
        else if (packed === undefined) {
          const accumulator = accumulators.items[slot];
          accumulators.items[slot] = ${reduction.next('accumulator', value)};
        } else {
          const accumulator = ${packed.load};
          const result = ${reduction.next('accumulator', value)};
          ${packed.store}
        }
        if (--countdown === 0) { countdown = sink.weigh(slot) | 0; ${load}; }`;
    },
    after: 'sink.countdown = countdown;',
  };
}

/** A word has the slot that it had the last time. */
function slotOfPiece(key: string, piece: string): string {
  return `
    let slot = ${piece} >= 0 ? pieces.slots[${piece}] - 1 : -1;
    if (slot < 0) {
      slot = index.slotOf(${key}, true);
      if (${piece} >= 0) pieces.slots[${piece}] = slot + 1;
    }`;
}

/**
 * When it is full, the table moves its accumulators to disk, and all later values after them. Each key's fold then
 * goes on exactly where it stopped, so neither the order nor the use of the zero depends on the memory budget.
 */
class CombineTable {
  index = new KeyIndex();
  accumulators: Accumulators;
  overflow: Overflow | undefined;
  /** Records until the table is weighed again. */
  countdown = FIRST_INTERVAL;
  #interval = FIRST_INTERVAL;
  #bytes = 0;
  readonly #holding: Holding;

  constructor(
    readonly reduction: BoundReduction,
    private readonly depth: number,
    private readonly scope: TaskScope,
  ) {
    this.accumulators = new Accumulators(reduction.plan.returns);
    this.#holding = scope.memory.hold();
  }

  /** Overflows if need be, and gives the number of records after which to weigh again. */
  weigh(lastSlot: number): number {
    const bytes = this.index.bytes + this.accumulators.estimateBytes(lastSlot);
    const { slot, bytes: largest } = this.accumulators.sizes.largest;
    assertFits(largest, () => ({
      what: `The value of key ${show(this.index.keys.at(slot))} in ${describeOrigin(this.reduction.plan.origin)}`,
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
    this.accumulators = new Accumulators(this.reduction.plan.returns);
    this.#holding.resize(0);
  }

  #restore({ keys, values, length }: PairBatch): void {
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
      const batch = pairsOf(this.index.keys.slice(start, end), this.accumulators.slice(start, end)) as PairBatch;
      size.observe(batch.values, batch.keys);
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
      const table = new CombineTable(this.reduction, this.depth + 1, this.scope);
      for (const batch of overflow.read(ACCUMULATORS, bucket)) table.#restore(batch);
      for (const batch of overflow.read(VALUES, bucket)) loop.run(batch, table);
      yield* table.drain(loop, size);
    }
    overflow.remove();
  }
}
