import { type Batch, batchOf, type Column, ColumnBuilder, grown, structOf } from '@threadfold/codec';
import type { BatchSize, Grouper } from '@threadfold/engine';

/** Subtracted from the sequence number of a timer's key, to put it before the elements that arrive under the watermark that fired it. */
export const TIMER_SEQUENCES = 2 ** 52;
/** The time of what happens only because the input has ended. */
export const END_OF_INPUT = Number.MAX_VALUE;

interface Losses {
  /** With the time of the first, and the watermark that it came under. */
  late?: { count: number; sequences: number[]; values: unknown[]; time: number; watermark: number };
  dropped: number;
  warning?: string;
}

/** What a result is: the value alone, or an object with these fields. */
export const Fields = { none: undefined, keyed: ['key', 'value'], windowed: ['key', 'start', 'end', 'value'] } as const;

// The numbers that are kept for each result.
const [WATERMARK, SEQUENCE, TIME, GROUP, START, END, WIDTH] = [0, 1, 2, 3, 4, 5, 6];

/**
 * The buffered results of an operator, in columns. Each has a sort key: the watermark or timer under which it was made, and
 * the sequence number of its element or key. Merging the workers' results by that gives the order of a single worker.
 */
export class Output {
  // These describe the results that come next.
  group = 0;
  watermark = -Infinity;
  sequence = 0;
  start = Number.NaN;
  end = Number.NaN;
  losses: Losses = { dropped: 0 };
  #length = 0;
  readonly #values = new ColumnBuilder();
  #numbers = new Float64Array(WIDTH * 1024);
  /** Results that are made only as there is room for them. */
  readonly #postponed: { results: Iterator<unknown>; numbers: Float64Array }[] = [];

  constructor(
    private readonly size: BatchSize,
    private readonly fields: readonly string[] | undefined,
  ) {}

  get isEmpty(): boolean {
    return this.#length === 0 && this.#postponed.length === 0;
  }

  get isFull(): boolean {
    return this.#length >= this.size.limit || this.#postponed.length > 0;
  }

  begin(group: number, watermark: number, sequence: number): void {
    this.group = group;
    this.watermark = watermark;
    this.sequence = sequence;
  }

  emit(value: unknown, time: number): void {
    this.#values.push(this.size.weighed(value));
    this.reserve(time);
  }

  /** Emits a result whose value `fill` gives later. Until then nothing else may be emitted. */
  reserve(time: number): void {
    const offset = this.#nextOffset();
    this.#describe(this.#numbers, offset, time);
  }

  fill(values: Column, length: number): void {
    this.#values.append(values, length);
  }

  emitAll(results: Iterable<unknown>, time: number): void {
    if (Array.isArray(results) && this.#postponed.length === 0) {
      for (const result of results) this.emit(result, time);
      return;
    }
    const numbers = new Float64Array(WIDTH);
    this.#describe(numbers, 0, time);
    this.#postponed.push({ results: results[Symbol.iterator](), numbers });
    this.#emitPostponed();
  }

  #nextOffset(): number {
    const offset = WIDTH * this.#length++;
    if (offset === this.#numbers.length) this.#numbers = grown(this.#numbers, offset + WIDTH);
    return offset;
  }

  #describe(numbers: Float64Array, offset: number, time: number): void {
    numbers[offset + WATERMARK] = this.watermark;
    numbers[offset + SEQUENCE] = this.sequence;
    numbers[offset + TIME] = time;
    numbers[offset + GROUP] = this.group;
    numbers[offset + START] = this.start;
    numbers[offset + END] = this.end;
  }

  #emitPostponed(): void {
    while (this.#postponed.length > 0 && this.#length < this.size.limit) {
      const { results, numbers } = this.#postponed[0];
      const { done, value } = results.next();
      if (done) this.#postponed.shift();
      else {
        const offset = this.#nextOffset();
        this.#numbers.set(numbers, offset);
        this.#values.push(this.size.weighed(value));
      }
    }
  }

  /** `count` is the number of elements that the value stands for. */
  late(value: unknown, time: number, count = 1): void {
    this.losses.late ??= { count: 0, sequences: [], values: [], time, watermark: this.watermark };
    this.losses.late.sequences.push(this.sequence);
    this.losses.late.values.push(value);
    this.losses.late.count += count;
  }

  /** `keys` turns the results' group ids back into keys. */
  take(keys: Grouper): { batch: Batch; watermarks: Float64Array; sequences: Float64Array; times: Float64Array } {
    this.#emitPostponed();
    const [length, values, fields] = [this.#length, this.#values.view(), this.fields];
    const numbers = (field: number) => everyNth(this.#numbers, field, length);
    const picked = fields && keys.pick(new Int32Array(numbers(GROUP)));
    const span = fields === Fields.windowed ? [numbers(START), numbers(END)] : [];
    const results = fields && picked ? structOf(fields, [picked, ...span, values]) : values;
    this.#values.clear();
    this.#length = 0;
    this.size.observe(length, values, picked);
    return {
      batch: batchOf(results, length),
      watermarks: numbers(WATERMARK),
      sequences: numbers(SEQUENCE),
      times: numbers(TIME),
    };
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
