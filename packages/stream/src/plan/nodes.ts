// A stream's logical plan. Sources, element steps, unions and exchanges are the operators that RDDs use, and event time and
// keyed state are extensions. `input.withEventTime(f).keyBy(g).window(tumbling(10)).reduce(h)` becomes:
//
//   reduce in tumbling windows
//     exchange by hash
//       keyBy
//         event time
//           stream
import type { CallPolicy, CapturedRef, Origin } from '@threadfold/engine';
import { UNKNOWN } from '@threadfold/ir';
import type { ExchangeOperator, PlanNode, Relation } from '@threadfold/plan';
import type { EventTimeOperator, KeyedOperator } from './extensions.ts';
import type { UserCode } from './user-code.ts';
import type { Reading, Step } from './vertex.ts';

export interface SourceOperator {
  kind: 'source';
  relation: Relation;
  /** What `sc.stream` was given. */
  input: unknown;
  reading: Reading;
  /** A connector's settings, which the workers need in order to read its partitions. */
  code?: UserCode;
}

type StepSettings = ({ kind: Step['kind'] | 'keyBy' } | { kind: 'mapAsync'; calls: CallPolicy }) & { skips?: boolean };

interface StepOperator {
  kind: 'step';
  step: StepSettings & { fn: CapturedRef; origin: Origin };
  code: UserCode;
}

export type StreamOperator =
  | SourceOperator
  | StepOperator
  | { kind: 'union'; isCoPartitioned: true; code?: undefined }
  | (ExchangeOperator & { code?: undefined })
  | EventTimeOperator
  | KeyedOperator;

type Kind = StreamOperator['kind'];

export type NodeOf<K extends Kind> = StreamNode & { readonly operator: { kind: K } };

export class StreamNode implements PlanNode<StreamOperator> {
  /** A program sees a stream as one sequence, however many subtasks compute it. */
  readonly partitions = 1;
  readonly original: StreamNode = this;
  readonly hasEventTime: boolean;

  constructor(
    readonly operator: StreamOperator,
    readonly inputs: readonly StreamNode[],
    readonly origin: Origin,
    /** The option `id` of a stateful operator. */
    readonly id?: string,
  ) {
    this.hasEventTime = operator.kind === 'eventTime' || inputs.some((input) => input.hasEventTime);
  }

  is<K extends Kind>(kind: K): this is NodeOf<K> {
    return this.operator.kind === kind;
  }
}

/** What `keyBy` was called on, and with. */
export interface KeyedInput {
  input: StreamNode;
  code: UserCode;
  origin: Origin;
}

export function sourceNode(source: Omit<SourceOperator, 'kind' | 'relation'>, origin: Origin, id?: string): StreamNode {
  const name = source.reading.from === 'partitions' ? source.reading.connector : 'stream';
  const relation = { name, rows: Infinity, type: UNKNOWN, isScan: false, isColumnar: false };
  return new StreamNode({ kind: 'source', relation, ...source }, [], origin, id);
}

export function stepNode(
  input: StreamNode,
  settings: StepSettings,
  code: UserCode,
  origin: Origin,
  id?: string,
): StreamNode {
  return new StreamNode({ kind: 'step', step: { ...settings, fn: code.ref, origin }, code }, [input], origin, id);
}

/** Each keyed operator gets `keyBy` steps and exchanges of its own, so that only its own columns are sent to it. */
export function keyedNode(
  operator: KeyedOperator,
  sides: readonly KeyedInput[],
  origin: Origin,
  id?: string,
): StreamNode {
  const exchanges = sides.map((side) => {
    const pairs = stepNode(side.input, { kind: 'keyBy' }, side.code, side.origin);
    return new StreamNode({ kind: 'exchange', distribution: 'hash' }, [pairs], side.origin);
  });
  return new StreamNode(operator, exchanges, origin, id);
}

/** Whether the node is a step that handles one element at a time, as all but `mapAsync` do. */
export function isElementStep({ operator }: StreamNode): boolean {
  return operator.kind === 'step' && operator.step.kind !== 'mapAsync';
}

/** The `keyBy` step of each of a keyed operator's inputs. */
export function keyStepsOf(node: NodeOf<'keyed'>): NodeOf<'step'>[] {
  return node.inputs.map((exchange) => exchange.inputs[0] as NodeOf<'step'>);
}

/** The streams that the user applied the operator to. A keyed operator's own `keyBy` steps and exchanges are skipped. */
export function upstreamOf(node: StreamNode): readonly StreamNode[] {
  return node.is('keyed') ? keyStepsOf(node).map(({ inputs }) => inputs[0]) : node.inputs;
}

/** The node and all that are upstream of it, inputs first. */
export function lineageOf(node: StreamNode, found = new Set<StreamNode>()): Set<StreamNode> {
  for (const input of upstreamOf(node)) if (!found.has(input)) lineageOf(input, found);
  return found.add(node);
}
