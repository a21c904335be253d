import type { Reducing } from '@threadfold/compiler';
import { LawSampler } from '../laws/sampler.ts';
import type { Reduction } from '../plan.ts';
import { identityOf } from '../task/functions.ts';
import type { TaskScope } from '../task/scope.ts';

/** A reduction with this task's own functions. */
export function liveReduction(plan: Reduction, scope: TaskScope): Reducing {
  const { functions } = scope;
  const sampler = LawSampler.for(plan);
  if (sampler) scope.samplers.push(sampler);
  const returns = scope.optimizes ? plan.returns : undefined;
  return {
    hasZero: plan.zero !== undefined,
    zero: plan.zero && functions.get(plan.zero),
    create: plan.create && functions.get(plan.create),
    add: functions.get(plan.add),
    mutates: plan.mutates,
    returns,
    sampler,
    identity: `${Boolean(plan.zero)} ${identityOf(plan.create)} ${identityOf(plan.add)} ${plan.mutates} ${JSON.stringify(returns)}`,
  };
}
