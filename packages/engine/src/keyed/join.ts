import { type Batch, type Batches, type Column, Mark, type PairBatch, pairsOf, pick, tupleOf } from '@threadfold/codec';
import { concat, through } from '../flow.ts';
import { asPairs } from '../pairs.ts';
import type { Source } from '../plan.ts';
import { arrange } from '../storage/arrange.ts';
import { BatchSize } from '../storage/batch-size.ts';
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
    this.#size = new BatchSize(scope.longestBatch);
  }

  #arranged(): Arranged {
    const { index, sides } = this.groups;
    const [slots, keyCount] = [sides[RIGHT].slots.view() as Int32Array, index.size];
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
      if (lefts.length > 0) yield this.#joined(pick(batch.keys, lefts), pick(batch.values, lefts), rights);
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

  #joined(keys: Column, leftValues: Column, rights: Int32Array): Batch {
    const { values } = this.groups.sides[RIGHT];
    const both = tupleOf([
      leftValues,
      values.length === 0 ? undefinedColumn(rights.length) : pickOrUndefined(values.view(), rights),
    ]);
    this.#size.observe(rights.length, both, keys);
    return pairsOf(keys, both, rights.length);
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
    const keys = this.groups.index.slice(0, this.groups.index.size);
    for (let start = 0; start < slots.length; ) {
      const end = Math.min(slots.length, start + this.#size.limit);
      const rights = Int32Array.from({ length: end - start }, (_, i) => start + i).filter(
        (at) => matched[slots[at]] === 0,
      );
      if (rights.length > 0)
        yield this.#joined(
          pick(
            keys,
            rights.map((at) => slots[at]),
          ),
          undefinedColumn(rights.length),
          rights,
        );
      start = end;
    }
  }
}

function undefinedColumn(length: number): Column {
  return new Array(length).fill(undefined);
}

function pickOrUndefined(source: Column, positions: Int32Array): Column {
  if (!positions.includes(MISSING)) return pick(source, positions);
  if (Array.isArray(source)) return Array.from(positions, (at) => source[at]);
  const picked = pick(
    source,
    positions.map((at) => Math.max(0, at)),
  );
  const { marks, inner } = 'marks' in picked ? picked : { marks: new Uint8Array(positions.length), inner: picked };
  for (let i = 0; i < positions.length; i++) if (positions[i] === MISSING) marks[i] = Mark.undefined;
  return { type: 'nullable', marks, inner };
}
