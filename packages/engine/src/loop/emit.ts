import type { Batches } from '@threadfold/codec';
import { mapBatches, through } from '../flow.ts';
import { asPairs } from '../pairs.ts';
import type { ElementStep } from '../plan.ts';
import { BatchSize } from '../storage/batch-size.ts';
import { Gatherer } from '../storage/gatherer.ts';
import type { TaskScope } from '../task/scope.ts';
import { Loop } from './loop.ts';
import { type ConsumerText, whole } from './source-text.ts';

const GIVES_PAIRS = new Set(['keyBy', 'mapValues', 'flatMapValues', 'pairs']);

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
  return {
    yields: true,
    before: 'const { keys, values, size } = sink;',
    each: (record) => `
      ${pairs && 'key' in record ? `keys.push(${record.key}); values.push(${record.value});` : `values.push(${whole(record)});`}
      if (values.length >= size.limit) yield sink.take();`,
    after: '',
  };
}
