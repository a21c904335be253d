import { type Batch, ColumnBuilder, compareKeys, counting, type PairBatch, valueAt } from '@threadfold/codec';
import type { Operator } from '../flow.ts';
import { asPairs } from '../pairs.ts';
import type { Origin } from '../plan.ts';
import { BatchSize, LONGEST_BATCH, ranges } from '../storage/batch-size.ts';
import { Gatherer } from '../storage/gatherer.ts';
import { Spill } from '../storage/spill.ts';
import type { TaskScope } from '../task/scope.ts';
import { sortedPositions } from './sort-order.ts';

/** The arrays that sorting itself needs. */
const SORTING_BYTES_PER_RECORD = 20;
/** Runs that are merged at once, each holding one batch in memory. */
const WIDEST_MERGE = 128;

/** A stable sort of pairs by key. Past its memory it writes sorted runs to disk, and merges them at the end. */
export function sort(ascending: boolean, origin: Origin, scope: TaskScope): Operator {
  const holding = scope.memory.hold();
  const runBatchSize = () => new BatchSize(LONGEST_BATCH, scope.memory.limit / (2 * WIDEST_MERGE));
  let keys = new ColumnBuilder(true);
  let values = new ColumnBuilder(true);
  let spill: Spill | undefined;
  let runCount = 0;

  function* sorted(size: BatchSize): Iterable<Batch> {
    yield* inOrder(keys, values, ascending, size);
    keys = new ColumnBuilder(true);
    values = new ColumnBuilder(true);
    holding.resize(0);
  }

  function writeRun(batches: Iterable<Batch>): number {
    spill ??= new Spill(scope);
    for (const batch of batches) spill.write(runCount, batch);
    return runCount++;
  }

  function* merged(file: Spill): Iterable<Batch> {
    writeRun(sorted(runBatchSize()));
    const merge = (runs: number[], size: BatchSize) =>
      mergeRuns(
        runs.map((run) => file.read(run)),
        ascending,
        size,
      );
    let runs = Array.from({ length: runCount }, (_, run) => run);
    while (runs.length > WIDEST_MERGE) {
      const groups = Array.from({ length: Math.ceil(runs.length / WIDEST_MERGE) }, (_, n) =>
        runs.slice(n * WIDEST_MERGE, (n + 1) * WIDEST_MERGE),
      );
      runs = groups.map((group) => writeRun(merge(group, runBatchSize())));
    }
    holding.resize((scope.memory.limit * runs.length) / (2 * WIDEST_MERGE));
    yield* merge(runs, new BatchSize(scope.longestBatch));
    holding.resize(0);
    file.remove();
  }

  return {
    push(batch) {
      const pairs = asPairs(batch, origin);
      keys.append(pairs.keys, pairs.length);
      values.append(pairs.values, pairs.length);
      if (!holding.resize(keys.bytes + values.bytes + keys.length * SORTING_BYTES_PER_RECORD))
        writeRun(sorted(runBatchSize()));
      return undefined;
    },
    end: () => (spill ? merged(spill) : sorted(new BatchSize(scope.longestBatch))),
  };
}

function* inOrder(keys: ColumnBuilder, values: ColumnBuilder, ascending: boolean, size: BatchSize): Iterable<Batch> {
  const { positions, keysSorted } = sortedPositions(keys.view(), keys.length, ascending);
  const gatherer = new Gatherer(size);
  for (const [start, end] of ranges(positions.length, size)) {
    if (keysSorted) gatherer.keys.append(keys.slice(start, end), end - start);
    else gatherer.keys.appendPicked(keys.view(), positions, start, end);
    gatherer.values.appendPicked(values.view(), positions, start, end);
    yield gatherer.take();
  }
}

/**
 * Merges in rounds, so that columns stay columns. Of the batches at the head of the runs, one ends first: all that comes
 * up to its last key is gathered and sorted. Of equal keys, that of the earlier run comes first.
 */
function* mergeRuns(runs: Iterator<Batch, undefined>[], ascending: boolean, size: BatchSize): Iterable<Batch> {
  const compare = (a: unknown, b: unknown) => (ascending ? compareKeys(a, b) : compareKeys(b, a));
  const headOf = (batches: Iterator<Batch, undefined>) => {
    const batch = batches.next().value as PairBatch | undefined;
    return batch ? [{ batches, batch, start: 0, last: valueAt(batch.keys, batch.length - 1) }] : [];
  };
  const [keys, values] = [new ColumnBuilder(), new ColumnBuilder()];
  for (let heads = runs.flatMap(headOf); heads.length > 0; ) {
    const first = heads.reduce((best, { last }, n) => (compare(last, heads[best].last) < 0 ? n : best), 0);
    const bound = heads[first].last;
    heads = heads.flatMap((head, n) => {
      const { batch, start } = head;
      let end = start;
      for (let high = batch.length; end < high; ) {
        const middle = (end + high) >> 1;
        if (compare(valueAt(batch.keys, middle), bound) < Number(n <= first)) end = middle + 1;
        else high = middle;
      }
      keys.appendPicked(batch.keys, counting(batch.length), start, end);
      values.appendPicked(batch.values, counting(batch.length), start, end);
      return end < batch.length ? [{ ...head, start: end }] : headOf(head.batches);
    });
    yield* inOrder(keys, values, ascending, size);
    keys.clear();
    values.clear();
  }
}
