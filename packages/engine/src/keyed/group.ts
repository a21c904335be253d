import { type Batch, type Batches, pairsOf, show } from '@threadfold/codec';
import { describeOrigin } from '../failure.ts';
import { concat, through } from '../flow.ts';
import { asPairs, type PairBatch } from '../pairs.ts';
import type { Origin } from '../plan.ts';
import { LONGEST_BATCH } from '../storage/batch-size.ts';
import { assertFits, type Holding } from '../task/memory.ts';
import type { TaskScope } from '../task/scope.ts';
import { Column } from './column.ts';
import { KeyIndex } from './key-index.ts';
import { DEEPEST_OVERFLOW, OVERFLOW_BUCKETS, Overflow } from './overflow.ts';

const BATCH_BYTES = 1 << 17;

interface GroupPlan {
  flat: boolean;
  origin: Origin;
}

/** The one primitive behind groupByKey, cogroup and every join: each key's values from each input, in order. */
export function group(inputs: (() => Batches)[], sync: boolean, plan: GroupPlan, scope: TaskScope): Batches {
  const table = new GroupTable(inputs.length, plan, 0, scope);
  const fill = inputs.map((open, side) => () => {
    return through(open(), { push: (batch) => table.add(side, asPairs(batch, plan.origin)), end: () => [] });
  });
  return concat([...fill, () => table.drain()], sync);
}

/** One input's values and the slots of their keys, as they arrived. An array per key would burden the collector. */
class Side {
  readonly slots = new Column();
  readonly values = new Column();

  /** A counting sort by slot: the values of slot `s` are at `positions[starts[s]]` up to `positions[starts[s + 1] - 1]`. */
  arrange(keyCount: number): { starts: Int32Array; positions: Int32Array } {
    const slots = this.slots.items as Int32Array;
    const { length } = this.slots;
    const starts = new Int32Array(keyCount + 2);
    for (let i = 0; i < length; i++) starts[slots[i] + 2]++;
    for (let slot = 2; slot < starts.length; slot++) starts[slot] += starts[slot - 1];
    const positions = new Int32Array(length);
    for (let i = 0; i < length; i++) positions[starts[slots[i] + 1]++] = i;
    return { starts, positions };
  }

  get bytes(): number {
    return this.values.bytes + this.slots.bytes + 4 * this.slots.length;
  }
}

class GroupTable {
  #index = new KeyIndex();
  #sides: Side[];
  #overflow: Overflow | undefined;
  readonly #holding: Holding;

  constructor(
    private readonly sideCount: number,
    private readonly plan: GroupPlan,
    private readonly depth: number,
    private readonly scope: TaskScope,
  ) {
    this.#sides = Array.from({ length: sideCount }, () => new Side());
    this.#holding = scope.memory.hold();
  }

  add(side: number, batch: PairBatch): undefined {
    if (this.#overflow) {
      this.#overflow.useLane(side);
      this.#overflow.addAll(batch);
      return;
    }
    const index = this.#index;
    const slots = new Int32Array(batch.length);
    for (let i = 0; i < slots.length; i++) slots[i] = index.slotOf(batch.keys[i]);
    this.#sides[side].slots.append(slots, slots.length);
    this.#sides[side].values.append(batch.values, slots.length);

    const bytes = this.#sides.reduce((total, each) => total + each.bytes + 4 * index.keys.length, index.bytes);
    if (this.#holding.resize(bytes)) return;
    if (index.keys.length > 1 && this.depth < DEEPEST_OVERFLOW) this.#spill();
    else
      this.#assertGroupFits(
        0,
        this.#sides.map(({ values }) => values.length),
      );
  }

  #assertGroupFits(slot: number, counts: number[]): void {
    const bytes = counts.reduce((total, count, side) => total + count * this.#valueBytes(side), 0);
    assertFits(bytes, () => ({
      what: `The group of key ${show(this.#index.keys[slot])} in ${describeOrigin(this.plan.origin)}`,
      instead: 'Use reduceByKey or aggregateByKey, which keep only a summary of each key',
    }));
  }

  #valueBytes(side: number): number {
    const { bytes, length } = this.#sides[side].values;
    return Math.max(8, bytes / Math.max(1, length));
  }

  #spill(): void {
    const overflow = new Overflow(this.depth, this.scope);
    const { keys } = this.#index;
    for (const [lane, { slots, values }] of this.#sides.entries()) {
      overflow.useLane(lane);
      for (let i = 0; i < slots.length; i++) overflow.add(keys[slots.items[i] as number], values.items[i]);
    }
    this.#overflow = overflow;
    this.#clear();
  }

  #clear(): void {
    this.#index = new KeyIndex();
    this.#sides = [];
    this.#holding.resize(0);
  }

  *drain(): Iterable<Batch> {
    const overflow = this.#overflow;
    if (!overflow) {
      yield* this.#groups();
      this.#clear();
      return;
    }
    for (let bucket = 0; bucket < OVERFLOW_BUCKETS; bucket++) {
      const table = new GroupTable(this.sideCount, this.plan, this.depth + 1, this.scope);
      for (let side = 0; side < this.sideCount; side++)
        for (const batch of overflow.read(side, bucket)) table.add(side, batch);
      yield* table.drain();
    }
    overflow.remove();
  }

  *#groups(): Iterable<Batch> {
    const { keys } = this.#index;
    const sides = this.#sides.map((side, n) => ({
      ...side.arrange(keys.length),
      values: side.values,
      valueBytes: this.#valueBytes(n),
    }));
    if (this.plan.flat) {
      this.scope.metrics.groupedKeys += keys.length;
      this.scope.metrics.groupedValues += sides[0].values.length;
    }
    const longest = Math.min(this.scope.longestBatch, LONGEST_BATCH / 4);
    for (let start = 0, end = 0; start < keys.length; start = end) {
      for (let bytes = 0; end < keys.length && end - start < longest && bytes < BATCH_BYTES; end++) {
        for (const { starts, valueBytes } of sides) bytes += (starts[end + 1] - starts[end]) * valueBytes;
      }
      // Only the last group of a batch can be a large one.
      this.#assertGroupFits(
        end - 1,
        sides.map(({ starts }) => starts[end] - starts[end - 1]),
      );
      const lists = sides.map((side) => listsOf(side.values, side.starts, side.positions, start, end));
      yield pairsOf(keys.slice(start, end), this.plan.flat ? lists[0] : sideBySide(lists));
    }
  }
}

function listsOf(
  values: Column,
  starts: Int32Array,
  positions: Int32Array,
  firstSlot: number,
  endSlot: number,
): unknown[][] {
  const { items } = values;
  const lists: unknown[][] = new Array(endSlot - firstSlot);
  for (let slot = firstSlot; slot < endSlot; slot++) {
    const start = starts[slot];
    const list: unknown[] = new Array(starts[slot + 1] - start);
    for (let i = 0; i < list.length; i++) list[i] = items[positions[start + i]];
    lists[slot - firstSlot] = list;
  }
  return lists;
}

function sideBySide(lists: unknown[][][]): unknown[] {
  const [left, right] = lists;
  return lists.length === 2
    ? left.map((list, i) => [list, right[i]])
    : left.map((_, i) => lists.map((side) => side[i]));
}
