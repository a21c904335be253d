import {
  type Batch,
  type Batches,
  batchOf,
  heapSizeOfColumn,
  recordsOf,
  show,
  ThreadfoldError,
} from '@threadfold/codec';
import { describeOrigin } from '../failure.ts';
import { isSync, type Operator } from '../flow.ts';
import type { Origin } from '../plan.ts';
import { BatchSize } from '../storage/batch-size.ts';
import { Gatherer } from '../storage/gatherer.ts';
import { Spool } from '../storage/spool.ts';
import type { AnyFunction } from '../task/functions.ts';
import { assertFits } from '../task/memory.ts';
import type { TaskScope } from '../task/scope.ts';

export function glom(origin: Origin): Operator {
  const all: unknown[] = [];
  let bytes = 0;
  return {
    push(batch) {
      const records = recordsOf(batch);
      bytes += heapSizeOfColumn(records, records.length, 8);
      assertFits(bytes, () => ({
        what: `A partition in ${describeOrigin(origin)}`,
        instead: 'Use mapPartitions or more partitions',
      }));
      for (const record of records) all.push(record);
      return undefined;
    },
    end: () => [batchOf([all])],
  };
}

/** Calls the function with a plain iterable. Asynchronous input has to be read to its end first. */
export function mapPartitions(input: Batches, fn: AnyFunction, origin: Origin, scope: TaskScope): Batches {
  if (isSync(input)) return callWith(input, fn, origin, scope);
  return (async function* () {
    const spool = new Spool(scope);
    for await (const batch of input) spool.add(batch);
    yield* callWith(spool, fn, origin, scope);
    spool.release();
  })();
}

function callWith(input: Iterable<Batch>, fn: AnyFunction, origin: Origin, scope: TaskScope): Batches {
  const records = new Records(input, origin);
  scope.onEnd(() => records.close());
  const result = fn(records);
  const gatherer = new Gatherer(new BatchSize(scope.longestBatch));

  function* gather(items: Iterable<unknown>): Iterable<Batch> {
    for (const item of items) if (gatherer.add(item)) yield gatherer.take();
    records.rethrow();
    yield* gatherer.rest();
  }
  async function* gatherAsync(): AsyncIterable<Batch> {
    const items = (await result) as AsyncIterable<unknown>;
    if (!isIterable(items)) {
      if (typeof items?.[Symbol.asyncIterator] !== 'function') throw notIterable(items, origin);
      for await (const item of items) if (gatherer.add(item)) yield gatherer.take();
    }
    yield* gather(isIterable(items) ? items : []);
  }
  return isIterable(result) ? gather(result) : gatherAsync();
}

function isIterable(value: unknown): value is Iterable<unknown> {
  return typeof (value as Iterable<unknown> | undefined)?.[Symbol.iterator] === 'function';
}

function notIterable(value: unknown, origin: Origin): ThreadfoldError {
  return new ThreadfoldError(
    'NOT_ITERABLE',
    `The function of ${describeOrigin(origin)} returned ${show(value)}. Return an array or another iterable, such as [result].`,
  );
}

/** The partition as the user's function sees it: an iterator that goes on where the last loop over it stopped. */
class Records implements IterableIterator<unknown> {
  readonly #batches: Iterator<Batch>;
  #records: unknown[] = [];
  #position = 0;
  #given = false;
  #looped = false;
  #ended = false;
  #failure: { error: unknown } | undefined;

  constructor(
    input: Iterable<Batch>,
    private readonly origin: Origin,
  ) {
    this.#batches = input[Symbol.iterator]();
  }

  [Symbol.iterator](): this {
    const again = this.#looped && this.#ended && this.#given;
    this.#looped = true;
    if (!again) return this;
    throw new ThreadfoldError(
      'PARTITION_READ_TWICE',
      `The function of ${describeOrigin(this.origin)} read its records a second time, but they pass only once. Keep them with [...records].`,
    );
  }

  next(): IteratorResult<unknown> {
    while (this.#position >= this.#records.length) if (!this.#pull()) return { done: true, value: undefined };
    return { done: false, value: this.#records[this.#position++] };
  }

  #pull(): boolean {
    try {
      const next = this.#batches.next();
      this.#given ||= this.#position > 0;
      this.#ended = next.done === true;
      this.#records = next.done ? [] : recordsOf(next.value);
      this.#position = 0;
      return !next.done;
    } catch (error) {
      this.#failure = { error };
      throw error;
    }
  }

  /** The user's function may have caught a failure of its input, and would then give a short result. */
  rethrow(): void {
    if (this.#failure) throw this.#failure.error;
  }

  close(): void {
    this.#batches.return?.();
  }
}
