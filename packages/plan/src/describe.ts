// Prints plan nodes as one line each, for `explain()` and for tests.
import type { ScanPredicate } from '@threadfold/codec';
import type { Ref, Step } from '@threadfold/engine';
import { constant, describe, type Expr, nameOf, parameter, rewrite } from '@threadfold/ir';
import { PAIR_KEY } from './analysis/conditions.ts';
import { givesPairs } from './analysis/record-types.ts';
import { type ExtendedNode, isExtension } from './extension.ts';
import { dataFlow } from './functions.ts';
import type { Condition, PlanNode } from './node.ts';

/** The node's operator, with the expressions that rules have made for it. */
function describeNode({ operator }: ExtendedNode): string {
  if (isExtension(operator)) return operator.describe();
  switch (operator.kind) {
    case 'source': {
      const { relation, predicates = [], keyFilters = [] } = operator;
      const tests = [...predicates.map(describePredicate), ...keyFilters.map(describeCondition)];
      return `${relation.isScan ? 'scan ' : ''}${relation.name}${tests.length > 0 ? ` where ${tests.join(' and ')}` : ''}`;
    }
    case 'step':
      return describeStep(operator.step);
    case 'partitionSteps':
      return operator.stepsOf(0).map(describeStep).join(', ');
    case 'prefilter':
      return `prefilter ${operator.conditions.map(describeCondition).join(' and ')}`;
    case 'exchange':
      return {
        hash: 'exchange by hash',
        sort: 'exchange by range',
        single: 'exchange to one partition',
        other: 'exchange',
      }[operator.distribution];
    case 'join':
      return `${operator.type} join`;
    case 'limit':
      return `limit ${operator.count}`;
    case 'topKFilter':
      return 'top-k filter';
    default:
      return operator.kind;
  }
}

/** The node and all below it, with each input indented under its consumer. */
export function describePlan(node: ExtendedNode): string {
  const inputs = node.inputs.flatMap((input) => describePlan(input).split('\n'));
  return [describeNode(node), ...inputs.map((line) => `  ${line}`)].join('\n');
}

function describeStep(step: Step): string {
  if (step.kind === 'topK') return `top ${step.limit}`;
  if (step.kind === 'topKPerKey') return `top ${step.limit} per key`;
  if ('reduction' in step) {
    const name = step.kind === 'fold' ? 'fold' : step.reduction.isPartial ? 'partial aggregate' : 'aggregate';
    return name + describeGenerated(step.reduction.add);
  }
  return step.kind + ('fn' in step ? describeGenerated(step.fn) : '');
}

function describeGenerated(ref: Ref): string {
  const fn = ref.kind === 'generated' ? dataFlow(ref) : undefined;
  return fn ? ` ${describe(fn.body)}` : '';
}

function describeCondition({ kind, fn }: Condition): string {
  return kind === 'predicate' ? describe(fn.body) : `${describe(fn.body)} in runtime filter`;
}

/** In generated code, the statements of a sequence are there only for the errors that they may throw. */
const withoutChecks = (expr: Expr): Expr => (expr.kind === 'sequence' ? withoutChecks(expr.value) : expr);

/** A condition on the records of `input`, in which a record is `row`, and the parts of a pair are `key` and `value`. */
export function describeForUser({ fn }: Condition, input: PlanNode): string {
  const [[record], isPair] = [fn.parameters, fn === PAIR_KEY || givesPairs(input)];
  const renamed = (node: Expr): Expr | undefined => {
    if (node === record) return parameter('row');
    const part = isPair && node.kind === 'get' && node.object === record ? nameOf(node.key) : undefined;
    return part === '0' || part === '1' ? parameter(part === '0' ? 'key' : 'value') : undefined;
  };
  return describe(rewrite(fn.body, { before: renamed, after: withoutChecks }));
}

/** Whether the step passes on every record as it is, as a filter does once its whole predicate has been pushed down. */
export function isNoOp(step: Step): boolean {
  const body = step.kind === 'filter' && step.fn.kind === 'generated' ? dataFlow(step.fn)?.body : undefined;
  const test = body && withoutChecks(body);
  return step.kind === 'pairs' || (test?.kind === 'constant' && test.value === true);
}

export function describePredicate(predicate: ScanPredicate): string {
  const text = (value: Extract<ScanPredicate, { value: unknown }>['value']) =>
    value instanceof Date ? (value.toJSON() ?? 'Invalid Date') : describe(constant(value));
  if ('parts' in predicate) return `(${predicate.parts.map(describePredicate).join(` ${predicate.op} `)})`;
  if (predicate.op === 'in') return `${predicate.column} in [${predicate.values.map(text).join(', ')}]`;
  return `${predicate.column} ${predicate.op} ${text(predicate.value)}`;
}
