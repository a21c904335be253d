import { types } from 'node:util';
import { show, ThreadfoldError } from '@threadfold/codec';
import { describeOrigin } from '@threadfold/engine';
import type { NodeOf } from '../api/graph.ts';
import type { AnyFunction } from '../plan.ts';
import { blaming, type Chunk, type Receiver, type Stateful } from './chunk.ts';

/** The range of a Date. Within it, window bounds are exact. */
const LATEST = 8.64e15;

/** Gives elements their timestamps, and moves the watermark after each one. */
export class EventTime implements Receiver, Stateful {
  #watermark = -Infinity;
  #silence = 0;

  constructor(
    private readonly node: NodeOf<'eventTime'>,
    private readonly timeOf: AnyFunction,
    private readonly next: Receiver,
    readonly isWaiting: () => boolean,
  ) {}

  push({ values, watermark, idle }: Chunk): void {
    if (values.length > 0) {
      this.#silence = 0;
      this.next.push(blaming(this.node.origin, () => this.#stamp(values)));
    }
    if (watermark === Infinity) this.raise(watermark);
    else if (idle) this.#goIdle();
  }

  isFull(): boolean {
    return this.next.isFull();
  }

  raise(watermark: number): void {
    if (watermark <= this.#watermark) return;
    this.#watermark = watermark;
    this.#silence = 0;
    this.next.push({ values: [], watermark });
  }

  /** Time has passed in which the input was asked for elements and had none. */
  wait(elapsed: number): void {
    const before = this.#silence;
    this.#silence += elapsed;
    if (before < this.node.idleAfter && this.#silence >= this.node.idleAfter) this.#goIdle();
  }

  #goIdle(): void {
    if (this.#watermark < Infinity) this.next.push({ values: [], watermark: this.#watermark, idle: true });
  }

  #stamp(values: readonly unknown[]): Chunk {
    const { timeOf } = this;
    const lag = this.node.maxOutOfOrder + 1;
    const times = new Float64Array(values.length);
    const marks = new Float64Array(values.length);
    let watermark = this.#watermark;
    for (let i = 0; i < values.length; i++) {
      const given = timeOf(values[i]);
      const isPlain = typeof given === 'number' && Math.abs(given) <= LATEST;
      // Adding 0 turns -0 into 0, which would otherwise show as a session's start.
      const time = Math.floor(isPlain ? given : this.#fromDate(given, values[i])) + 0;
      times[i] = time;
      marks[i] = watermark;
      if (time - lag > watermark) watermark = time - lag;
    }
    this.#watermark = watermark;
    return { values, times, marks, watermark };
  }

  #fromDate(given: unknown, record: unknown): number {
    if (types.isDate(given) && !Number.isNaN(given.getTime())) return given.getTime();
    throw new ThreadfoldError(
      'INVALID_TIMESTAMP',
      `${describeOrigin(this.node.origin)} gave ${show(given)} as the time of ${show(record)}. Return a Date or milliseconds since 1970, or filter such records out first.`,
    );
  }

  save(): number {
    return this.#watermark;
  }

  load(watermark: number): void {
    this.#watermark = watermark;
  }
}
