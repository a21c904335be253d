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

class JoinTable {
  readonly groups: GroupTable;
  readonly #size: BatchSize;
  #right: { starts: Int32Array; positions: Int32Array; matched: Uint8Array } | undefined;

  constructor(
    private readonly plan: JoinPlan,
    private readonly depth: number,
    private readonly scope: TaskScope,
  ) {
    this.groups = new GroupTable(1, plan.origin, depth, scope);
    this.#size = new BatchSize(Math.min(1024, scope.longestBatch));
  }

  #arranged() {
    const { index, sides } = this.groups;
    this.#right ??= {
      ...arrange(sides[RIGHT].slots.view() as Int32Array, index.keys.length),
      matched: new Uint8Array(index.keys.length),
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
    const { starts, positions, matched } = this.#arranged();
    const { keepLeft, keepRight } = this.plan;
    const { limit } = this.#size;
    const [lefts, rights] = [new Int32Array(limit), new Int32Array(limit)];
    let { left, taken } = cursor;
    let count = 0;
    while (left < slots.length && count < limit) {
      const slot = slots[left];
      if (slot >= 0 || keepLeft) {
        lefts[count] = left;
        rights[count++] = slot >= 0 ? positions[starts[slot] + taken++] : MISSING;
      }
      if (slot >= 0 && starts[slot] + taken < starts[slot + 1]) continue;
      if (slot >= 0 && keepRight) matched[slot] = 1;
      left++;
      taken = 0;
    }
    Object.assign(cursor, { left, taken });
    return { lefts: lefts.subarray(0, count), rights: rights.subarray(0, count) };
  }

  #joined(keys: ArrayLike<unknown>, leftValues: ArrayLike<unknown>, rights: Int32Array): Batch {
    const { values } = this.groups.sides[RIGHT];
    const both: unknown[] = new Array(rights.length);
    for (let i = 0; i < rights.length; i++)
      both[i] = [leftValues[i], rights[i] === MISSING ? undefined : values.at(rights[i])];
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
