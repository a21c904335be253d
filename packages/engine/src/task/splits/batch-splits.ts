// Shares slow lambdas with idle workers (see offer.ts). The task measures how long its element steps take for a record.
// If the rest of the present batch would take long, it is cut into splits. This works for every kind of input, such as
// a small file, a gzip file or the groups of a shuffle.
import { type Batch, sliceBatch } from '@threadfold/codec';
import type { WorkStealing } from '../../backend.ts';
import type { Operator, StepConsumer } from '../../flow.ts';
import type { ElementStep, Source } from '../../plan.ts';
import { joinFrames } from '../../storage/frames.ts';
import { noteSlice } from '../failure-context.ts';
import type { TaskScope } from '../scope.ts';
import { OfferedSplits, splitCountFor } from './offer.ts';
import { takeComputedMark } from './scan-splits.ts';

/** Sending a faster record to a helper and back would cost about as much as computing it. */
const FASTEST_RECORD_MS = 0.005;
/** Slow records are run in slices of this duration, so that the task soon notices a worker that has become idle. */
const SLICE_MS = 20;
/** Until the steps have run for this long, the time of a record mostly shows that their code is still cold. */
const WARM_UP_MS = 25;
const SLICE_GROWTH = 8;

/** Feeds the consumer, whose loop starts with these steps. It also takes the batches that helpers have computed for a scan. */
export function withBatchSplits(steps: ElementStep[], consumer: StepConsumer, scope: TaskScope): Operator {
  const splitter = new BatchSplitter(steps, consumer, scope);
  return {
    push: (batch) => (takeComputedMark(batch) ? consumer.pushComputed(batch) : splitter.push(batch)),
    end: () => consumer.end(),
    waiting: () => consumer.waiting?.() ?? [],
  };
}

class BatchSplitter {
  #maySplit: boolean;
  #sliceLength: number;
  #recordMs = 0;
  #totalMs = 0;

  constructor(
    private readonly steps: ElementStep[],
    private readonly consumer: StepConsumer,
    private readonly scope: TaskScope,
  ) {
    this.#maySplit = steps.some((step) => 'fn' in step && step.fn.kind === 'captured');
    this.#sliceLength = scope.task.splitting === 'from the first record' ? 1 : Infinity;
  }

  push(batch: Batch): Iterable<Batch> | undefined {
    return this.#maySplit ? this.#pushInSlices(batch) : this.consumer.push(batch);
  }

  *#pushInSlices(batch: Batch): Iterable<Batch> {
    for (let start = 0; start < batch.length; ) {
      const bounds = this.#boundsOfSplits(start, batch.length);
      const offer = bounds && this.#offer(batch, bounds);
      if (offer) return yield* this.#pushSplits(batch, bounds, offer);
      const end = Math.min(batch.length, start + this.#sliceLength);
      yield* this.#pushSlice(batch, start, end);
      start = end;
    }
  }

  /** Where each split starts, and the last one ends. Undefined if the rows are not worth offering. */
  #boundsOfSplits(start: number, end: number): number[] | undefined {
    if (!this.#maySplit || this.#recordMs < FASTEST_RECORD_MS || this.#totalMs < WARM_UP_MS) return undefined;
    const rows = end - start;
    const count = Math.min(rows, splitCountFor(rows * this.#recordMs, this.scope.stealing as WorkStealing));
    if (count < 2) return undefined;
    return Array.from({ length: count + 1 }, (_, n) => start + Math.floor((rows * n) / count));
  }

  #offer(batch: Batch, bounds: number[]): OfferedSplits | undefined {
    try {
      const sources = bounds.slice(1).map((end, n): Source => {
        const block = this.scope.codec.encode(sliceBatch(batch, bounds[n], end));
        return { kind: 'collection', payload: { id: 'split', bytes: joinFrames([block]) } };
      });
      return new OfferedSplits(sources, this.steps, this.scope);
    } catch {
      // Records that never leave their task need not be serializable.
      this.#maySplit = false;
      return undefined;
    }
  }

  *#pushSplits(batch: Batch, bounds: number[], offer: OfferedSplits): Iterable<Batch> {
    for (let n = 0; n + 1 < bounds.length; n++) {
      const stolen = offer.take(n);
      if (!stolen) yield* this.#pushSlice(batch, bounds[n], bounds[n + 1]);
      else for (const computed of stolen.batches) yield* this.consumer.pushComputed(computed) ?? [];
    }
    offer.withdraw();
    this.#maySplit = !offer.hasFailed;
  }

  *#pushSlice(batch: Batch, start: number, end: number): Iterable<Batch> {
    const rows = end - start;
    const slice = rows === batch.length ? batch : sliceBatch(batch, start, end);
    if (slice !== batch) noteSlice(this.scope.fileBatches, batch, slice, start);
    let [milliseconds, resumed] = [0, performance.now()];
    // The time that later operators spend on the output does not count.
    for (const output of this.consumer.push(slice) ?? []) {
      milliseconds += performance.now() - resumed;
      yield output;
      resumed = performance.now();
    }
    milliseconds += performance.now() - resumed;
    this.#totalMs += milliseconds;
    this.#recordMs = milliseconds / rows;
    const fitting = Math.min(Math.ceil(SLICE_MS / this.#recordMs), SLICE_GROWTH * rows);
    this.#sliceLength = this.#recordMs < FASTEST_RECORD_MS ? Infinity : fitting;
  }
}
