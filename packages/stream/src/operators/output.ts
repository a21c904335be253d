import { type Batch, batchOf, ColumnBuilder, grown, structOf } from '@threadfold/codec';
import { type BatchSize, Grouper } from '@threadfold/engine';

/** Subtracted from a timer's rank, to put it before the elements that arrive under the watermark that fired it. */
export const TIMER_RANKS = 2 ** 52;
/** The time of what happens only because the input has ended. */
export const END_OF_INPUT = Number.MAX_VALUE;

interface Losses {
  /** With the time of the first, and the watermark that it came under. */
  late?: { sequences: number[]; values: unknown[]; time: number; watermark: number };
  dropped: number;
  warning?: string;
}

/** What a result is: the value alone, or an object with these fields. */
export const Fields = { none: undefined, keyed: ['key', 'value'], windowed: ['key', 'start', 'end', 'value'] } as const;

// A result's numbers.
const [AT, RANK, TIME, SLOT, START, END, WIDTH] = [0, 1, 2, 3, 4, 5, 6];

/**
 * What an operator has produced, in columns. Each result carries its cause: the watermark or timer `at` which it was
 * made, and the `rank` of the element or key. Sorting by these gives the order that a single worker would have produced.
 */
export class Output {
  /** Numbers the operator's keys. It may be replaced while there are no results. */
  keys = new Grouper();
  // Of the results that come next.
  at = -Infinity;
  rank = 0;
  slot = 0;
  start = Number.NaN;
  end = Number.NaN;
  /** Whether the elements at hand share no object with each other. */
  areInputsFresh = false;
  losses: Losses = { dropped: 0 };
  readonly #values = new ColumnBuilder();
  #numbers = new Float64Array(WIDTH * 1024);
  /** Results that are made only as there is room for them. */
  readonly #postponed: { results: Iterator<unknown>; numbers: Float64Array }[] = [];

  constructor(
    private readonly size: BatchSize,
    private readonly fields: readonly string[] | undefined,
  ) {}

  get isEmpty(): boolean {
    return this.#values.length === 0 && this.#postponed.length === 0;
  }

  get isFull(): boolean {
    return this.#values.length >= this.size.limit || this.#postponed.length > 0;
  }

  emit(value: unknown, time: number): void {
    const row = this.#add(value);
    this.#event(this.#numbers, row, time);
  }

  emitAll(results: Iterable<unknown>, time: number): void {
    if (Array.isArray(results) && this.#postponed.length === 0) {
      for (const result of results) this.emit(result, time);
      return;
    }
    const numbers = new Float64Array(WIDTH);
    this.#event(numbers, 0, time);
    this.#postponed.push({ results: results[Symbol.iterator](), numbers });
    this.#catchUp();
  }

  /** Gives the place of its numbers. */
  #add(value: unknown): number {
    const row = WIDTH * this.#values.length;
    if (row === this.#numbers.length) this.#numbers = grown(this.#numbers, row + WIDTH);
    this.#values.push(this.size.weighed(value));
    return row;
  }

  #event(numbers: Float64Array, row: number, time: number): void {
    numbers[row + AT] = this.at;
    numbers[row + RANK] = this.rank;
    numbers[row + TIME] = time;
    numbers[row + SLOT] = this.slot;
    numbers[row + START] = this.start;
    numbers[row + END] = this.end;
  }

  #catchUp(): void {
    while (this.#postponed.length > 0 && this.#values.length < this.size.limit) {
      const { results, numbers } = this.#postponed[0];
      const { done, value } = results.next();
      const row = done ? -1 : this.#add(value);
      if (done) this.#postponed.shift();
      else this.#numbers.set(numbers, row);
    }
  }

  late(value: unknown, time: number): void {
    this.losses.late ??= { sequences: [], values: [], time, watermark: this.at };
    this.losses.late.sequences.push(this.rank);
    this.losses.late.values.push(value);
  }

  /** The causes are given as `watermarks` and `sequences`. */
  take(): { batch: Batch; watermarks: Float64Array; sequences: Float64Array; times: Float64Array } {
    this.#catchUp();
    const [{ length }, values, fields] = [this.#values, this.#values.view(), this.fields];
    const numbers = (field: number) => everyNth(this.#numbers, field, length);
    const keys = fields && this.keys.pick(new Int32Array(numbers(SLOT)));
    const span = fields === Fields.windowed ? [numbers(START), numbers(END)] : [];
    const results = fields && keys ? structOf(fields, [keys, ...span, values]) : values;
    this.#values.clear();
    this.size.observe(length, values, keys);
    return { batch: batchOf(results, length), watermarks: numbers(AT), sequences: numbers(RANK), times: numbers(TIME) };
  }

  takeLosses(): Losses {
    const { losses } = this;
    this.losses = { dropped: 0 };
    return losses;
  }
}

function everyNth(numbers: Float64Array, field: number, length: number): Float64Array {
  const column = new Float64Array(length);
  for (let i = 0; i < length; i++) column[i] = numbers[WIDTH * i + field];
  return column;
}
