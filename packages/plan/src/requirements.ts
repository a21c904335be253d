// Works backwards from an action to the sources, to find what each node's consumers can observe of its records: which
// fields are read, and whether partitioning and order matter. Projection pushdown and the choice of a join's plan both
// rest on it.
import { type Demand, NOTHING, ofAnyItem, ofItem, union, WHOLE } from '@threadfold/codec';
import { isElementStep, isPositional, type Origin, type Reduction, type Ref, type Step } from '@threadfold/engine';
import { demandBefore, demandOfParameter, demandOfReducer, pair } from '@threadfold/ir';
import { stepHasPurity, stepsOf } from './analysis/stage.ts';
import { type ExtendedNode, isExtension } from './extension.ts';
import { dataFlow } from './functions.ts';
import type { PlanNode } from './node.ts';

export interface Requirement {
  /** The required fields. */
  demand: Demand;
  /**
   * What the result depends on. `records`: only on which records there are. `partitions`: also on the partition that
   * each is in. `order`: also on their order within a partition.
   */
  observes: 'records' | 'partitions' | 'order';
  /**
   * Set if a later step samples, numbers or zips the records by position. Every action must then give them in the same
   * order. Pruning or filtering could change whether a hash table spills, and so its order, so both are disabled.
   */
  isPositional?: boolean;
  /** Set if a filter or a join follows, whose conditions the optimizer may push down to here. */
  hasDownstreamFilter?: boolean;
  /** The step that needs whole records. */
  forcedBy?: Origin;
}

export const EVERYTHING: Requirement = { demand: WHOLE, observes: 'order' };
/** For an action that merges the partitions' results in a way that commutes. */
export const IN_ANY_ORDER: Requirement = { demand: WHOLE, observes: 'records' };

/** Whether the consumer can tell neither the records' partitions nor their order. */
export const isOrderInsensitive = ({ observes }: Requirement) => observes === 'records';

/** A requirement that satisfies both. Where they differ on what is observed, it assumes the most. */
export function mergeRequirements(a: Requirement, b: Requirement): Requirement {
  if (a === b) return a;
  return {
    ...a,
    demand: union(a.demand, b.demand),
    observes: a.observes === b.observes ? a.observes : 'order',
    isPositional: a.isPositional || b.isPositional,
    hasDownstreamFilter: a.hasDownstreamFilter || b.hasDownstreamFilter,
  };
}

/** What a node other than an exchange requires of one input. Unless the job `prunes`, that is every field. */
export function requirementOfInput(node: ExtendedNode, side: number, after: Requirement, prunes: boolean): Requirement {
  const required = requirementOf(node, side, after);
  return prunes ? required : { ...required, demand: WHOLE, forcedBy: undefined };
}

function requirementOf(node: ExtendedNode, side: number, after: Requirement): Requirement {
  const { operator } = node;
  const { demand, observes } = after;
  if (isExtension(operator)) return { ...after, demand: operator.demandOfInput(side, demand), observes: 'order' };
  const value = ofItem(demand, 1, 2);
  switch (operator.kind) {
    case 'step':
    case 'partitionSteps':
      return stepsOf(node as PlanNode).reduceRight((required, step) => beforeStep(step, required), after);
    case 'prefilter': {
      const read = operator.conditions.map(({ kind, fn }) =>
        demandOfParameter(fn, 0, kind === 'predicate' ? NOTHING : WHOLE),
      );
      return { ...after, demand: union(demand, ...read) };
    }
    case 'topKFilter':
      return { ...after, demand: union(demand, pair(WHOLE, NOTHING)) };
    case 'zip':
    case 'cartesian':
      return {
        ...after,
        demand: ofItem(demand, side, 2),
        observes: 'order',
        isPositional: operator.kind === 'zip' || after.isPositional,
      };
    case 'group': {
      const values = ofAnyItem(operator.flat ? value : ofItem(value, side, node.inputs.length));
      return intoHashTable({ ...after, demand: pair(WHOLE, values), observes: 'order' });
    }
    case 'join': {
      const isFiltering = operator.type === 'semi' || operator.type === 'anti';
      const required: Requirement = {
        ...after,
        demand: pair(WHOLE, isFiltering ? (side === 0 ? value : NOTHING) : ofItem(value, side, 2)),
        observes: observes === 'order' ? 'order' : 'partitions',
        hasDownstreamFilter: true,
      };
      return side === 1 || operator.type === 'anti' ? intoHashTable(required) : required;
    }
    default:
      return after;
  }
}

/** With all fields kept, a hash table spills alike in every action, so its inputs need no further restriction. */
function intoHashTable(required: Requirement): Requirement {
  return required.isPositional ? { ...required, demand: WHOLE, isPositional: false } : required;
}

function beforeStep(step: Step, after: Requirement): Requirement {
  // A reduction ahead of a sample or a zip keeps its accumulators unpruned, so that it spills alike in every action.
  const demand = demandOfStep(step, after.isPositional && 'reduction' in step ? WHOLE : after.demand);
  const required = {
    demand,
    observes: observedBefore(step, after.observes),
    isPositional: isPositional(step) || (after.isPositional && !('reduction' in step)),
    hasDownstreamFilter: after.hasDownstreamFilter || step.kind === 'filter',
  };
  if (demand !== WHOLE) return required;
  const origin =
    'reduction' in step ? step.reduction.origin : 'fn' in step && 'origin' in step ? step.origin : undefined;
  // A filter that passes whole records on to a step that needs them is not the cause.
  const isCause = !(after.demand === WHOLE && step.kind === 'filter') && demandOfStep(step, NOTHING) === WHOLE;
  return { ...required, forcedBy: origin && isCause ? origin : after.forcedBy };
}

function observedBefore(step: Step, after: Requirement['observes']): Requirement['observes'] {
  if (isElementStep(step)) return stepHasPurity(step, 'pure') ? after : 'order';
  // Which pair of a key is flagged depends on the order, but the count of flags does not.
  if (step.kind === 'markDistinct') return after;
  // The partial aggregates that a rule makes are exact in any order.
  if (step.kind === 'combine' && step.reduction.isPartial && step.reduction.add.kind === 'generated') return after;
  const commutes = 'reduction' in step && commutesAsNumbers(step.reduction) && stepHasPurity(step, 'repeatable');
  if (step.kind === 'combine' && commutes) return step.reduction.isPartial ? 'records' : 'partitions';
  return step.kind === 'count' || commutes ? (after === 'records' ? after : 'partitions') : 'order';
}

const commutesAsNumbers = ({ commutes }: Reduction) => (commutes?.numbers ?? 0) > 0;

function demandOfStep(step: Step, after: Demand): Demand {
  // `onError: 'skip'` logs or saves the bad record, with all of its fields.
  if ('skips' in step && step.skips) return WHOLE;
  if (isElementStep(step))
    return demandBefore(step.kind, (result) => ('fn' in step ? demandOfFunctionRef(step.fn, 0, result) : WHOLE), after);
  const value = ofItem(after, 1, 2);
  switch (step.kind) {
    case 'count':
      return NOTHING;
    case 'fold':
      return demandOfValues(step.reduction, after);
    case 'combine':
      return pair(WHOLE, demandOfValues(step.reduction, value));
    case 'sort':
    case 'topK':
      return pair(WHOLE, value);
    case 'topKPerKey':
      return pair(WHOLE, pair(WHOLE, value));
    case 'markDistinct':
      return pair(WHOLE, pair(WHOLE, ofItem(value, 1, 2)));
    case 'glom':
      return ofAnyItem(after);
    case 'mapAsync': {
      const demand = demandOfFunctionRef(step.fn, 0, WHOLE);
      return step.batchSize === undefined ? demand : ofAnyItem(demand);
    }
    case 'foreach':
      return demandOfFunctionRef(step.fn, 0, WHOLE);
    default:
      return WHOLE;
  }
}

/** What a reduction reads of its values, given what is read of its final accumulator. */
function demandOfValues(reduction: Reduction, given: Demand): Demand {
  const { zero, create, add, check } = reduction;
  const fn = dataFlow(add);
  // Tasks verify at run time that a commutative reduction's accumulator holds only numbers, so it is not pruned.
  let result = commutesAsNumbers(reduction) ? WHOLE : given;
  // The associativity check calls `merge`. If it is `direct`, it also passes raw values as accumulators.
  if (check)
    result = union(result, ...([0, 1] as const).map((n) => demandOfReducer(dataFlow(check.merge), n, result, true)));
  const merges = check?.direct === true;
  const accumulator = union(result, demandOfReducer(fn, 0, result, merges));
  const added = fn ? demandOfReducer(fn, 1, result, merges) : demandOfFunctionRef(add, 1, WHOLE);
  if (create) return union(added, demandOfFunctionRef(create, 0, accumulator));
  return union(added, zero && !merges ? NOTHING : accumulator);
}

function demandOfFunctionRef(ref: Ref, index: number, result: Demand): Demand {
  if (ref.kind === 'builtin') {
    // `inCell` is the filter of `sample` and `randomSplit`, and `numbering` is the map of `zipWithIndex`.
    if (ref.name === 'inCell') return NOTHING;
    if (ref.name === 'numbering') return ofItem(result, 0, 2);
    if (ref.name === 'aggregatorAdd' || ref.name === 'aggregatorCreate')
      return demandOfFunctionRef(ref.refs.at(-1) as Ref, 0, WHOLE);
  }
  return demandOfParameter(dataFlow(ref), index, result);
}
