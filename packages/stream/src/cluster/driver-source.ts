// A source that the driver reads, or cuts into splits. It reads ahead while a batch runs, up to the size of the next batch.
import { setImmediate } from 'node:timers/promises';
import { columnOf, heapSizeOfColumn } from '@threadfold/codec';
import type { Arrival } from '../flow/source-subtask.ts';

/** What a line of a file is taken to have, so that splits and records can share one limit. */
const BYTES_PER_RECORD = 64;
/** Of the records and bytes that the driver holds itself. A split that an executor reads from its file takes none. */
const MOST_HELD_BYTES = 32 << 20;

export class DriverSource {
  /** Set once the source has thrown. What it gave before still counts. */
  failure: { error: unknown } | undefined;
  /** When its latest arrival came, by `performance.now()`. */
  arrivedAt = performance.now();
  /** Whether it has records that it cannot give yet, and so is not silent. */
  isHolding = false;
  #arrivals: Arrival[] = [];
  #records = 0;
  #bytes = 0;
  #hasEnded = false;
  #wake = () => {};

  /** `limit` gives the most records of a batch, and `changed` is called after each arrival. */
  constructor(
    source: AsyncIterable<Arrival>,
    position: unknown,
    private readonly limit: () => number,
    private readonly changed: () => void,
  ) {
    this.#read(source, position).catch((error) => {
      this.failure = { error };
      changed();
    });
  }

  get isEmpty(): boolean {
    return this.#arrivals.length === 0;
  }

  /** Whether waiting would add nothing to the next batch. */
  get isFull(): boolean {
    return (
      this.#hasEnded || this.failure !== undefined || this.#records >= this.limit() || this.#bytes >= MOST_HELD_BYTES
    );
  }

  take(): { arrivals: Arrival[]; records: number } {
    const taken = { arrivals: this.#arrivals, records: this.#records };
    [this.#arrivals, this.#records, this.#bytes] = [[], 0, 0];
    this.#wake();
    return taken;
  }

  async #read(source: AsyncIterable<Arrival>, start: unknown): Promise<void> {
    let last: Arrival = { position: start };
    for await (const arrival of source) {
      const { batch, split } = arrival;
      this.#records += split ? split.length / BYTES_PER_RECORD : (batch?.length ?? 0);
      if (batch && batch.kind !== 'range') this.#bytes += heapSizeOfColumn(columnOf(batch), batch.length, 8);
      this.#bytes += split?.bytes?.length ?? 0;
      this.#add({ ...arrival, continues: false });
      last = arrival;
      if (!arrival.continues) await setImmediate();
      while (this.isFull) await new Promise<void>((resolve) => (this.#wake = resolve));
    }
    this.#hasEnded = true;
    this.#add({ position: last.position, ended: true, lag: last.lag && [last.lag[0], 0] });
  }

  #add(arrival: Arrival): void {
    this.#arrivals.push(arrival);
    [this.arrivedAt, this.isHolding] = [performance.now(), arrival.isHolding === true];
    this.changed();
  }
}
