/** Results go to the main thread in parts of about this many, however many windows one watermark closes. */
const PART_SIZE = 1 << 13;

/** Subtracted from a timer's rank, to put it before the elements that arrive under the watermark that fired it. */
export const TIMER_RANKS = 2 ** 52;
/** The time of what happens only because the input has ended. */
export const END_OF_INPUT = Number.MAX_VALUE;

/**
 * What an operator has produced. Each result carries its cause: the watermark or timer `at` which it was made, and
 * the `rank` of the element or key. Sorting by these gives the order that a single worker would have produced.
 */
export class Output {
  at = -Infinity;
  rank = 0;
  values: unknown[] = [];
  /** `at`, `rank` and the timestamp of each value. */
  order: number[] = [];
  lateRanks: number[] = [];
  lateValues: unknown[] = [];
  dropped = 0;

  get isFull(): boolean {
    return this.values.length >= PART_SIZE;
  }

  emit(value: unknown, time: number): void {
    this.values.push(value);
    this.order.push(this.at, this.rank, time);
  }

  late(value: unknown): void {
    this.lateRanks.push(this.rank);
    this.lateValues.push(value);
  }

  clear(): void {
    this.values = [];
    this.order = [];
    this.lateRanks = [];
    this.lateValues = [];
    this.dropped = 0;
  }
}
