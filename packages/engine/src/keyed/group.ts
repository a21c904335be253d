import {
  type Batch,
  type Batches,
  type Column,
  ColumnBuilder,
  heapSizeOfColumn,
  type PairBatch,
  pairsOf,
  pick,
  show,
  tupleOf,
} from '@threadfold/codec';
import { describeOrigin } from '../failure.ts';
import { concat, through } from '../flow.ts';
import { asPairs } from '../pairs.ts';
import type { Origin, Source } from '../plan.ts';
import { arrange } from '../storage/arrange.ts';
import { BatchSize, ranges } from '../storage/batch-size.ts';
import { assertFits, type Holding } from '../task/memory.ts';
import type { TaskScope } from '../task/scope.ts';
import { KeyIndex } from './key-index.ts';
import { DEEPEST_OVERFLOW, OVERFLOW_BUCKETS, Overflow } from './overflow.ts';

const BATCH_BYTES = 1 << 17;
const MOST_GROUPS_PER_BATCH = 1024;

/** The one primitive behind groupByKey, cogroup and the joins: each key's values from each input, in order. */
export function group(
  inputs: (() => Batches)[],
  sync: boolean,
  { flat, origin }: Extract<Source, { kind: 'group' }>,
  scope: TaskScope,
): Batches {
  const table = new GroupTable(inputs.length, origin, 0, scope);
  const fill = inputs.map(
    (open, side) => () => through(open(), { push: (batch) => table.add(side, asPairs(batch, origin)), end: () => [] }),
  );
  return concat([...fill, () => table.drain(flat)], sync);
}

/** One input's values and the slots of their keys, as they arrived. An array per key would burden the collector. */
interface Side {
  slots: ColumnBuilder;
  values: ColumnBuilder;
}

export class GroupTable {
  index = new KeyIndex();
  sides: Side[];
  overflow: Overflow | undefined;
  readonly #holding: Holding;

  constructor(
    private readonly sideCount: number,
    private readonly origin: Origin,
    private readonly depth: number,
    private readonly scope: TaskScope,
    /** Whether a lone key's values may go to disk too, since they will never have to be one array. */
    private readonly spillsOneKey = false,
  ) {
    this.sides = Array.from({ length: sideCount }, () => ({
      slots: new ColumnBuilder(),
      values: new ColumnBuilder(true),
    }));
    this.#holding = scope.memory.hold();
  }

  add(side: number, batch: PairBatch): undefined {
    if (this.overflow) {
      this.overflow.useLane(side);
      this.overflow.addAll(batch);
      return;
    }
    const { index, sides } = this;
    sides[side].slots.append(index.slotsOf(batch.keys, batch.length, true), batch.length);
    sides[side].values.append(batch.values, batch.length);

    // Arranging will take a position for each value and a start for each key.
    const sizeOf = ({ slots, values }: Side) => slots.bytes + values.bytes + 4 * (slots.length + index.size);
    if (this.#holding.resize(sides.reduce((total, each) => total + sizeOf(each), index.bytes))) return;
    if (this.spillsOneKey || (index.size > 1 && this.depth < DEEPEST_OVERFLOW)) this.#spill();
    else
      this.#assertGroupFits(
        0,
        sides.reduce((total, { values }) => total + values.length * bytesPerValue(values), 0),
      );
  }

  #assertGroupFits(slot: number, bytes: number): void {
    assertFits(bytes, () => ({
      what: `The group of key ${show(this.index.keyAt(slot))} in ${describeOrigin(this.origin)}`,
      instead: 'Use reduceByKey or aggregateByKey, which keep only a summary of each key',
    }));
  }

  #spill(): void {
    const overflow = new Overflow(this.depth, this.scope);
    const keys = this.index.slice(0, this.index.size);
    for (const [lane, { slots, values }] of this.sides.entries()) {
      overflow.useLane(lane);
      const size = new BatchSize();
      for (const [start, end] of ranges(slots.length, size)) {
        const batch = pairsOf(
          pick(keys, slots.view() as Int32Array, start, end),
          values.slice(start, end),
          end - start,
        );
        size.observe(batch.length, batch.values, batch.keys);
        overflow.addAll(batch);
      }
    }
    this.overflow = overflow;
    this.clear();
  }

  clear(): void {
    this.index = new KeyIndex();
    this.sides = [];
    this.#holding.resize(0);
  }

  /** `[key, values]` for one input when `flat`, else `[key, [values, values, ...]]`. */
  *drain(flat: boolean): Iterable<Batch> {
    const { overflow } = this;
    if (!overflow) {
      yield* this.#groups(flat);
      this.clear();
      return;
    }
    for (let bucket = 0; bucket < OVERFLOW_BUCKETS; bucket++) {
      const table = new GroupTable(this.sideCount, this.origin, this.depth + 1, this.scope);
      for (let side = 0; side < this.sideCount; side++)
        for (const batch of overflow.read(side, bucket)) table.add(side, batch);
      yield* table.drain(flat);
    }
    overflow.remove();
  }

  *#groups(flat: boolean): Iterable<Batch> {
    const { index } = this;
    const { metrics, longestBatch } = this.scope;
    const sides = this.sides.map(({ slots, values }) => ({
      ...arrange(slots.view() as Int32Array, index.size),
      values: values.view(),
      valueBytes: bytesPerValue(values),
    }));
    if (flat) {
      metrics.groupedKeys += index.size;
      metrics.groupedValues += sides[0].positions.length;
    }
    const longest = Math.min(longestBatch, MOST_GROUPS_PER_BATCH);
    for (let start = 0, end = 0; start < index.size; start = end) {
      let lastBytes = 0;
      for (let bytes = 0; end < index.size && end - start < longest && bytes < BATCH_BYTES; bytes += lastBytes, end++) {
        lastBytes = 0;
        for (const { starts, valueBytes } of sides) lastBytes += (starts[end + 1] - starts[end]) * valueBytes;
      }
      // Only the last group of a batch can be a large one.
      this.#assertGroupFits(end - 1, lastBytes);
      const lists = sides.map(({ values, starts, positions }): Column => {
        const bounds = starts.slice(start, end + 1);
        for (let n = 0; n < bounds.length; n++) bounds[n] -= starts[start];
        return { type: 'list', bounds, items: pick(values, positions, starts[start], starts[end]) };
      });
      yield pairsOf(index.slice(start, end), flat ? lists[0] : tupleOf(lists), end - start);
    }
  }
}

/** Once it has been made real. */
function bytesPerValue(values: ColumnBuilder): number {
  return Math.max(
    8,
    Math.max(values.bytes, heapSizeOfColumn(values.view(), values.length, 16)) / Math.max(1, values.length),
  );
}
