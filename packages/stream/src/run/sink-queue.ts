import { type Batch, recordsOf } from '@threadfold/codec';
import { inWrites, LONGEST_WRITE } from '../flow/sink-writer.ts';
import type { Sink } from '../types.ts';

/** Writes that may be waiting before the stream pauses. */
const MOST_PENDING = 2;
/** A sink gets no writes between its `prepare` and `commit`. So that the stream goes on while a checkpoint is stored, more may wait. */
const MOST_PENDING_DURING_COMMIT = 32;

/** A write that is this quick, or hardly slower than the sink's quickest, could have been longer at little cost. */
const [QUICK_WRITE_MS, HARDLY_SLOWER] = [50, 1.25];

/** Results that wait together for one call of `write`. */
interface Waiting {
  sink: Sink<unknown>;
  batches: Batch[];
  length: number;
}

/** Calls the sink and `onLate` one at a time, in order. */
export class SinkQueue {
  isCommitting = false;
  #pending = 0;
  isStopped = false;
  #last: Promise<void> = Promise.resolve();
  /** Set while the last call in the queue is a write that has not begun. */
  #waiting: Waiting | undefined;
  /** For each sink: the duration of its quickest write, and the length up to which its results are gathered. */
  readonly #paces = new Map<Sink<unknown>, { quickestMs: number; length: number }>();

  constructor(
    private readonly changed: () => void,
    private readonly failed: (error: unknown) => void,
  ) {}

  hasRoomFor(sink: object): boolean {
    return this.#pending < (this.isCommitting ? MOST_PENDING_DURING_COMMIT : MOST_PENDING) || this.#mayJoin(sink);
  }

  /**
   * Results join a write that is still waiting. Otherwise a sink whose cost is in each call, such as a request over a
   * network, would get ever smaller batches, since sources size theirs by how fast the sink takes them.
   */
  write(sink: Sink<unknown>, batch: Batch): void {
    if (this.#waiting && this.#mayJoin(sink) && this.#waiting.length + batch.length <= LONGEST_WRITE) {
      this.#waiting.batches.push(batch);
      this.#waiting.length += batch.length;
      return;
    }
    const waiting = { sink, batches: [batch], length: batch.length };
    void this.add(() => this.#deliver(waiting));
    this.#waiting = waiting;
  }

  #mayJoin(sink: object): boolean {
    const waiting = this.#waiting;
    return waiting?.sink === sink && waiting.length < (this.#paces.get(waiting.sink)?.length ?? 0);
  }

  async #deliver(waiting: Waiting): Promise<void> {
    if (this.#waiting === waiting) this.#waiting = undefined;
    const [{ sink, batches, length }, began] = [waiting, performance.now()];
    const writes = batches.length > 1 ? [batches.flatMap((batch) => recordsOf(batch))] : inWrites(batches[0]);
    for (const records of writes) if (!this.isStopped) await sink.write(records);
    const ms = performance.now() - began;
    const quickestMs = Math.min(ms, this.#paces.get(sink)?.quickestMs ?? Infinity);
    const isCheap = ms <= Math.max(QUICK_WRITE_MS, HARDLY_SLOWER * quickestMs);
    this.#paces.set(sink, { quickestMs, length: Math.min(LONGEST_WRITE / 2, isCheap ? 2 * length : length / 2) });
  }

  /** Resolves when the call is over or has been skipped. */
  add(call: () => unknown): Promise<void> {
    this.#pending++;
    this.#waiting = undefined;
    this.#last = this.#last.then(async () => {
      try {
        if (!this.isStopped) await call();
      } catch (error) {
        this.isStopped = true;
        this.failed(error);
      }
      this.#pending--;
      this.changed();
    });
    return this.#last;
  }

  /** Skips the calls that have not begun. Resolves when the current one is over. */
  stop(): Promise<void> {
    this.isStopped = true;
    return this.#last;
  }
}
