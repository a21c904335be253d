import { type Batch, type Batches, batchOf, pairsOf } from '@threadfold/codec';
import { mapBatches, through } from '../flow.ts';
import { asPairs, emptyColumn } from '../pairs.ts';
import type { ElementStep } from '../plan.ts';
import { BatchSize } from '../storage/batch-size.ts';
import type { TaskScope } from '../task/scope.ts';
import { Loop } from './loop.ts';
import { type ConsumerText, whole } from './source-text.ts';

const GIVES_PAIRS = new Set(['keyBy', 'mapValues', 'flatMapValues', 'pairs']);

/** Gathers records into batches of a fitting size. */
export class Gatherer {
  keys = emptyColumn();
  values = emptyColumn();

  constructor(readonly size: BatchSize) {}

  /** Tells whether the batch is now full. */
  add(value: unknown): boolean {
    return this.values.push(value) >= this.size.limit;
  }

  take(): Batch {
    const { keys, values } = this;
    this.keys = emptyColumn();
    this.values = emptyColumn();
    this.size.observe(values, keys.length > 0 ? keys : undefined);
    return keys.length > 0 ? pairsOf(keys, values) : batchOf(values);
  }

  rest(): Batch[] {
    return this.values.length > 0 ? [this.take()] : [];
  }
}

/** Runs element steps and gives their output in batches. The loop pauses at each, however much a `flatMap` makes. */
export function emit(input: Batches, steps: ElementStep[], scope: TaskScope): Batches {
  const last = steps.at(-1);
  if (!last) return input;
  if (steps.length === 1 && last.kind === 'pairs') return mapBatches(input, (batch) => asPairs(batch, last.origin));

  const pairs = GIVES_PAIRS.has(last.kind);
  const loop = new Loop(steps, { identity: 'emit', text: () => emitText(pairs) }, scope);
  const gatherer = new Gatherer(new BatchSize(scope.longestBatch));
  return through(input, { push: (batch) => loop.run(batch, gatherer), end: () => gatherer.rest() });
}

function emitText(pairs: boolean): ConsumerText {
  const load = 'keys = sink.keys, values = sink.values, limit = sink.size.limit';
  return {
    yields: true,
    before: `let ${load};`,
    each: (record) => `
      ${pairs && 'key' in record ? `keys.push(${record.key}); values.push(${record.value});` : `values.push(${whole(record)});`}
      if (values.length >= limit) { yield sink.take(); ${load}; }`,
    after: '',
  };
}
