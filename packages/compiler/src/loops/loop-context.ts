// The object that generated code knows as `loop`. A compiled loop leaves in it where and why it stopped, and plain code
// calls it to report errors, to iterate, and to time lambdas.
import type { AnyFunction } from '@threadfold/closure';
import { type Batch, type Column, show, ThreadfoldError } from '@threadfold/codec';
import { noteFailedRecord } from '../failed-record.ts';
import type { StepFindings } from './compiled-loop.ts';
import type { LoopStep, ResumePoint, StepCounters } from './types.ts';

/** In an analyzed job, so many first calls of a function are timed, and then one in so many. It is prime, as data may be periodic. */
const TIMED_CALLS = 31;
/** So many outputs of each step are kept, for the compiler to guess their types from. */
const OUTPUT_SAMPLES = 32;

export function notAPair(record: unknown, where: string): ThreadfoldError {
  return new ThreadfoldError(
    'NOT_A_PAIR',
    `${where} needs [key, value] pairs, but got ${show(record)}. Make pairs first, with keyBy or map.`,
  );
}

export class LoopContext {
  /** The items of the present record's `flatMap` that the compiled loop handled before it bailed out. */
  skips = 0;
  /** The results of the calls that it had made by then, for the record and for the present item (see called-steps.ts). */
  resume: { record?: ResumePoint; item?: ResumePoint } | undefined;
  /** Set if it stopped because such a call failed. */
  thrown: { error: unknown } | undefined;
  /** The records that it has left in a column, and whether it stopped only because that was full. */
  held = 0;
  column: Column = [];
  paused = false;
  /** The batch that is running, and the index in it of the record that the generated loop counts as 0. */
  protected batch: Batch | undefined;
  protected offset = 0;
  protected readonly findings: StepFindings = { refusals: [] };
  readonly #iterators: Iterator<unknown>[] = [];

  constructor(readonly steps: LoopStep[]) {}

  /** A task that stops early must still let a generator given to flatMap run its `finally`. */
  end(): void {
    for (const iterator of this.#iterators) iterator?.return?.();
  }

  failed(error: unknown, argument: unknown, index: number): unknown {
    return noteFailedRecord(error, argument, this.batch as Batch, this.offset + index);
  }

  skipped(step: number, error: unknown, argument: unknown, index: number): void {
    this.steps[step].skip?.(argument, error, this.batch, this.offset + index);
  }

  observe(step: number, value: unknown, keys: unknown[] = []): void {
    const all = this.findings.outputs ?? [];
    all[step] ??= { keys: [], values: [] };
    if (all[step].values.length >= OUTPUT_SAMPLES) return;
    all[step].keys.push(...keys);
    all[step].values.push(value);
  }

  isTimed(step: number): boolean {
    const calls = ++(this.steps[step].counters as StepCounters).calls;
    return calls <= TIMED_CALLS || calls % TIMED_CALLS === 0;
  }

  timed(step: number, argument: unknown): unknown {
    const [fn, counters] = [this.steps[step].fn as AnyFunction, this.steps[step].counters as StepCounters];
    const start = performance.now();
    const result = fn(argument);
    counters.callMs += (performance.now() - start) * (counters.calls <= TIMED_CALLS ? 1 : TIMED_CALLS);
    return result;
  }

  iterate(step: number, items: unknown): Iterator<unknown> {
    if (items instanceof Promise) throw this.promised(step, items);
    if (typeof (items as Iterable<unknown> | undefined)?.[Symbol.iterator] !== 'function') {
      throw new ThreadfoldError(
        'NOT_ITERABLE',
        `The function of ${this.steps[step].where()} returned ${show(items)}. Return an array or another iterable: [] for no records, [x] for one.`,
      );
    }
    this.#iterators[step] = (items as Iterable<unknown>)[Symbol.iterator]();
    return this.#iterators[step];
  }

  /** A record is skipped whole, so a generator must not fail after some of its items have gone on. */
  listed(items: unknown): unknown {
    const isLazy = !Array.isArray(items) && typeof Object(items)[Symbol.iterator] === 'function';
    return isLazy ? [...(items as Iterable<unknown>)] : items;
  }

  notAPair(step: number, record: unknown): Error {
    return notAPair(record, this.steps[step].where());
  }

  promised(step: number, promise: Promise<unknown>): Error {
    promise.catch(() => {});
    return new ThreadfoldError(
      'ASYNC_FUNCTION',
      `The function of ${this.steps[step].where()} returned a promise, which nothing would wait for. Do the asynchronous work in mapAsync, and use its results in the next step.`,
    );
  }
}
