import { type Batches, type Column, columnOf, isTyped, type PairBatch, shred } from '@threadfold/codec';
import type { Reducing } from '@threadfold/compiler';
import { mapBatches } from '../flow.ts';
import { LawSampler } from '../laws/sampler.ts';
import type { Reduction, Step } from '../plan.ts';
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

/** Looks at the accumulators of a reduction whose values came in another order: `+` also joins strings. */
export function checkedForOrder(
  output: Batches,
  { kind, reduction }: Extract<Step, { reduction: Reduction }>,
  scope: TaskScope,
): Batches {
  const { commutes } = reduction;
  if (!commutes?.numbers || !scope.isRegrouped) return output;
  return mapBatches(output, (batch) => {
    const accumulators = kind === 'combine' ? (batch as PairBatch).values : columnOf(batch);
    scope.notes.needsOrder ||= !(numbersIn(shred(accumulators, batch.length)) <= commutes.numbers);
    return batch;
  });
}

/** How many numbers each value is. NaN if it is anything else. */
function numbersIn(column: Column): number {
  if (!isTyped(column)) return ArrayBuffer.isView(column) ? 1 : Number.NaN;
  if (column.type === 'parts') return column.parts.reduce((total: number, part) => total + numbersIn(part), 0);
  return column.type === 'nullable' && ArrayBuffer.isView(column.inner) ? 1 : Number.NaN;
}
