import { type Consumer, Loop, type LoopStep } from '@threadfold/compiler';
import { describeOrigin } from '../failure.ts';
import type { ElementStep } from '../plan.ts';
import { identityOf } from '../task/functions.ts';
import type { TaskScope } from '../task/scope.ts';

export function liveSteps(steps: ElementStep[], scope: TaskScope): LoopStep[] {
  return steps.map((step) => ({
    kind: step.kind,
    fn: 'fn' in step ? scope.functions.get(step.fn) : undefined,
    identity: 'fn' in step ? identityOf(step.fn) : '',
    where: () => describeOrigin(step.origin),
  }));
}

export function loopOf(steps: LoopStep[], consumer: Consumer, scope: TaskScope): Loop {
  // A compiled loop runs ahead, and could meet an error beyond the records that a `take` needs.
  const loop = new Loop(steps, consumer, consumer.kind === 'emit' && scope.stopsEarly ? Infinity : scope.compileAfter);
  scope.onEnd(() => {
    scope.metrics.compiledRecords += loop.compiledRecords;
    loop.end();
  });
  return loop;
}
