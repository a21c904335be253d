// Runs one writer of a parallel sink. Elements end here. Only control events go on to the main thread, which commits.
//
// A writer prepares its output when a barrier passes. After a rebalance, the barrier passes through only one of the workers,
// so the source first sends each worker a chunk with `prepares`.
import { type Batch, recordsOf, show, sliceBatch, ThreadfoldError } from '@threadfold/codec';
import type { VertexOf } from '../plan/vertex.ts';
import type { ParallelSink, SinkWriter } from '../types.ts';
import { type Chunk, NO_ELEMENTS, type Receiver, type Routine } from './chunk.ts';
import { OperatorFailure, type TaskContext } from './task-context.ts';

export const LONGEST_WRITE = 2048;

/** Objects are made only as a sink takes them, and not too many at once, so that they die young. */
export function* inWrites(batch: Batch): Iterable<unknown[]> {
  for (let start = 0; start < batch.length; start += LONGEST_WRITE)
    yield recordsOf(sliceBatch(batch, start, Math.min(batch.length, start + LONGEST_WRITE)));
}

export abstract class WriterSubtask {
  /** The id of the last barrier for which this writer has prepared. */
  protected lastBarrier = 0;
  #hasUnprepared = false;
  #call: Promise<void> | undefined;
  /** Whether it is waiting for a call of the sink's. */
  isCalling = false;

  constructor(
    protected readonly context: TaskContext,
    protected readonly vertex: VertexOf<'write'>,
    private readonly next: Receiver,
  ) {}

  protected abstract write(batch: Batch): Routine;
  protected abstract prepare(): Routine<unknown>;

  *push(chunk: Chunk): Routine {
    const [{ length }, events] = [chunk.batch, [...(chunk.events ?? [])]];
    if (length > 0) {
      yield* this.write(chunk.batch);
      this.#hasUnprepared = true;
      events.push({ kind: 'counts', recordsOut: length });
    }
    const barrier = chunk.barrier?.id ?? (this.vertex.rebalancedFrom.length > 0 ? chunk.prepares?.barrier : undefined);
    if (barrier !== undefined) {
      if (this.#hasUnprepared) events.push({ kind: 'prepared', sink: this.vertex.sink, part: yield* this.prepare() });
      [this.#hasUnprepared, this.lastBarrier] = [false, barrier];
    }
    yield* this.next({
      ...chunk,
      batch: NO_ELEMENTS,
      times: undefined,
      watermarks: undefined,
      sequences: undefined,
      events,
    });
  }

  async close(): Promise<void> {
    await this.#call;
  }

  /** The thread's other routines go on meanwhile. */
  protected *await<Result>(call: () => Result | Promise<Result>): Routine<Result> {
    let outcome: { result: Result } | { error: unknown } | undefined;
    this.isCalling = true;
    this.#call = (async () => call())()
      .then(
        (result) => (outcome = { result }),
        (error) => (outcome = { error }),
      )
      .then(() => this.context.wake());
    while (!outcome) yield;
    this.isCalling = false;
    if ('error' in outcome) throw new OperatorFailure(outcome.error, [this.vertex.origin]);
    return outcome.result;
  }
}

/** Calls the writer that the user's `createWriter` gives or, on a cluster, that of a connector. */
export class UserWriter extends WriterSubtask {
  #writer: SinkWriter<unknown> | undefined;

  protected *write(batch: Batch): Routine {
    // The sink's `open` must first discard what an earlier attempt has left.
    while (!this.context.sinkReady()) yield;
    this.#writer ??= yield* this.await(() => this.#createWriter());
    yield* this.await(async () => {
      for (const records of inWrites(batch)) await this.#writer?.write(records);
    });
  }

  protected prepare(): Routine<unknown> {
    return this.await(() => this.#writer?.prepare?.());
  }

  async #createWriter(): Promise<SinkWriter<unknown>> {
    const [{ functions, self: partition, attempt, microBatch }, { connector, code, sink }] = [
      this.context,
      this.vertex,
    ];
    if (connector && microBatch?.openWriter)
      return microBatch.openWriter(connector, functions[code], this.context.sinkReady()?.targets[sink]);
    const create = functions[code] as ParallelSink<unknown>['createWriter'];
    const writer = await create({ partition, attempt: microBatch?.writerAttempt ?? attempt });
    if (typeof writer?.write === 'function') return writer;
    const message = `The sink's createWriter must return an object with a write method, but it returned ${show(writer)}.`;
    throw new ThreadfoldError('INVALID_ARGUMENT', message);
  }

  override async close(): Promise<void> {
    await super.close();
    await this.#writer?.close?.();
  }
}
