import { type Consumer, Loop, type LoopStep } from '@threadfold/compiler';
import { describeOrigin } from '../failure.ts';
import type { ElementStep } from '../plan.ts';
import { identityOf } from '../task/functions.ts';
import type { TaskScope } from '../task/scope.ts';

/** A thread's first compilation costs many times what a later one does. */
let hasCompiled = false;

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
  const isPlain = !scope.optimizes || (consumer.kind === 'emit' && scope.stopsEarly);
  const loop = new Loop(steps, consumer, isPlain ? Infinity : scope.compileAfter >> (hasCompiled ? 3 : 0));
  scope.onEnd(() => {
    hasCompiled ||= loop.compiledRecords > 0;
    scope.metrics.compiledRecords += loop.compiledRecords;
    loop.end();
  });
  return loop;
}
