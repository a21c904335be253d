import { type Batch, type Batches, recordsOf } from '@threadfold/codec';
import { BatchSize } from '../storage/batch-size.ts';
import { Gatherer } from '../storage/gatherer.ts';
import type { AnyFunction } from '../task/functions.ts';
import type { TaskScope } from '../task/scope.ts';

/** How many results, per call in flight, may wait behind a slow earlier one. */
const WAITING_PER_CALL = 16;

/** Keeps up to `concurrency` calls in flight, and gives their results in input order. */
export async function* mapAsync(
  input: Batches,
  fn: AnyFunction,
  concurrency: number,
  scope: TaskScope,
): AsyncIterable<Batch> {
  const gatherer = new Gatherer(new BatchSize(scope.longestBatch));
  const mostWaiting = Math.max(concurrency, Math.min(concurrency * WAITING_PER_CALL, scope.longestBatch));
  const results: Promise<unknown>[] = [];
  let inFlight = 0;
  let failed = false;
  let wake = () => {};
  const settle = (failure: boolean) => () => {
    failed ||= failure;
    inFlight--;
    wake();
  };

  try {
    for await (const batch of input) {
      for (const record of recordsOf(batch)) {
        while (inFlight >= concurrency) await new Promise<void>((resolve) => (wake = resolve));
        // After a failure nothing new starts: waiting for the results in turn reaches the error.
        while (failed || results.length >= mostWaiting) if (gatherer.add(await results.shift())) yield gatherer.take();
        const result = (async () => fn(record))();
        inFlight++;
        result.then(settle(false), settle(true));
        results.push(result);
      }
    }
    while (results.length > 0) if (gatherer.add(await results.shift())) yield gatherer.take();
    yield* gatherer.rest();
  } finally {
    // No call may run on into the worker's next task.
    await Promise.allSettled(results);
  }
}

/** Calls the function for each record, waiting for whatever promise it returns. Gives no records. */
export async function* foreach(input: Batches, fn: AnyFunction): AsyncIterable<Batch> {
  for await (const batch of input) {
    for (const record of recordsOf(batch)) {
      const result = fn(record) as PromiseLike<unknown> | undefined;
      if (typeof result?.then === 'function') await result;
    }
  }
  yield* [];
}
