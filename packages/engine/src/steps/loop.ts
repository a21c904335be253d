import { type Consumer, Loop, type LoopStep } from '@threadfold/compiler';
import { describeOrigin } from '../failure.ts';
import type { ElementStep } from '../plan.ts';
import { newJsonParser } from '../task/connectors.ts';
import { identityOf } from '../task/functions.ts';
import type { TaskScope } from '../task/scope.ts';

export function liveSteps(steps: ElementStep[], scope: TaskScope): LoopStep[] {
  return steps.map((step): LoopStep => {
    const { kind, origin } = step;
    const where = () => describeOrigin(origin);
    const counters = scope.profiler?.profileOf(step);
    if (!('fn' in step)) return { kind, identity: '', where, counters };
    const skip: LoopStep['skip'] = step.skips
      ? (record, error, batch, index) => scope.skipped.byFunction(record, error, origin, { batch, index })
      : undefined;
    return {
      kind,
      fn: scope.functions.get(step.fn),
      identity: `${identityOf(step.fn)}${skip ? ' skips' : ''}${counters ? ' counted' : ''}`,
      where,
      skip,
      counters,
    };
  });
}

/** A loop that `isHot` takes over steps that have had many records already, so it is compiled at once. */
export function loopOf(steps: LoopStep[], consumer: Consumer, scope: TaskScope, isHot = false): Loop {
  // A compiled loop runs ahead, and could meet an error beyond the records that a `take` needs.
  const compileAfter = consumer.kind === 'emit' && scope.stopsEarly ? Infinity : scope.compileAfter;
  const loop = new Loop(steps, consumer, isHot && compileAfter < Infinity ? 0 : compileAfter, newJsonParser);
  scope.profiler?.addLoop(loop, 'reduction' in consumer);
  scope.onEnd(() => {
    scope.metrics.compiledRecords += loop.compiledRecords;
    loop.end();
  });
  return loop;
}
