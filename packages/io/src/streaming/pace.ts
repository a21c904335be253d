/** A piece is about this much of the stream's time, so that a checkpoint has little to wait for behind a slow sink. */
const PIECE_MS = 100;
/** The first few pieces are taken at once, whatever the pace. */
const GROWTH = 1.25;
/** What is left of the past with each piece. */
const DECAY = 0.9;

/** Chooses the size of a source's next piece from how fast the last ones were taken. Each costs about a millisecond. */
export class Pace {
  size: number;
  #amount = 0;
  #ms = 0;
  #since = performance.now();

  constructor(
    private readonly smallest: number,
    private readonly largest: number,
  ) {
    this.size = smallest;
  }

  taken(amount: number): void {
    const now = performance.now();
    this.#amount = DECAY * this.#amount + amount;
    this.#ms = DECAY * this.#ms + now - this.#since;
    this.#since = now;
    const fitting = Math.min((PIECE_MS * this.#amount) / (this.#ms || 1), GROWTH * this.size, this.largest);
    this.size = Math.ceil(Math.max(this.smallest, fitting));
  }
}
