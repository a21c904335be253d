// Runs one writer of a parallel sink. Elements end here. Only control events go on to the main thread, which commits.
//
// A writer prepares its output when a barrier passes. After a rebalance, the barrier passes through only one of the workers,
// so the source first sends each worker a chunk with `preparesOn`.
import { type Batch, recordsOf, show, sliceBatch, ThreadfoldError } from '@threadfold/codec';
import type { VertexOf } from '../plan/vertex.ts';
import type { ParallelSink, SinkWriter } from '../types.ts';
import { type Chunk, NO_ELEMENTS, type Receiver, type Routine } from './chunk.ts';
import { OperatorFailure, type TaskContext } from './task-context.ts';

const LONGEST_WRITE = 2048;

/** Objects are made only as a sink takes them, and not too many at once, so that they die young. */
export function* inWrites(batch: Batch): Iterable<unknown[]> {
  for (let start = 0; start < batch.length; start += LONGEST_WRITE)
    yield recordsOf(sliceBatch(batch, start, Math.min(batch.length, start + LONGEST_WRITE)));
}

export class WriterSubtask {
  #writer: SinkWriter<unknown> | undefined;
  #hasUnprepared = false;
  #call: Promise<void> | undefined;

  constructor(
    private readonly context: TaskContext,
    private readonly vertex: VertexOf<'write'>,
    private readonly next: Receiver,
  ) {}

  *push(chunk: Chunk): Routine {
    const [{ length }, events] = [chunk.batch, [...(chunk.events ?? [])]];
    if (length > 0) {
      // By the first element, the sink's `open` has discarded what an earlier attempt left.
      this.#writer ??= yield* this.#await(() => this.#createWriter());
      yield* this.#await(async () => {
        for (const records of inWrites(chunk.batch)) await this.#writer?.write(records);
      });
      this.#hasUnprepared = true;
      events.push({ kind: 'counts', recordsOut: length });
    }
    if (this.#hasUnprepared && (chunk.barrier || chunk.preparesOn !== undefined)) {
      this.#hasUnprepared = false;
      events.push({ kind: 'prepared', part: yield* this.#await(() => this.#writer?.prepare?.()) });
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

  async #createWriter(): Promise<SinkWriter<unknown>> {
    const { functions, self: partition, attempt } = this.context;
    const create = functions[this.vertex.code] as ParallelSink<unknown>['createWriter'];
    const writer = await create({ partition, attempt });
    if (typeof writer?.write === 'function') return writer;
    const message = `The sink's createWriter must return an object with a write method, but it returned ${show(writer)}.`;
    throw new ThreadfoldError('INVALID_ARGUMENT', message);
  }

  async close(): Promise<void> {
    await this.#call;
    await this.#writer?.close?.();
  }

  /** The thread's other routines go on meanwhile. */
  *#await<Result>(call: () => Result | Promise<Result>): Routine<Result> {
    let outcome: { result: Result } | { error: unknown } | undefined;
    this.#call = (async () => call())()
      .then(
        (result) => (outcome = { result }),
        (error) => (outcome = { error }),
      )
      .then(() => this.context.wake());
    while (!outcome) yield;
    if ('error' in outcome) throw new OperatorFailure(outcome.error, [this.vertex.origin]);
    return outcome.result;
  }
}
