import { type Batch, ColumnBuilder, compareKeys, type PairBatch, valuesOf } from '@threadfold/codec';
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
  let keys = new ColumnBuilder();
  let values = new ColumnBuilder();
  let spill: Spill | undefined;
  let runCount = 0;

  function* sorted(size: BatchSize): Iterable<Batch> {
    const { positions, keysSorted } = sortedPositions(valuesOf(keys.view(), keys.length), ascending);
    const gatherer = new Gatherer(size);
    for (const [start, end] of ranges(positions.length, size)) {
      if (keysSorted) gatherer.keys.append(keys.slice(start, end), end - start);
      else gatherer.keys.appendPicked(keys.view(), positions, start, end);
      gatherer.values.appendPicked(values.view(), positions, start, end);
      yield gatherer.take();
    }
    keys = new ColumnBuilder();
    values = new ColumnBuilder();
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

class Cursor {
  key: unknown;
  position = -1;
  values: ArrayLike<unknown> = [];
  #keys: ArrayLike<unknown> = [];
  #length = 0;

  constructor(
    readonly run: number,
    private readonly batches: Iterator<Batch, undefined>,
  ) {}

  advance(): boolean {
    if (++this.position >= this.#length) {
      const { value } = this.batches.next();
      if (!value) return false;
      const { keys, values, length } = value as PairBatch;
      [this.#keys, this.values, this.#length] = [valuesOf(keys, length), valuesOf(values, length), length];
      this.position = 0;
    }
    this.key = this.#keys[this.position];
    return true;
  }
}

/** Merges through a binary heap. Of equal keys, that of the earlier run comes first. */
function* mergeRuns(runs: Iterator<Batch, undefined>[], ascending: boolean, size: BatchSize): Iterable<Batch> {
  const sign = ascending ? 1 : -1;
  const compare = (a: Cursor, b: Cursor) => sign * compareKeys(a.key, b.key) || a.run - b.run;
  const heap = runs
    .map((batches, run) => new Cursor(run, batches))
    .filter((cursor) => cursor.advance())
    .sort(compare);
  const gatherer = new Gatherer(size);
  while (heap.length > 0) {
    let cursor = heap[0];
    gatherer.keys.push(cursor.key);
    if (gatherer.add(cursor.values[cursor.position])) yield gatherer.take();
    if (!cursor.advance()) {
      cursor = heap.pop() as Cursor;
      if (heap.length === 0) break;
    }
    let at = 0;
    for (let child = 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && compare(heap[child + 1], heap[child]) < 0) child++;
      if (compare(cursor, heap[child]) < 0) break;
      heap[at] = heap[child];
      at = child;
    }
    heap[at] = cursor;
  }
  yield* gatherer.rest();
}
