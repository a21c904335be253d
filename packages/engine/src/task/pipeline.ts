import type { Batches } from '@threadfold/codec';
import { through } from '../flow.ts';
import { combine } from '../keyed/combine.ts';
import { sort } from '../keyed/sort.ts';
import { emit } from '../loop/emit.ts';
import { count, fold } from '../loop/fold.ts';
import type { ElementStep, Pipeline, Step } from '../plan.ts';
import { foreach, mapAsync } from '../steps/async.ts';
import { glom, mapPartitions } from '../steps/partition.ts';
import { pipe } from '../steps/pipe.ts';
import type { TaskScope } from './scope.ts';
import { openSource } from './sources.ts';

/** The partition's records. Element steps wait to be fused into the loop of whatever consumes them. */
export function openPipeline({ source, steps }: Pipeline, scope: TaskScope): Batches {
  let batches = openSource(source, scope, (input) => openPipeline(input, scope));
  let waiting: ElementStep[] = [];
  for (const step of steps) {
    if (isElementStep(step)) waiting.push(step);
    else {
      batches = apply(step, batches, waiting, scope);
      waiting = [];
    }
  }
  return emit(batches, waiting, scope);
}

const ELEMENT_KINDS = new Set([
  'map',
  'filter',
  'flatMap',
  'keyBy',
  'mapValues',
  'flatMapValues',
  'keys',
  'values',
  'pairs',
]);

function isElementStep(step: Step): step is ElementStep {
  return ELEMENT_KINDS.has(step.kind);
}

function apply(step: Exclude<Step, ElementStep>, input: Batches, before: ElementStep[], scope: TaskScope): Batches {
  const records = () => emit(input, before, scope);
  switch (step.kind) {
    case 'fold':
      return through(input, fold(before, step.reduction, scope));
    case 'count':
      return through(input, count(before, scope));
    case 'combine':
      return through(input, combine(before, step.reduction, scope));
    case 'sort':
      return through(
        emit(input, [...before, { kind: 'pairs', origin: step.origin }], scope),
        sort(step.ascending, step.origin, scope),
      );
    case 'glom':
      return through(records(), glom(step.origin));
    case 'mapPartitions':
      return mapPartitions(records(), scope.functions.get(step.fn), step.origin, scope);
    case 'mapAsync':
      return mapAsync(records(), scope.functions.get(step.fn), step.concurrency, scope);
    case 'foreach':
      return foreach(records(), scope.functions.get(step.fn));
    case 'pipe':
      return pipe(records(), step, scope);
  }
}
