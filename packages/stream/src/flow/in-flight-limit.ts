// Backpressure has two limits. Credits (exchange.ts) cap the bytes in flight on each channel, but buffers that are large
// enough for a fast sink would hold minutes of work for a slow one, and a barrier would queue behind all of it. So the sink
// also acknowledges each morsel, and a source stays only slightly ahead of those acknowledgements.

/** A source may be ahead of the sink by about what that has taken in this time. */
const LOOKAHEAD_MS = 500;

/** Travels with a morsel, and is sent back to its source when the morsel has reached the sink. */
export interface Ack {
  kind: 'ack';
  vertex: number;
  thread: number;
  /** In bytes or in records. */
  amount: number;
}

export class InFlightLimit {
  #morsels = 0;
  #amount = 0;
  #done = { amount: 0, at: 0 };

  /** `fewest` morsels may always be in flight. */
  constructor(
    private readonly from: Pick<Ack, 'vertex' | 'thread'>,
    private readonly fewest: number,
  ) {}

  get hasRoom(): boolean {
    return this.#morsels < this.fewest || this.#amount < this.#recentlyDone();
  }

  issue(amount: number): Ack {
    this.#morsels++;
    this.#amount += amount;
    return { kind: 'ack', ...this.from, amount };
  }

  acknowledge({ amount }: Ack): void {
    this.#morsels--;
    this.#amount -= amount;
    this.#done = { amount: this.#recentlyDone() + amount, at: performance.now() };
  }

  #recentlyDone(): number {
    return this.#done.amount * Math.exp((this.#done.at - performance.now()) / LOOKAHEAD_MS);
  }
}
