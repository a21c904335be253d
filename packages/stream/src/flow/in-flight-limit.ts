/** A source may be ahead of the sink by about what that has taken in this time. */
const LOOKAHEAD_MS = 500;

/** Goes with a piece of a source, and is sent back to the reader once the piece has been worked through. */
export interface Ack {
  kind: 'ack';
  vertex: number;
  thread: number;
  /** In bytes or in records. */
  amount: number;
}

/**
 * How far a reader is ahead. A checkpoint waits for all that is under way, and buffers that are large enough for a
 * quick sink would hold minutes of work for a slow one.
 */
export class InFlightLimit {
  #pieces = 0;
  #amount = 0;
  #done = { amount: 0, at: 0 };

  /** `fewest` pieces may always be under way. */
  constructor(
    private readonly from: Pick<Ack, 'vertex' | 'thread'>,
    private readonly fewest: number,
  ) {}

  get hasRoom(): boolean {
    return this.#pieces < this.fewest || this.#amount < this.#lately();
  }

  issue(amount: number): Ack {
    this.#pieces++;
    this.#amount += amount;
    return { kind: 'ack', ...this.from, amount };
  }

  acknowledge({ amount }: Ack): void {
    this.#pieces--;
    this.#amount -= amount;
    this.#done = { amount: this.#lately() + amount, at: performance.now() };
  }

  #lately(): number {
    return this.#done.amount * Math.exp((this.#done.at - performance.now()) / LOOKAHEAD_MS);
  }
}
