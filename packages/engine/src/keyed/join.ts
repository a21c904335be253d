import {
  type Batch,
  type Batches,
  type Column,
  Mark,
  type PairBatch,
  pairsOf,
  pick,
  positionsWhere,
  tupleOf,
} from '@threadfold/codec';
import { concat, through } from '../flow.ts';
import { asPairs } from '../pairs.ts';
import type { Origin, Source } from '../plan.ts';
import { arrange } from '../storage/arrange.ts';
import { BatchSize } from '../storage/batch-size.ts';
import type { TaskScope } from '../task/scope.ts';
import { GroupTable } from './group.ts';
import { KeyIndex } from './key-index.ts';
import { OVERFLOW_BUCKETS } from './overflow.ts';

const HELD = 0;
const PASSING = 1;
/** The position of an outer join's missing side. */
const MISSING = -1;

/** A join in terms of the side that is held in a table, and the one that streams past it. */
interface Pairing {
  keepsHeld: boolean;
  keepsPassing: boolean;
  holdsLeft: boolean;
  origin: Origin;
}

export function join(
  inputs: (() => Batches)[],
  sync: boolean,
  { keepLeft, keepRight, holdsLeft = false, origin }: Extract<Source, { kind: 'join' }>,
  scope: TaskScope,
): Batches {
  const [passing, held] = holdsLeft ? inputs.toReversed() : inputs;
  const [keepsPassing, keepsHeld] = holdsLeft ? [keepRight, keepLeft] : [keepLeft, keepRight];
  const table = new JoinTable({ keepsHeld, keepsPassing, holdsLeft, origin }, 0, scope);
  const build = () =>
    through(held(), { push: (batch) => table.groups.add(HELD, asPairs(batch, origin)), end: () => [] });
  const probe = () =>
    through(passing(), { push: (batch) => table.probe(asPairs(batch, origin)), end: () => table.finish() });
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
  #held: Arranged | undefined;

  constructor(
    private readonly pairing: Pairing,
    private readonly depth: number,
    private readonly scope: TaskScope,
  ) {
    this.groups = new GroupTable(1, pairing.origin, depth, scope, true);
    this.#size = new BatchSize(scope.longestBatch);
  }

  #arranged(): Arranged {
    const { index, sides } = this.groups;
    const [slots, keyCount] = [sides[HELD].slots.view() as Int32Array, index.size];
    this.#held ??= {
      groups: slots.length === keyCount ? undefined : arrange(slots, keyCount),
      matched: new Uint8Array(keyCount),
    };
    return this.#held;
  }

  *probe(batch: PairBatch): Iterable<Batch> {
    if (this.groups.overflow) {
      this.groups.add(PASSING, batch);
      return;
    }
    const slots = this.groups.index.slotsOf(batch.keys, batch.length, false);
    const { values } = this.groups.sides[HELD];
    for (const cursor = { next: 0, taken: 0 }; cursor.next < slots.length; ) {
      const { passing, held } = this.#match(slots, cursor);
      const { length } = held;
      if (length === 0) continue;
      const isEachOnce = length === slots.length && passing.every((at, i) => at === i);
      const own = (column: Column) => (isEachOnce ? column : pick(column, passing));
      const others = values.length === 0 ? undefined : pickOrUndefined(values.view(), held);
      yield this.#joined(own(batch.keys), own(batch.values), others, length);
    }
  }

  /** The positions of the next batch's values on each side. One passing pair's matches may span many batches. */
  #match(slots: Int32Array, cursor: { next: number; taken: number }): { passing: Int32Array; held: Int32Array } {
    const { groups, matched } = this.#arranged();
    const { keepsPassing, keepsHeld } = this.pairing;
    // A batch that is as long as the one that it came from needs no copy of that.
    const limit = groups || 2 * this.#size.limit < slots.length ? this.#size.limit : slots.length;
    const [passing, held] = [new Int32Array(limit), new Int32Array(limit)];
    let { next, taken } = cursor;
    let count = 0;
    while (next < slots.length && count < limit) {
      const slot = slots[next];
      if (slot >= 0 || keepsPassing) {
        passing[count] = next;
        held[count++] = slot < 0 ? MISSING : groups ? groups.positions[groups.starts[slot] + taken++] : slot;
      }
      if (slot >= 0 && groups && groups.starts[slot] + taken < groups.starts[slot + 1]) continue;
      if (slot >= 0 && keepsHeld) matched[slot] = 1;
      next++;
      taken = 0;
    }
    Object.assign(cursor, { next, taken });
    return { passing: passing.subarray(0, count), held: held.subarray(0, count) };
  }

  #joined(keys: Column, passing: Column | undefined, held: Column | undefined, length: number): Batch {
    const sides = [passing, held].map((side) => side ?? new Array(length).fill(undefined));
    const both = tupleOf(this.pairing.holdsLeft ? sides.reverse() : sides);
    this.#size.observe(length, both, keys);
    return pairsOf(keys, both, length);
  }

  *finish(): Iterable<Batch> {
    const { overflow } = this.groups;
    if (!overflow) {
      if (this.pairing.keepsHeld) yield* this.#unmatched();
      this.groups.clear();
      this.#held = undefined;
      return;
    }
    const hot = overflow.onlyBucketOf(HELD);
    for (let bucket = 0; bucket < OVERFLOW_BUCKETS; bucket++) {
      if (bucket === hot) {
        yield* this.#joinOnDisk(() => overflow.read(HELD, bucket), overflow.read(PASSING, bucket));
        continue;
      }
      const table = new JoinTable(this.pairing, this.depth + 1, this.scope);
      for (const batch of overflow.read(HELD, bucket)) table.groups.add(HELD, batch);
      for (const batch of overflow.read(PASSING, bucket)) yield* table.probe(batch);
      yield* table.finish();
    }
    overflow.remove();
  }

  *#unmatched(): Iterable<Batch> {
    const { matched } = this.#arranged();
    const { index, sides } = this.groups;
    const slots = sides[HELD].slots.view() as Int32Array;
    const keys = index.slice(0, index.size);
    for (let start = 0, end = 0; start < slots.length; start = end) {
      end = Math.min(slots.length, start + this.#size.limit);
      const held = positionsWhere(start, end, (at) => matched[slots[at]] === 0);
      const ownKeys = pick(
        keys,
        held.map((at) => slots[at]),
      );
      if (held.length > 0) yield this.#joined(ownKeys, undefined, pick(sides[HELD].values.view(), held), held.length);
    }
  }

  /** For a key whose values do not fit in memory: they are read again for each partner, as often as they are given out. */
  *#joinOnDisk(readHeld: () => Iterable<PairBatch>, passing: Iterable<PairBatch>): Iterable<Batch> {
    const [index, matched] = [new KeyIndex(), new Set<number>()];
    for (const { keys, length } of readHeld()) index.slotsOf(keys, length, true);
    const heldWhere = function* (isWanted: (slot: number) => boolean) {
      for (const { keys, values, length } of readHeld()) {
        const slots = index.slotsOf(keys, length, false);
        const positions = positionsWhere(0, length, (at) => isWanted(slots[at]));
        if (positions.length > 0) yield pairsOf(pick(keys, positions), pick(values, positions), positions.length);
      }
    };
    for (const { keys, values, length } of passing) {
      const slots = index.slotsOf(keys, length, false);
      for (const at of positionsWhere(0, length, (i) => slots[i] >= 0)) {
        matched.add(slots[at]);
        for (const held of heldWhere((slot) => slot === slots[at])) {
          const repeated = new Int32Array(held.length).fill(at);
          yield this.#joined(pick(keys, repeated), pick(values, repeated), held.values, held.length);
        }
      }
      const alone = positionsWhere(0, length, (at) => slots[at] < 0 && this.pairing.keepsPassing);
      if (alone.length > 0) yield this.#joined(pick(keys, alone), pick(values, alone), undefined, alone.length);
    }
    if (!this.pairing.keepsHeld) return;
    for (const { keys, values, length } of heldWhere((slot) => !matched.has(slot)))
      yield this.#joined(keys, undefined, values, length);
  }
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
