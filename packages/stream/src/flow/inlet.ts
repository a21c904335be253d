import type { Batch } from '@threadfold/codec';
import type { Portion } from '@threadfold/io';
import { type Chunk, NO_ELEMENTS, type Receiver, type Routine } from './chunk.ts';
import type { Lead } from './lead.ts';
import type { Cursor, Note } from './notes.ts';

/** What a source's reader has got. */
export interface Arrival {
  batch?: Batch;
  portion?: Portion;
  position: unknown;
  partition?: number;
  ended?: boolean;
  /** More follows at once, so this need not be sent on by itself. */
  continues?: boolean;
  skipped?: number;
  silence?: number;
  lag?: [partition: string, records: number];
  notes?: Note[];
}

/** Where a source's records enter, on a thread that reads it. */
export class Inlet {
  /** Of the partitions that are read here. A source without partitions is partition 0. */
  readonly cursors = new Map<number, Cursor>();
  /** Whether the source has been asked for more and has not answered. Only such time makes an input idle. */
  isWaiting = false;
  readonly #queue: Chunk[] = [];
  readonly #names: (string | undefined)[] = [];
  #partitions = 0;
  #turn = 0;

  constructor(
    readonly name: string,
    private readonly isPartitioned: boolean,
    private readonly next: Receiver,
    /** What lives on the main thread has small buffers instead. */
    readonly lead: Lead | undefined,
  ) {}

  get isEmpty(): boolean {
    return this.#queue.length === 0;
  }

  get hasRoom(): boolean {
    return this.isEmpty && this.lead?.hasRoom !== false;
  }

  /** Takes on the partitions that are new and `isOwn`. */
  assign(cursors: Cursor[], isOwn: (partition: number) => boolean): void {
    this.#partitions = cursors.length;
    for (const [partition, cursor] of cursors.entries()) {
      if (!isOwn(partition) || this.cursors.has(partition)) continue;
      this.cursors.set(partition, cursor);
      if (this.isPartitioned) this.signal({}, [partition]);
    }
  }

  push(arrival: Arrival): void {
    const {
      batch = NO_ELEMENTS,
      portion,
      position,
      partition = 0,
      ended = false,
      skipped,
      silence,
      lag,
      notes = [],
    } = arrival;
    const cursor = { position, ended };
    this.#names[partition] ??= lag?.[0];
    notes.push(
      { kind: 'read', source: this.name, partition, cursor, lag },
      { kind: 'counts', recordsIn: batch.length, dropped: skipped },
    );
    const amount = portion?.length ?? batch.length;
    if (this.lead && amount > 0) notes.push(this.lead.issue(amount));
    // The end has a chunk of its own, after the last watermark.
    if (ended && batch.length > 0) this.signal({ batch }, [partition]);
    this.cursors.set(partition, cursor);
    this.signal({ batch: ended ? NO_ELEMENTS : batch, portion, notes, silence, endsTurn: !arrival.continues }, [
      partition,
    ]);
  }

  end(): void {
    this.push({ position: this.cursors.get(0)?.position, ended: true });
  }

  signal(content: Partial<Chunk>, partitions: Iterable<number> = this.cursors.keys()): void {
    for (const index of partitions) {
      const watermark = this.cursors.get(index)?.ended ? Infinity : -Infinity;
      const partition: Chunk['partition'] = this.isPartitioned
        ? [index, this.#partitions, this.#names[index]]
        : undefined;
      this.#queue.push({ batch: NO_ELEMENTS, watermark, turn: this.#turn, endsTurn: true, partition, ...content });
      if (content.endsTurn !== false) this.#turn++;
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
