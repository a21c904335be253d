import { type Batch, type Batches, heapSizeOf, recordsOf, show, ThreadfoldError } from '@threadfold/codec';
import { noteFailedRecord } from '@threadfold/compiler';
import { describeOrigin, Exhausted } from '../failure.ts';
import type { Step } from '../plan.ts';
import { BatchSize } from '../storage/batch-size.ts';
import { Gatherer } from '../storage/gatherer.ts';
import { onCancelled, throwIfCancelled } from '../task/cancellation.ts';
import type { AnyFunction } from '../task/functions.ts';
import type { TaskScope } from '../task/scope.ts';
import type { InputRow } from '../task/skipped.ts';
import { type Call, Caller } from './calls.ts';

type AsyncStep = Extract<Step, { kind: 'mapAsync' }>;

/** What came of one record, or one batch. */
interface Outcome {
  results: unknown[];
  skipped?: [record: unknown, error: unknown][];
  /** Where the skipped record came from. */
  row?: InputRow;
  failure?: { error: unknown; item: unknown; batch: Batch | undefined; index: number };
}

/** The part of a task's memory in which results may wait behind a slow earlier call. */
const WAITING_SHARE = 1 / 16;
const OUTCOME_BYTES = 200;
/** For a `take`, which must not run far past what it needs. */
const WAITING_PER_CALL = 16;

/** Keeps up to `concurrency` calls in flight, and gives their results in input order. */
export async function* mapAsync(input: Batches, step: AsyncStep, scope: TaskScope): AsyncIterable<Batch> {
  const {
    batchSize,
    calls: { concurrency },
  } = step;
  const caller = new Caller(step.calls, step.origin, scope.host);
  const outcomeOf = outcomes(step, scope.functions.get(step.fn), caller);
  const gatherer = new Gatherer(new BatchSize(scope.longestBatch));
  const mostWaiting = scope.stopsEarly
    ? Math.max(concurrency, Math.min(concurrency * WAITING_PER_CALL, scope.longestBatch))
    : Infinity;
  /** By number. Those from `given` up to `started` that are not here are in flight. */
  const settled = new Map<number, [Outcome, bytes: number]>();
  let [given, started, waitingBytes, failed] = [0, 0, 0, false];
  let wake = () => {};
  const inFlight = () => started - given - settled.size;
  const change = () => new Promise<void>((resolve) => (wake = resolve));
  const start = async (item: unknown, batch: Batch | undefined, index: number) => {
    const number = started++;
    const outcome = await outcomeOf(item).catch(
      (error): Outcome => ({ results: [], failure: { error, item, batch, index } }),
    );
    if (outcome.skipped) outcome.row = { batch, index };
    const bytes = number === given ? 0 : OUTCOME_BYTES + heapSizeOf(outcome.results);
    settled.set(number, [outcome, bytes]);
    waitingBytes += bytes;
    failed ||= outcome.failure !== undefined;
    wake();
  };
  // After a failure nothing new starts: giving the results in turn reaches the error.
  const isFull = () =>
    failed ||
    inFlight() >= concurrency ||
    started - given >= mostWaiting ||
    waitingBytes > scope.memory.limit * WAITING_SHARE;
  function* ready(): Iterable<Batch> {
    throwIfCancelled();
    for (let next = settled.get(given); next; next = settled.get(given)) {
      const [{ results, skipped = [], row, failure }, bytes] = next;
      settled.delete(given++);
      waitingBytes -= bytes;
      if (failure?.batch) noteFailedRecord(failure.error, failure.item, failure.batch, failure.index);
      if (failure) throw step.calls.retries === undefined ? failure.error : new Exhausted(failure.error);
      for (const [record, error] of skipped) scope.skipped.byFunction(record, error, step.origin, row);
      for (const result of results) if (gatherer.add(result)) yield gatherer.take();
    }
  }

  const unsubscribe = onCancelled(() => caller.stop());
  try {
    for await (const [items, source] of itemsOf(input, batchSize)) {
      for (let index = 0; index < items.length; index++) {
        while (isFull()) {
          if (!settled.has(given)) await change();
          for (const batch of ready()) yield batch;
        }
        throwIfCancelled();
        void start(items[index], source, index);
      }
    }
    while (given < started) {
      if (!settled.has(given)) await change();
      for (const batch of ready()) yield batch;
    }
    yield* gatherer.rest();
  } finally {
    unsubscribe();
    // No call may run on into the worker's next task.
    caller.stop();
    while (inFlight() > 0) await change();
  }
}

/** The records of each batch, with that batch. With a `size`, lists of so many records instead. */
async function* itemsOf(input: Batches, size: number | undefined): AsyncIterable<[unknown[], Batch?]> {
  let list: unknown[] = [];
  for await (const batch of input) {
    if (size === undefined) yield [recordsOf(batch), batch];
    else {
      const full: unknown[][] = [];
      for (const record of recordsOf(batch)) {
        if (list.push(record) < size) continue;
        full.push(list);
        list = [];
      }
      yield [full];
    }
  }
  if (list.length > 0) yield [[list]];
}

function outcomes(
  { batchSize, skips, origin }: AsyncStep,
  fn: AnyFunction,
  caller: Caller,
): (item: unknown) => Promise<Outcome> {
  const maySkip = (error: unknown) => skips && !caller.isStopped && !(error instanceof ThreadfoldError);
  const ofRecord = async (record: unknown): Promise<Outcome> => {
    try {
      return { results: [await caller.call((call) => (call ? fn(record, call) : fn(record)))] };
    } catch (error) {
      if (!maySkip(error)) throw error;
      return { results: [], skipped: [[record, error]] };
    }
  };
  const listFrom = async (records: unknown[], call?: Call) => {
    // A copy, since the function may empty its list before it fails.
    const results = await fn([...records], call);
    if (typeof results === 'object' && results !== null && Symbol.iterator in results)
      return Promise.all(results as Iterable<unknown>);
    throw new ThreadfoldError(
      'NOT_ITERABLE',
      `The function of ${describeOrigin(origin)} returned ${show(results)}. Return an array of results, or [] for none.`,
    );
  };
  const ofBatch = async (records: unknown[]): Promise<Outcome> => {
    try {
      return { results: (await caller.call((call) => listFrom(records, call))) as unknown[] };
    } catch (error) {
      if (!maySkip(error)) throw error;
      if (records.length === 1) return { results: [], skipped: [[records[0], error]] };
      // Halving finds the records at fault, so that their neighbours are not lost with them.
      const middle = records.length >> 1;
      const halves = [await ofBatch(records.slice(0, middle)), await ofBatch(records.slice(middle))];
      return {
        results: halves.flatMap(({ results }) => results),
        skipped: halves.flatMap(({ skipped = [] }) => skipped),
      };
    }
  };
  return batchSize === undefined ? ofRecord : (records) => ofBatch(records as unknown[]);
}

/** Calls the function for each record, waiting for whatever promise it returns. Gives no records. */
export async function* foreach(input: Batches, fn: AnyFunction): AsyncIterable<Batch> {
  for await (const batch of input) {
    const records = recordsOf(batch);
    let index = 0;
    try {
      for (; index < records.length; index++) {
        throwIfCancelled();
        const result = fn(records[index]) as PromiseLike<unknown> | undefined;
        if (typeof result?.then === 'function') await result;
      }
    } catch (error) {
      throw noteFailedRecord(error, records[index], batch, index);
    }
  }
  yield* [];
}
