// The logical plan: a graph of immutable nodes, each an operator over its inputs. A rule never changes a node, but
// returns a new one that gives the same records in the same partitions and order.
//
// An exchange (a shuffle) is part of the logical plan, unlike in SQL, because an RDD's partitions can be observed. A
// stage is the part of a plan between exchanges.
import type { ColumnSchema, ScanPredicate } from '@threadfold/codec';
import type { Directions, Origin, Payload, Step } from '@threadfold/engine';
import type { Lambda, Type } from '@threadfold/ir';

/** A stream's plan has further operators, which extension.ts explains. */
export interface PlanNode<Op = Operator> {
  readonly operator: Op;
  readonly inputs: readonly PlanNode<Op>[];
  readonly partitions: number;
  readonly origin: Origin;
  /** The node of the user's own plan that this one was made from. For such a node, it is the node itself. */
  readonly original: PlanNode<Op>;
}

export type Operator =
  | { kind: 'source'; relation: Relation; predicates?: ScanPredicate[]; keyFilters?: KeyFilterCondition[] }
  | StepOperator
  /** Steps that differ from one partition to the next, such as sampling. No rule looks into them. */
  | { kind: 'partitionSteps'; stepsOf(partition: number): Step[] }
  /** Drops records that the user's plan would drop at a later filter or join. */
  | { kind: 'prefilter'; conditions: readonly Condition[] }
  | ExchangeOperator
  /** Gives `[key, values]` for one input if it is `flat`, and otherwise `[key, [values, values, ...]]`. */
  | { kind: 'group'; flat: boolean }
  | JoinOperator
  /** If it `isCoPartitioned`, each partition is made of that partition of every input. Otherwise the inputs' partitions follow each other. */
  | { kind: 'union'; isCoPartitioned: boolean }
  /** Concatenates neighbouring partitions. One that the optimizer has added `speculates`. */
  | { kind: 'coalesce'; speculates?: boolean }
  /** Concatenates all partitions, for an action that takes only the first `count` records. */
  | { kind: 'limit'; count: number }
  /** Gives the pairs of its first input, but may drop those whose key is not among the first `limit` records of the second, when sorted. */
  | { kind: 'topKFilter'; limit: number; ascending: Directions }
  | { kind: 'zip' | 'cartesian' };

export interface StepOperator {
  kind: 'step';
  step: Step;
  /** Set for a filter whose predicate has been copied into a prefilter. */
  isPushed?: boolean;
  /**
   * Set for a generated step that rests on an assumption, as a JIT compiler's speculation does, and so may fail where the
   * user's own steps would not. The stage then runs again without such steps.
   */
  speculates?: boolean;
}

export interface ExchangeOperator {
  kind: 'exchange';
  /** `sort` is the exchange by range that a global sort has made for itself. */
  distribution: 'hash' | 'sort' | 'single' | 'other';
  /** Set if a rule has changed what goes through the user's exchange. */
  variant?: Variant;
}

/** Two variants of one exchange that have the same `key` hold the same records, so a later job can reuse the first. */
export interface Variant {
  key: string;
  kind: 'filtered' | 'aggregated' | 'topK' | 'coalesced';
}

export interface JoinOperator {
  kind: 'join';
  /** An `anti` join gives the pairs of each key together. A `semi` join gives them in the left input's order. */
  type: 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';
  /** Set for an `anti` join that gives its pairs in the left input's order, as a `semi` join does. */
  keepsLeftOrder?: boolean;
  /** Set for a join that runs earlier in its chain of joins than it was written. */
  isMoved?: boolean;
  /** For each input: whether it is an exchange that only this join reads. Any other input was partitioned already. */
  ownsExchange: readonly boolean[];
}

/** What the planner knows of a source. */
export interface Relation {
  /** The name in a printed plan, such as `parquet`. */
  readonly name: string;
  /** An estimate. */
  readonly rows: number;
  /** What is certain of every record. */
  readonly type: Type;
  /** Estimates of the values in each column. */
  readonly columns?: readonly ColumnSchema[];
  /** Whether it is read by a connector, which may skip rows by `predicates` and `keyFilters`. */
  readonly isScan: boolean;
  /** Whether reading a few columns costs far less than reading all. */
  readonly isColumnar: boolean;
}

export type Condition = PredicateCondition | KeyFilterCondition;

export interface PredicateCondition {
  kind: 'predicate';
  /** If this gives a falsy value without throwing, the user's filter would drop all that comes of the record. */
  fn: Lambda;
  origin: Origin;
  /** Set once it has passed an exchange, a join or an aggregation. Until then, evaluating it saves no work. */
  savesWork: boolean;
  /** Set if it replaces a part of the user's filter, and so must be applied. Any other condition may be left out. */
  mustBeEnforced?: boolean;
  /** Set for a condition that must be enforced and can move no further, once a weaker copy has gone on. */
  isAlreadyPushed?: boolean;
  isInScan?: boolean;
}

/** A runtime join filter. */
export interface KeyFilterCondition {
  kind: 'keyFilter';
  /** Gives the join key of all that comes of the record. */
  fn: Lambda;
  origin: Origin;
  keys: KeySet;
}

export interface KeySet {
  payload: Payload;
  /** Set if all keys are integers. */
  range?: { min: number; max: number };
  /** A guess at the share of the rows that pass. */
  selectivity: number;
}

/** A copy of the node with some of its fields changed. */
export function withChanges(node: PlanNode, changes: Partial<PlanNode>): PlanNode {
  const { operator, inputs, partitions, origin, original } = node;
  return { operator, inputs, partitions, origin, original, ...changes };
}

export function withInputs(node: PlanNode, inputs: readonly PlanNode[]): PlanNode {
  return inputs.every((input, n) => input === node.inputs[n]) ? node : withChanges(node, { inputs });
}

/** A new node over `input`, with the same partitions. Events and plans show it as part of `owner`. */
export function above(input: PlanNode, operator: Operator, owner: PlanNode = input): PlanNode {
  return withChanges(owner, { operator, inputs: [input], partitions: input.partitions });
}

export function prefiltered(input: PlanNode, conditions: readonly Condition[]): PlanNode {
  return conditions.length === 0 ? input : above(input, { kind: 'prefilter', conditions });
}

export function stepOf({ operator }: PlanNode): Step | undefined {
  return operator.kind === 'step' ? operator.step : undefined;
}

/** For each input of a join: whether its rows that have no partner are in the output. */
export function preservedSides({ type }: JoinOperator): [left: boolean, right: boolean] {
  return [type === 'left' || type === 'full' || type === 'anti', type === 'right' || type === 'full'];
}
