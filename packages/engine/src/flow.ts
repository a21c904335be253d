import type { Batch, Batches } from '@threadfold/codec';
import { throwIfCancelled } from './task/cancellation.ts';

/** A step that is fed batches, so that it is written once for synchronous and asynchronous input. */
export interface Operator {
  push(batch: Batch): Iterable<Batch> | undefined;
  /** Whatever is left to give once the input has ended. */
  end(): Iterable<Batch>;
  /** Output that is only waiting for a batch to fill. It goes on ahead of an error, so batch sizes decide nothing. */
  waiting?(): Iterable<Batch>;
  /** Whether it wants no more input. */
  isDone?(): boolean;
}

/** An operator whose loop starts with some element steps. */
export interface StepConsumer extends Operator {
  /** Takes records that have already been through those steps, on another worker. */
  pushComputed(batch: Batch): Iterable<Batch> | undefined;
}

export function isSync<T>(items: Iterable<T> | AsyncIterable<T>): items is Iterable<T> {
  return Symbol.iterator in items;
}

/** The operator's output: lazy, and synchronous if the input is. A cancelled task stops at each batch in or out. */
export function through(input: Batches, operator: Operator): Batches {
  return isSync(input) ? throughSync(input, operator) : throughAsync(input, operator);
}

function* throughSync(input: Iterable<Batch>, operator: Operator): Iterable<Batch> {
  try {
    for (const batch of input) {
      throwIfCancelled();
      yield* untilCancelled(operator.push(batch));
      if (operator.isDone?.()) break;
    }
  } catch (error) {
    yield* untilCancelled(operator.waiting?.());
    throw error;
  }
  throwIfCancelled();
  yield* untilCancelled(operator.end());
}

async function* throughAsync(input: AsyncIterable<Batch>, operator: Operator): AsyncIterable<Batch> {
  try {
    for await (const batch of input) {
      throwIfCancelled();
      yield* untilCancelled(operator.push(batch));
      if (operator.isDone?.()) break;
    }
  } catch (error) {
    yield* untilCancelled(operator.waiting?.());
    throw error;
  }
  throwIfCancelled();
  yield* untilCancelled(operator.end());
}

function* untilCancelled(batches: Iterable<Batch> = []): Iterable<Batch> {
  for (const batch of batches) {
    throwIfCancelled();
    yield batch;
  }
}

export function mapBatches(input: Batches, change: (batch: Batch) => Batch): Batches {
  return through(input, { push: (batch) => [change(batch)], end: () => [] });
}

/** One input after another, each opened only when its turn has come. */
export function concat(openers: (() => Batches)[], sync: boolean): Batches {
  function* concatSync() {
    for (const open of openers) yield* open() as Iterable<Batch>;
  }
  async function* concatAsync() {
    for (const open of openers) yield* open();
  }
  return sync ? concatSync() : concatAsync();
}
