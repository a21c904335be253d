import type { Batch } from '@threadfold/codec';
import type { FolderChanges, RawSplit } from '@threadfold/io';
import type { Cursor } from '../state/stream-progress.ts';
import { type Barrier, type Chunk, NO_ELEMENTS, type Receiver, type Routine } from './chunk.ts';
import type { ControlEvent } from './control-events.ts';
import type { InFlightLimit } from './in-flight-limit.ts';

/** What a source's reader has got. */
export interface Arrival {
  batch?: Batch;
  split?: RawSplit;
  position: unknown;
  /** In place of the position, for a followed folder. */
  changes?: FolderChanges;
  /** Until the next arrival, the source has records that it cannot give yet, and so is not silent. */
  isHolding?: boolean;
  /** Until its next arrival, the partition must not hold back the watermark, whatever `idleAfter` is. */
  isIdle?: boolean;
  partition?: number;
  ended?: boolean;
  /** More follows at once, so this need not be sent on by itself. */
  continues?: boolean;
  skipped?: number;
  silence?: number;
  /** How much of a partition or a path is still to be read. */
  lag?: [input: string, amount: number];
  events?: ControlEvent[];
}

/** Where a source's records enter, on a thread that reads it. */
export class SourceSubtask {
  /** Of the partitions that are read here. A source without partitions is partition 0. */
  readonly cursors = new Map<number, Cursor>();
  /** Whether the source has been asked for more and has not answered. Only such time makes an input idle. */
  isWaiting = false;
  isHolding = false;
  readonly #queue: Chunk[] = [];
  readonly #names: (string | undefined)[] = [];
  readonly #idle: (boolean | undefined)[] = [];
  /** The partition of the last chunk, if that said that another would follow. */
  #burst: number | undefined;
  #partitions = 0;
  #morsel = 0;
  #blockedSince: number | undefined;
  #blockedMs = 0;
  #sampledAt = performance.now();

  constructor(
    readonly name: string,
    private readonly isPartitioned: boolean,
    private readonly next: Receiver,
    /** Unset on the main thread, whose channels have so few credits that they bound a source well enough. */
    readonly inFlight: InFlightLimit | undefined,
  ) {}

  get isEmpty(): boolean {
    return this.#queue.length === 0;
  }

  get hasRoom(): boolean {
    return this.isEmpty && this.inFlight?.hasRoom !== false;
  }

  /** Takes on the partitions that are new and `isOwn`. */
  assign(cursors: Cursor[], isOwn: (partition: number) => boolean): void {
    this.#partitions = cursors.length;
    for (const [partition, cursor] of cursors.entries()) {
      if (!isOwn(partition) || this.cursors.has(partition)) continue;
      this.cursors.set(partition, cursor);
      if (this.isPartitioned || cursor.ended) this.signal({}, [partition]);
    }
  }

  /** `inBurst` promises another `push`, or else `endBurst`, before the thread next waits for its source. */
  push(arrival: Arrival, inBurst = false): void {
    const {
      batch = NO_ELEMENTS,
      split,
      position,
      partition = 0,
      ended = false,
      skipped,
      silence,
      lag,
      events = [],
    } = arrival;
    const cursor = { position, ended };
    this.isHolding = arrival.isHolding === true;
    this.#idle[partition] = arrival.isIdle;
    this.#names[partition] ??= lag?.[0];
    events.push(
      { kind: 'read', source: this.name, partition, cursor, lag, changes: arrival.changes },
      { kind: 'counts', recordsIn: batch.length, dropped: skipped },
    );
    const amount = split?.length ?? batch.length;
    if (this.inFlight && amount > 0) events.push(this.inFlight.issue(amount));
    // The end has a chunk of its own, after the last watermark.
    if (ended && batch.length > 0) this.signal({ batch }, [partition]);
    this.cursors.set(partition, cursor);
    // A source that must wait for acknowledgements would get none while a union waits for it.
    const isFollowed = inBurst && this.inFlight?.hasRoom !== false;
    this.#burst = isFollowed ? partition : undefined;
    this.signal(
      { batch: ended ? NO_ELEMENTS : batch, split, events, silence, isFollowed, endsMorsel: !arrival.continues },
      [partition],
    );
  }

  endBurst(): void {
    if (this.#burst !== undefined) this.signal({}, [this.#burst]);
    this.#burst = undefined;
  }

  end(): void {
    const [name] = this.#names;
    this.push({
      position: this.cursors.get(0)?.position,
      ended: true,
      lag: name === undefined ? undefined : [name, 0],
    });
  }

  /** `writers` is the number of workers that have to be told separately to prepare their writers. See sink-writer.ts. */
  sendBarrier(barrier: Barrier, writers: number): void {
    for (let worker = 0; worker < writers; worker++) this.signal({ prepares: { worker, barrier: barrier.id } });
    this.signal({ barrier });
  }

  /** The share of the time since the last call for which it was waiting to pass something on. */
  sampleBackpressure(): number {
    const now = performance.now();
    const share = (this.#blockedMs + now - (this.#blockedSince ?? now)) / (now - this.#sampledAt || 1);
    [this.#blockedMs, this.#sampledAt] = [0, now];
    if (this.#blockedSince !== undefined) this.#blockedSince = now;
    return Math.min(1, share);
  }

  /** Is called whenever the thread has done all that it can. */
  noteIfBlocked(isPaused: boolean): void {
    if (isPaused || !this.hasRoom) this.#blockedSince ??= performance.now();
    else if (this.#blockedSince !== undefined) {
      this.#blockedMs += performance.now() - this.#blockedSince;
      this.#blockedSince = undefined;
    }
  }

  signal(content: Partial<Chunk>, partitions: Iterable<number> = this.cursors.keys()): void {
    for (const index of partitions) {
      const watermark = this.cursors.get(index)?.ended ? Infinity : -Infinity;
      const partition: Chunk['partition'] = this.isPartitioned
        ? [index, this.#partitions, this.#names[index]]
        : undefined;
      this.#queue.push({
        batch: NO_ELEMENTS,
        watermark,
        morsel: this.#morsel,
        endsMorsel: true,
        partition,
        idle: this.#idle[index],
        ...content,
      });
      if (content.endsMorsel !== false) this.#morsel++;
    }
  }

  *run(): Routine {
    if (this.isEmpty) return yield;
    try {
      yield* this.next(this.#queue[0]);
    } finally {
      this.#queue.shift();
    }
  }
}
