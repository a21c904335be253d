import { type Batch, batchOf, grown } from '@threadfold/codec';
import type { BatchSize } from '@threadfold/engine';

/** Subtracted from a timer's rank, to put it before the elements that arrive under the watermark that fired it. */
export const TIMER_RANKS = 2 ** 52;
/** The time of what happens only because the input has ended. */
export const END_OF_INPUT = Number.MAX_VALUE;

interface Losses {
  /** With the time of the first, and the watermark that it came under. */
  late?: { ranks: number[]; values: unknown[]; time: number; watermark: number };
  dropped: number;
  warning?: string;
}

/**
 * What an operator has produced. Each result carries its cause: the watermark or timer `at` which it was made, and
 * the `rank` of the element or key. Sorting by these gives the order that a single worker would have produced.
 */
export class Output {
  at = -Infinity;
  rank = 0;
  /** Whether the elements at hand share no object with each other. */
  areInputsFresh = false;
  losses: Losses = { dropped: 0 };
  #values: unknown[] = [];
  /** `at`, `rank` and the timestamp of each value. */
  #order = new Float64Array(3 * 1024);
  /** Results that are made only as there is room for them. */
  readonly #postponed: { results: Iterator<unknown>; at: number; rank: number; time: number }[] = [];

  constructor(private readonly size: BatchSize) {}

  get isFull(): boolean {
    return this.#values.length >= this.size.limit || this.#postponed.length > 0;
  }

  emit(value: unknown, time: number, at = this.at, rank = this.rank): void {
    const start = 3 * this.#values.length;
    if (start === this.#order.length) this.#order = grown(this.#order, start + 3);
    this.#values.push(this.size.weighed(value));
    this.#order[start] = at;
    this.#order[start + 1] = rank;
    this.#order[start + 2] = time;
  }

  emitAll(results: Iterable<unknown>, time: number): void {
    if (Array.isArray(results) && this.#postponed.length === 0) {
      for (const result of results) this.emit(result, time);
      return;
    }
    this.#postponed.push({ results: results[Symbol.iterator](), at: this.at, rank: this.rank, time });
    this.#catchUp();
  }

  #catchUp(): void {
    while (this.#postponed.length > 0 && this.#values.length < this.size.limit) {
      const first = this.#postponed[0];
      const { done, value } = first.results.next();
      if (done) this.#postponed.shift();
      else this.emit(value, first.time, first.at, first.rank);
    }
  }

  late(value: unknown, time: number): void {
    this.losses.late ??= { ranks: [], values: [], time, watermark: this.at };
    this.losses.late.ranks.push(this.rank);
    this.losses.late.values.push(value);
  }

  /** The causes are given as `marks` and `ranks`. */
  take(): { batch: Batch; marks: Float64Array; ranks: Float64Array; times: Float64Array } {
    this.#catchUp();
    const [values, order] = [this.#values, this.#order];
    const [marks, ranks, times] = [0, 1, 2].map((field) => {
      const column = new Float64Array(values.length);
      for (let i = 0; i < column.length; i++) column[i] = order[3 * i + field];
      return column;
    });
    this.#values = [];
    this.size.observe(values.length, values);
    return { batch: batchOf(values), marks, ranks, times };
  }

  takeLosses(): Losses {
    const { losses } = this;
    this.losses = { dropped: 0 };
    return losses;
  }
}
