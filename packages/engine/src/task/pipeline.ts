import type { Batches, ScanContext } from '@threadfold/codec';
import { type AsColumns, optimizer } from '@threadfold/compiler';
import { type Operator, type StepConsumer, through } from '../flow.ts';
import { combine } from '../keyed/combine.ts';
import { markDistinct } from '../keyed/mark-distinct.ts';
import { sort } from '../keyed/sort.ts';
import { topK } from '../keyed/top-k.ts';
import { topKPerKey } from '../keyed/top-k-per-key.ts';
import { throwUnordered } from '../keyed/unordered.ts';
import {
  type ElementStep,
  isElementStep,
  isPositional,
  type Origin,
  type Pipeline,
  type Source,
  type Step,
} from '../plan.ts';
import { foreach, mapAsync } from '../steps/async.ts';
import { emit } from '../steps/emit.ts';
import { count, fold } from '../steps/fold.ts';
import { keyFilter, selectorOf } from '../steps/key-filters.ts';
import { liveSteps } from '../steps/loop.ts';
import { glom, mapPartitions } from '../steps/partition.ts';
import { pipe } from '../steps/pipe.ts';
import { checkedForOrder } from '../steps/reduction.ts';
import { measured } from './profiler.ts';
import type { TaskScope } from './scope.ts';
import { openSource } from './sources.ts';
import { withBatchSplits } from './splits/batch-splits.ts';
import { withScanSplits } from './splits/scan-splits.ts';

/** The partition's records. Element steps wait to be fused into the loop of whatever consumes them. */
export function openPipeline({ source, steps }: Pipeline, columns: AsColumns, scope: TaskScope): Batches {
  const others = steps.findIndex((step) => !isElementStep(step));
  const leading = (others < 0 ? steps : steps.slice(0, others)) as ElementStep[];
  const rulesOut =
    source.kind === 'scan' && scope.optimizes && scope.readLimit === Infinity
      ? optimizer?.rulingOut(liveSteps(leading, scope))
      : undefined;
  // What feeds a positional step, or a side of a zip, has to come in the same order whatever follows it.
  const scopes = [scope];
  for (const step of steps) if (isPositional(step)) scopes.unshift(scopes[0].withOwnMemory());
  const [first] = scopes;
  const openInput = (input: Pipeline, asColumns: AsColumns) =>
    openPipeline(input, asColumns, source.kind === 'zip' ? first.withOwnMemory() : first);
  const select = source.kind === 'scan' ? selectorOf(source, first) : undefined;
  const open = (part: Source, shouldStop?: ScanContext['shouldStop']) =>
    openSource(part, first, openInput, { rulesOut, select, shouldStop });
  let batches = measured([source], scope, () =>
    source.kind === 'scan' && scope.stealing ? withScanSplits(source, open, leading, scope) : open(source),
  );
  let waiting: ElementStep[] = [];
  for (const step of steps) {
    if (isPositional(step)) scopes.shift();
    if (isElementStep(step)) waiting.push(step);
    else {
      batches = measured([step], scope, () => apply(step, batches, waiting, scopes[0]));
      waiting = [];
    }
  }
  return emit(batches, waiting, columns, scope, splitting(waiting, scope));
}

function splitting(steps: ElementStep[], scope: TaskScope): (consumer: StepConsumer) => Operator {
  return (consumer) => (scope.stealing ? withBatchSplits(steps, consumer, scope) : consumer);
}

function apply(step: Exclude<Step, ElementStep>, input: Batches, before: ElementStep[], scope: TaskScope): Batches {
  const split = splitting(before, scope);
  const records = () => emit(input, before, 'none', scope);
  const pairs = (origin: Origin) => emit(input, [...before, { kind: 'pairs', origin }], 'all', scope, split);
  switch (step.kind) {
    case 'fold':
      return checkedForOrder(through(input, split(fold(before, step.reduction, scope))), step, scope);
    case 'count':
      return through(input, split(count(before, scope)));
    case 'combine':
      return checkedForOrder(through(input, split(combine(before, step.reduction, scope))), step, scope);
    case 'keyFilter':
      return through(
        step.key ? emit(input, before, 'trees', scope, split) : pairs(step.origin),
        keyFilter(step, scope),
      );
    case 'sort':
      return through(pairs(step.origin), sort(step.ascending, step.origin, scope));
    case 'topK':
      return through(pairs(step.origin), topK({ ...step, onUnordered: throwUnordered(step.origin) }, scope));
    case 'topKPerKey':
      return through(pairs(step.origin), topKPerKey({ ...step, onUnordered: throwUnordered(step.origin) }, scope));
    case 'markDistinct':
      return through(pairs(step.origin), markDistinct(step.origin, scope));
    case 'glom':
      return through(records(), glom(step.origin));
    case 'mapPartitions':
      return mapPartitions(records(), scope.functions.get(step.fn), step.origin, scope);
    case 'mapAsync':
      return mapAsync(records(), step, scope);
    case 'foreach':
      return foreach(records(), scope.functions.get(step.fn));
    case 'pipe':
      return pipe(records(), step, scope);
  }
}
