import { setImmediate } from 'node:timers/promises';
import { heapSizeOf, ThreadfoldError } from '@threadfold/codec';
import { describeOrigin, type Origin } from '@threadfold/engine';
import type { Library } from '../api/environment.ts';
import { captureCode } from '../api/user-code.ts';
import { invalid } from '../arguments.ts';
import { connections } from '../connectors.ts';
import { fileSources } from '../files/sources.ts';
import { type NodeOf, type StreamNode, sourceNode } from '../plan/nodes.ts';
import type { Source, SourceBatch } from '../types.ts';

// Whatever sc.stream was given, as a Source.

const MOST_RECORDS = 8192;
/** A synchronous source is read in batches that stay in the processor's cache and die young, many to a morsel. */
const SMALL_BATCH = 2048;
const BATCHES_PER_MORSEL = 16;
const MOST_BYTES = 1 << 20;
/** A batch that has taken this long goes out as it is. */
const PATIENCE_MS = 5;

export interface Input extends Source<unknown> {
  /** Lets go of an iterator, without waiting for one that is in the middle of a step. */
  release?(): void;
}

export type Batch = SourceBatch<unknown, unknown> & { continues?: boolean };

const started = new WeakSet<object>();

const isAsync = (input: unknown): input is AsyncIterable<unknown> =>
  typeof (input as AsyncIterable<unknown> | undefined)?.[Symbol.asyncIterator] === 'function';
const isSync = (input: unknown): input is Iterable<unknown> =>
  typeof (input as Iterable<unknown> | undefined)?.[Symbol.iterator] === 'function';

export function sourceOf(input: unknown, library: Library, origin: Origin, id?: string): StreamNode {
  const { read } = Object(input) as Source<unknown>;
  const [connection, splits] = [connections.get(input as object), fileSources.get(read) ?? library.rangeOf(input)];
  if (connection) {
    const code = captureCode(connection.settings, library, origin);
    return sourceNode(
      {
        input,
        code,
        reading: { from: 'partitions', connector: connection.connector, form: connection.rereading?.form },
      },
      origin,
      id,
    );
  }
  const isBounded = Array.isArray(input) || library.isRdd(input);
  if (typeof input !== 'string' && (isAsync(input) || isSync(input) || typeof read === 'function'))
    return sourceNode(
      { input, reading: splits ? { from: 'worker', splits } : { from: 'main', isBounded } },
      origin,
      id,
    );
  throw invalid(origin, 'its argument', 'an iterable, an async iterable, or a source such as lineSource(path)', input);
}

export function requireReplayable({ operator: { input, reading }, origin }: NodeOf<'source'>): void {
  if (Array.isArray(input) || reading.from !== 'main' || !(isAsync(input) || isSync(input))) return;
  throw new ThreadfoldError(
    'NOT_REPLAYABLE',
    `${describeOrigin(origin)} reads an iterable, which cannot be read again from a checkpoint. Use an array, sc.range, a file source, or an object with read(position); a live feed's read may ignore the position, but a restart then loses what came after the last checkpoint.`,
  );
}

/** Starts an async iterator at once: readline and a child's output lose what comes while nothing listens. */
export function inputOf({ operator: { input, reading }, origin }: NodeOf<'source'>): Input {
  if (reading.from !== 'main') return { read: () => [] };
  if (Array.isArray(input)) return { read: (position = 0) => inMorsels(slices(input, position as number)) };
  if (!isAsync(input) && !isSync(input)) {
    const source = input as Source<unknown>;
    return { read: (position, signal) => source.read(position, signal), commit: source.commit?.bind(source) };
  }
  const stream = input as { destroy?(): void; pipe?: unknown };
  if (started.has(input)) {
    throw new ThreadfoldError(
      'SOURCE_CONSUMED',
      `${describeOrigin(origin)} reads an iterator that has been used already. Make a new one for each run, or pass an array.`,
    );
  }
  const iterator = isAsync(input) ? input[Symbol.asyncIterator]() : input[Symbol.iterator]();
  if ((iterator as unknown) === input || stream.pipe) started.add(input);
  const first = isAsync(input) ? (Promise.resolve(iterator.next()) as Promise<IteratorResult<unknown>>) : undefined;
  // Reported when the source is read.
  first?.catch(() => {});
  return {
    read: (_, signal) =>
      first
        ? gathered(first, iterator as AsyncIterator<unknown>, signal)
        : inMorsels(drained(iterator as Iterator<unknown>)),
    release() {
      new Promise((resolve) => resolve(iterator.return?.())).catch(() => {});
      if (stream.pipe) stream.destroy?.();
    },
  };
}

/** Fewer records to a batch if they are big, so that reading ahead takes little memory. */
function limitFor(first: unknown): number {
  return Math.min(MOST_RECORDS, Math.ceil(MOST_BYTES / heapSizeOf(first)));
}

/** Looks at the clock only now and then, as that costs more than a fast source's step. */
function isOverdue(count: number, since: number): boolean {
  return (count <= 4 || (count & (count - 1)) === 0 || count % 256 === 0) && performance.now() - since > PATIENCE_MS;
}

function* inMorsels(batches: Iterable<Batch>): Generator<Batch> {
  let [count, since] = [0, performance.now()];
  for (const batch of batches) {
    const continues =
      batch.records.length === SMALL_BATCH && ++count < BATCHES_PER_MORSEL && performance.now() - since < PATIENCE_MS;
    yield { ...batch, continues };
    if (!continues) [count, since] = [0, performance.now()];
  }
}

function* slices(array: unknown[], from: number): Generator<Batch> {
  for (let position = from; position < array.length; ) {
    const records = Array.from(array.slice(position, position + Math.min(SMALL_BATCH, limitFor(array[position]))));
    position += records.length;
    yield { records, position };
  }
}

function* drained(iterator: Iterator<unknown>): Generator<Batch> {
  for (const filling = { count: 0, isDone: false }; !filling.isDone; ) {
    const records: unknown[] = new Array(SMALL_BATCH);
    try {
      fill(records, iterator, filling);
    } finally {
      // Also ahead of an error.
      records.length = filling.count;
      yield { records, position: undefined };
    }
  }
}

function fill(records: unknown[], iterator: Iterator<unknown>, filling: { count: number; isDone: boolean }): void {
  const since = performance.now();
  filling.count = 0;
  for (let count = 0, limit = 1; count < limit; ) {
    const step = iterator.next();
    filling.isDone = step.done === true;
    if (filling.isDone) return;
    records[count] = step.value;
    filling.count = ++count;
    if (count === 1) limit = Math.min(SMALL_BATCH, limitFor(step.value));
    if (isOverdue(count, since)) return;
  }
}

/** Whatever has arrived by the end of the event loop's turn is one batch, so a slow source waits for nothing. */
async function* gathered(
  first: Promise<IteratorResult<unknown>>,
  iterator: AsyncIterator<unknown>,
  signal: AbortSignal,
): AsyncGenerator<Batch> {
  let records: unknown[] = [];
  let ended = false;
  let wakeReader = () => {};
  let wakePuller = () => {};

  const pull = async () => {
    let limit = 1;
    let since = 0;
    for (let step = await first; !step.done; step = await iterator.next()) {
      if (records.push(step.value) === 1) {
        limit = limitFor(step.value);
        since = performance.now();
        wakeReader();
      }
      if (records.length >= limit) await new Promise<void>((resolve) => (wakePuller = resolve));
      else if (isOverdue(records.length, since)) {
        // A source that only ever waits for promises would keep the event loop from turning.
        await setImmediate();
        since = performance.now();
      }
      if (signal.aborted) return;
    }
  };
  const pulling = pull();
  const end = () => {
    ended = true;
    wakeReader();
  };
  pulling.then(end, end);

  while (!ended || records.length > 0) {
    if (records.length === 0) await new Promise<void>((resolve) => (wakeReader = resolve));
    await setImmediate();
    const batch = { records, position: undefined };
    records = [];
    wakePuller();
    yield batch;
  }
  await pulling;
}
