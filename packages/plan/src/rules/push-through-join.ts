// Gives each input of a join the part of a condition that needs only that input.
//
//   prefilter left.size === 15 && right.price > 9 && left.a < right.b       join
//     join                                                            ->     prefilter size === 15
//                                                                             prefilter price > 9
//
// In an outer join, dropping a row can leave its partner unmatched, which adds a row with `undefined` in its place. So
// the side that may be missing gets a condition only if that also rejects `undefined`: `right.price > 9` moves, and
// `right === undefined || right.price > 9` does not.
import {
  apply,
  array,
  type Expr,
  freeParametersOf,
  parameter,
  simplify,
  TypeScope,
  UNDEFINED,
  UNDEFINED_TYPE,
  unionOf,
} from '@threadfold/ir';
import { moved, pushDown, restrictToPair } from '../analysis/conditions.ts';
import { partsOf, typeOf } from '../analysis/record-types.ts';
import { type Condition, type JoinOperator, type PlanNode, preservedSides } from '../node.ts';
import type { Rule } from '../rule.ts';

export const pushThroughJoin: Rule = {
  name: 'push-through-join',
  apply: (node, context) =>
    pushDown(
      node,
      context,
      (condition, below) => {
        const { operator } = below;
        if (operator.kind !== 'join') return undefined;
        const isFiltering = operator.type === 'semi' || operator.type === 'anti';
        const parts = below.inputs.map((_, side) =>
          (isFiltering ? partForFilteringJoin : partForJoin)(condition, below, operator, side),
        );
        // If the other side is preserved, dropping this side's rows does not remove their keys from the output.
        return parts.map((part, side) => part && moved(part, part.fn, !preservedSides(operator)[1 - side]));
      },
      true,
    ),
};

function partForJoin(
  condition: Condition,
  join: PlanNode,
  operator: JoinOperator,
  side: number,
): Condition | undefined {
  const [key, own, other] = ['key', 'own', 'other'].map(parameter);
  const isPreserved = preservedSides(operator);
  const [ownType, otherType] = [side, 1 - side].map((n) => partsOf(typeOf(join.inputs[n]))[1]);
  const scope = TypeScope.of([
    [key, partsOf(typeOf(join))[0]],
    [own, ownType],
    [other, isPreserved[side] ? unionOf(otherType, UNDEFINED_TYPE) : otherType],
  ]);
  const record = (value: Expr) => array([key, array(side === 0 ? [value, other] : [other, value])]);
  if (!isPreserved[1 - side]) return restrictToPair(condition, record(own), scope, key, own);

  const whenMissing = simplify(apply(condition.fn, [record(UNDEFINED)]), scope);
  if (condition.kind === 'predicate' && isFalse(whenMissing, scope))
    return restrictToPair(condition, record(own), scope, key, own);
  // A test of the key alone also rejects the added rows, provided that they reach it without an error.
  const isOnKey = [...freeParametersOf(simplify(apply(condition.fn, [record(own)]), scope))].every(
    (each) => each === key,
  );
  return isOnKey && !scope.infer(whenMissing).mayThrow ? restrictToPair(condition, record(own), scope, key) : undefined;
}

function isFalse(expr: Expr, scope: TypeScope): boolean {
  if (expr.kind === 'constant') return !expr.value;
  if (expr.kind !== 'logical' || expr.operator !== '&&') return false;
  return isFalse(expr.left, scope) || (isFalse(expr.right, scope) && !scope.infer(expr.left).mayThrow);
}

function partForFilteringJoin(
  condition: Condition,
  join: PlanNode,
  { type, keepsLeftOrder }: JoinOperator,
  side: number,
): Condition | undefined {
  const [key, value] = ['key', 'value'].map(parameter);
  const [keyType, valueType] = partsOf(typeOf(join));
  const scope = TypeScope.of([
    [key, unionOf(keyType, partsOf(typeOf(join.inputs[side]))[0])],
    [value, valueType],
  ]);
  // A clustered anti join orders its keys by their first pairs, so dropping only some pairs of a key would change the order.
  const takesValue = side === 0 && (type === 'semi' || keepsLeftOrder);
  return restrictToPair(condition, array([key, value]), scope, key, takesValue ? value : undefined);
}
