import type { Origin } from '@threadfold/engine';
import type { TableKind } from '../tables/committer.ts';
import { keyStepsOf, lineageOf, type NodeOf, type StreamNode, upstreamOf } from './nodes.ts';
import { describeOperators, type OperatorDescription } from './operator-ids.ts';
import type { UserCode } from './user-code.ts';
import { usesTime } from './vertex.ts';

/** The logical plan of one run. */
export class Job {
  /** The operators, inputs first. It leaves out the `keyBy` steps and exchanges, which count as part of their keyed operator. */
  readonly nodes: StreamNode[];
  readonly sources: NodeOf<'source'>[];
  readonly keyed: NodeOf<'keyed'>[];
  readonly codes: UserCode[];
  /** Of the nodes that have state. */
  readonly descriptions: Map<StreamNode, OperatorDescription>;

  /** `writer` is set if the workers write the sink. It has the user's `createWriter`, or the kind of a table sink. */
  constructor(
    readonly root: StreamNode,
    readonly writer?: { code?: UserCode; table?: TableKind; origin: Origin },
  ) {
    this.nodes = [...lineageOf(root)];
    this.sources = this.nodes.filter((node) => node.is('source'));
    this.keyed = this.nodes.filter((node) => node.is('keyed'));
    this.codes = [...this.nodes, ...this.keyed.flatMap(keyStepsOf)].flatMap(({ operator }) => operator.code ?? []);
    this.codes.push(
      ...this.keyed.flatMap(({ operator }) => operator.migrate ?? []),
      ...(writer?.code ? [writer.code] : []),
    );
    this.descriptions = describeOperators(this.nodes);
  }

  /** Its name within this run. Checkpoints know it by its id. */
  nameOf(node: StreamNode): string {
    return String(this.nodes.indexOf(node));
  }

  /** A consumer is listed once for each of its inputs that is this node. */
  consumersOf(node: StreamNode): StreamNode[] {
    return this.nodes.flatMap((other) => upstreamOf(other).flatMap((input) => (input === node ? [other] : [])));
  }

  /** Whether the node's inputs or partitions must be merged by watermark, because a keyed operator uses their event time. */
  isByWatermark(node: StreamNode): boolean {
    return node.hasEventTime && this.keyed.some((keyed) => usesTime(keyed.operator.plan) && lineageOf(keyed).has(node));
  }
}
