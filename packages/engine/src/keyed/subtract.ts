import { type Batch, type Batches, type PairBatch, pairsOf, pick, positionsWhere } from '@threadfold/codec';
import { concat, through } from '../flow.ts';
import { asPairs } from '../pairs.ts';
import type { Origin } from '../plan.ts';
import { arrange } from '../storage/arrange.ts';
import { BatchSize, ranges } from '../storage/batch-size.ts';
import type { TaskScope } from '../task/scope.ts';
import { GroupTable } from './group.ts';
import { KeyIndex } from './key-index.ts';
import { OVERFLOW_BUCKETS } from './overflow.ts';

const [LEFT, RIGHT] = [0, 1];

/** The left pairs whose key is not on the right, with those of each key together. */
export function subtract(inputs: (() => Batches)[], sync: boolean, origin: Origin, scope: TaskScope): Batches {
  const tableAt = (depth: number) => new GroupTable(2, origin, depth, scope, true);

  function* drain(table: GroupTable, depth: number): Iterable<Batch> {
    const { overflow } = table;
    if (!overflow) return yield* remaining(table, new BatchSize(scope.longestBatch));
    const isLast = [LEFT, RIGHT].every((side) => overflow.isEmpty(side) || overflow.onlyBucketOf(side) !== undefined);
    for (let bucket = 0; bucket < OVERFLOW_BUCKETS; bucket++) {
      if (isLast) {
        yield* passing(overflow.read(LEFT, bucket), overflow.read(RIGHT, bucket));
        continue;
      }
      const part = tableAt(depth + 1);
      for (const side of [LEFT, RIGHT]) for (const batch of overflow.read(side, bucket)) part.add(side, batch);
      yield* drain(part, depth + 1);
    }
    overflow.remove();
  }

  const table = tableAt(0);
  const fill = inputs.map(
    (open, side) => () => through(open(), { push: (batch) => table.add(side, asPairs(batch, origin)), end: () => [] }),
  );
  return concat([...fill, () => drain(table, 0)], sync);
}

function* remaining(table: GroupTable, size: BatchSize): Iterable<Batch> {
  const { index, sides } = table;
  const [slots, rightSlots] = sides.map((side) => side.slots.view() as Int32Array);
  const isOnRight = new Uint8Array(index.size);
  for (const slot of rightSlots) isOnRight[slot] = 1;
  const kept = arrange(slots, index.size).positions.filter((at) => isOnRight[slots[at]] === 0);
  const [keys, values] = [index.slice(0, index.size), sides[LEFT].values.view()];
  for (const [start, end] of ranges(kept.length, size)) {
    const some = kept.subarray(start, end);
    const batch = pairsOf(
      pick(
        keys,
        some.map((at) => slots[at]),
      ),
      pick(values, some),
      some.length,
    );
    size.observe(batch.length, batch.values, batch.keys);
    yield batch;
  }
  table.clear();
}

/** For a key whose values do not fit in memory. */
function* passing(lefts: Iterable<PairBatch>, rights: Iterable<PairBatch>): Iterable<Batch> {
  const index = new KeyIndex();
  for (const { keys, length } of rights) index.slotsOf(keys, length, true);
  for (const { keys, values, length } of lefts) {
    const slots = index.slotsOf(keys, length, false);
    const kept = positionsWhere(0, length, (at) => slots[at] < 0);
    if (kept.length > 0) yield pairsOf(pick(keys, kept), pick(values, kept), kept.length);
  }
}
