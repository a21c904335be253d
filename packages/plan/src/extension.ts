// An API may add operators of its own to the logical plan, as with DataFusion's `UserDefinedLogicalNode`. Streams add
// event time and keyed state. Such a plan has the type `PlanNode<Operator | ItsExtensions>`, which rules do not accept, so
// no rule can meet an operator that it does not know.
import type { Demand } from '@threadfold/codec';
import type { Operator, PlanNode } from './node.ts';

export interface Extension {
  readonly kind: string;
  /** The operator's line in a printed plan. */
  describe(): string;
  /** The columns that it requires of one input, given those that are required of its output. */
  demandOfInput(side: number, after: Demand): Demand;
}

export type ExtendedNode = PlanNode<Operator | Extension>;

export function isExtension(operator: Operator | Extension): operator is Extension {
  return 'demandOfInput' in operator;
}
