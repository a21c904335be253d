import { type Batch, type Batches, columnOf } from '@threadfold/codec';
import type { AsColumns, LoopStep } from '@threadfold/compiler';
import { mapBatches, type Operator, type StepConsumer, through } from '../flow.ts';
import { asPairs } from '../pairs.ts';
import type { ElementStep } from '../plan.ts';
import { BatchSize } from '../storage/batch-size.ts';
import { Gatherer } from '../storage/gatherer.ts';
import { measured } from '../task/profiler.ts';
import type { TaskScope } from '../task/scope.ts';
import { liveSteps, loopOf } from './loop.ts';

const GIVES_PAIRS = new Set(['keyBy', 'mapValues', 'flatMapValues', 'pairs']);

/** Runs element steps and gives their output in batches. The loop pauses at each, however much a `flatMap` makes. */
export function emit(
  input: Batches,
  steps: ElementStep[],
  columns: AsColumns,
  scope: TaskScope,
  wrap = (consumer: StepConsumer): Operator => consumer,
): Batches {
  const last = steps.at(-1);
  if (!last) return input;
  if (steps.length === 1 && last.kind === 'pairs') return mapBatches(input, (batch) => asPairs(batch, last.origin));
  return measured(steps, scope, () => through(input, wrap(emitter(liveSteps(steps, scope), columns, scope))));
}

export function emitter(steps: LoopStep[], columns: AsColumns, scope: TaskScope, isHot = false): StepConsumer {
  const pairs = GIVES_PAIRS.has(steps[steps.length - 1].kind);
  const loop = loopOf(steps, { kind: 'emit', pairs, columns }, scope, isHot);
  const gatherer = new Gatherer(new BatchSize(scope.longestBatch), pairs);
  const checking = () => loopOf(steps.slice(-1), { kind: 'emit', pairs, columns }, scope);
  const rest = () => gatherer.rest();
  const push = (batch: Batch) => {
    // Objects that are made from a range would otherwise be built by the lambdas, only to be taken apart again.
    gatherer.holdsObjects = columns === 'all' && batch.kind === 'range';
    const selected = columns === 'all' ? loop.selected(batch) : undefined;
    return selected ? gatherer.addAll(selected, batch.length) : loop.run(batch, gatherer);
  };
  // A helper has not run the check for pairs that an operator adds after the user's steps.
  const pushComputed = (batch: Batch) =>
    pairs && batch.kind !== 'pairs' ? checking().run(batch, gatherer) : gatherer.addAll(columnOf(batch), batch.length);
  return { push, pushComputed, waiting: rest, end: rest };
}
