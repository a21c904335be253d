/** A source may be ahead of the sink by about what that has taken in this time. */
const LEAD_MS = 500;

/** Goes with a piece of a source, and is sent back to the reader once the piece has been worked through. */
export interface Slip {
  kind: 'slip';
  vertex: number;
  thread: number;
  /** In bytes or in records. */
  amount: number;
}

/**
 * How far a reader is ahead. A checkpoint waits for all that is under way, and buffers that are large enough for a
 * quick sink would hold minutes of work for a slow one.
 */
export class Lead {
  #pieces = 0;
  #amount = 0;
  #done = { amount: 0, at: 0 };

  /** `fewest` pieces may always be under way. */
  constructor(
    private readonly from: Pick<Slip, 'vertex' | 'thread'>,
    private readonly fewest: number,
  ) {}

  get hasRoom(): boolean {
    return this.#pieces < this.fewest || this.#amount < this.#lately();
  }

  issue(amount: number): Slip {
    this.#pieces++;
    this.#amount += amount;
    return { kind: 'slip', ...this.from, amount };
  }

  redeem({ amount }: Slip): void {
    this.#pieces--;
    this.#amount -= amount;
    this.#done = { amount: this.#lately() + amount, at: performance.now() };
  }

  #lately(): number {
    return this.#done.amount * Math.exp((this.#done.at - performance.now()) / LEAD_MS);
  }
}
