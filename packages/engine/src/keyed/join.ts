import { type Batch, type Batches, pairsOf } from '@threadfold/codec';
import { concat, through } from '../flow.ts';
import { asPairs, type PairBatch } from '../pairs.ts';
import type { Source } from '../plan.ts';
import { BatchSize } from '../storage/batch-size.ts';
import { arrange, Column } from '../storage/column.ts';
import type { TaskScope } from '../task/scope.ts';
import { GroupTable } from './group.ts';
import { OVERFLOW_BUCKETS } from './overflow.ts';

type JoinPlan = Extract<Source, { kind: 'join' }>;

const RIGHT = 0;
const LEFT = 1;
/** The position of an outer join's missing side. */
const MISSING = -1;

/** A cogroup whose left side is never held: its pairs stream past the grouped right side, in their own order. */
export function join([left, right]: (() => Batches)[], sync: boolean, plan: JoinPlan, scope: TaskScope): Batches {
  const table = new JoinTable(plan, 0, scope);
  const build = () =>
    through(right(), { push: (batch) => table.groups.add(RIGHT, asPairs(batch, plan.origin)), end: () => [] });
  const probe = () =>
    through(left(), { push: (batch) => table.probe(asPairs(batch, plan.origin)), end: () => table.finish() });
  return concat([build, probe], sync);
}

interface Arranged {
  /** Absent if each key has one value, as with a primary key: its position is then its slot. */
  groups: ReturnType<typeof arrange> | undefined;
  matched: Uint8Array;
}

class JoinTable {
  readonly groups: GroupTable;
  readonly #size: BatchSize;
  #right: Arranged | undefined;

  constructor(
    private readonly plan: JoinPlan,
    private readonly depth: number,
    private readonly scope: TaskScope,
  ) {
    this.groups = new GroupTable(1, plan.origin, depth, scope);
    this.#size = new BatchSize(Math.min(1024, scope.longestBatch));
  }

  #arranged(): Arranged {
    const { index, sides } = this.groups;
    const [slots, keyCount] = [sides[RIGHT].slots.view() as Int32Array, index.keys.length];
    this.#right ??= {
      groups: slots.length === keyCount ? undefined : arrange(slots, keyCount),
      matched: new Uint8Array(keyCount),
    };
    return this.#right;
  }

  *probe(batch: PairBatch): Iterable<Batch> {
    if (this.groups.overflow) {
      this.groups.add(LEFT, batch);
      return;
    }
    const slots = this.groups.index.slotsOf(batch.keys, batch.length, false);
    for (const cursor = { left: 0, taken: 0 }; cursor.left < slots.length; ) {
      const { lefts, rights } = this.#match(slots, cursor);
      if (lefts.length > 0) yield this.#joined(picked(batch.keys, lefts), picked(batch.values, lefts), rights);
    }
  }

  /** The positions of the next batch's left and right values. One left pair's matches may span many batches. */
  #match(slots: Int32Array, cursor: { left: number; taken: number }): { lefts: Int32Array; rights: Int32Array } {
    const { groups, matched } = this.#arranged();
    const { keepLeft, keepRight } = this.plan;
    const { limit } = this.#size;
    const [lefts, rights] = [new Int32Array(limit), new Int32Array(limit)];
    let { left, taken } = cursor;
    let count = 0;
    while (left < slots.length && count < limit) {
      const slot = slots[left];
      if (slot >= 0 || keepLeft) {
        lefts[count] = left;
        rights[count++] = slot < 0 ? MISSING : groups ? groups.positions[groups.starts[slot] + taken++] : slot;
      }
      if (slot >= 0 && groups && groups.starts[slot] + taken < groups.starts[slot + 1]) continue;
      if (slot >= 0 && keepRight) matched[slot] = 1;
      left++;
      taken = 0;
    }
    Object.assign(cursor, { left, taken });
    return { lefts: lefts.subarray(0, count), rights: rights.subarray(0, count) };
  }

  #joined(keys: ArrayLike<unknown>, leftValues: ArrayLike<unknown>, rights: Int32Array): Batch {
    const { values } = this.groups.sides[RIGHT];
    // Picking all before making any pair lets the processor wait for many cache misses at once.
    const rightValues = this.plan.keepLeft
      ? Array.from(rights, (at) => (at === MISSING ? undefined : values.at(at)))
      : picked(values.view(), rights);
    const both: unknown[] = new Array(rights.length);
    for (let i = 0; i < rights.length; i++) both[i] = [leftValues[i], rightValues[i]];
    this.#size.observe(both, keys);
    return pairsOf(keys, both);
  }

  *finish(): Iterable<Batch> {
    const { overflow } = this.groups;
    if (!overflow) {
      if (this.plan.keepRight) yield* this.#unmatched();
      this.groups.clear();
      this.#right = undefined;
      return;
    }
    for (let bucket = 0; bucket < OVERFLOW_BUCKETS; bucket++) {
      const table = new JoinTable(this.plan, this.depth + 1, this.scope);
      for (const batch of overflow.read(RIGHT, bucket)) table.groups.add(RIGHT, batch);
      for (const batch of overflow.read(LEFT, bucket)) yield* table.probe(batch);
      yield* table.finish();
    }
    overflow.remove();
  }

  *#unmatched(): Iterable<Batch> {
    const { matched } = this.#arranged();
    const slots = this.groups.sides[RIGHT].slots.view() as Int32Array;
    for (let start = 0; start < slots.length; ) {
      const end = Math.min(slots.length, start + this.#size.limit);
      const rights = Int32Array.from({ length: end - start }, (_, i) => start + i).filter(
        (at) => matched[slots[at]] === 0,
      );
      const keys = picked(
        this.groups.index.keys.view(),
        rights.map((at) => slots[at]),
      );
      if (rights.length > 0) yield this.#joined(keys, [], rights);
      start = end;
    }
  }
}

function picked(source: ArrayLike<unknown>, positions: Int32Array): ArrayLike<unknown> {
  const column = new Column();
  column.appendPicked(source, positions, 0, positions.length);
  return column.view();
}
