import type { Origin } from '@threadfold/engine';
import type { TableKind } from '../tables/committer.ts';
import { keyStepsOf, lineageOf, type NodeOf, StreamNode, upstreamOf } from './nodes.ts';
import { describeOperators, type OperatorDescription } from './operator-ids.ts';
import type { UserCode } from './user-code.ts';
import { usesTime } from './vertex.ts';

/** A stream whose elements go to a sink. */
export interface JobOutput {
  node: StreamNode;
  /** Set if the workers write the sink. It has the user's `createWriter`, the kind of a table sink, or a connector and its settings. */
  writer?: { code?: UserCode; table?: TableKind; connector?: string; origin: Origin };
  /** False for `ordered: false`. */
  isOrdered?: boolean;
}

/** The logical plan of one run. */
export class Job {
  /** With several outputs it is a union of them, which only makes the plan one graph, and is never run. */
  readonly root: StreamNode;
  /** The operators, inputs first. It leaves out the `keyBy` steps and exchanges, which count as part of their keyed operator. */
  readonly nodes: StreamNode[];
  readonly sources: NodeOf<'source'>[];
  readonly keyed: NodeOf<'keyed'>[];
  readonly codes: UserCode[];
  /** Of the nodes that have state. */
  readonly descriptions: Map<StreamNode, OperatorDescription>;

  constructor(readonly outputs: JobOutput[]) {
    const ends = outputs.map(({ node }) => node);
    this.root =
      ends.length > 1 ? new StreamNode({ kind: 'union', isCoPartitioned: true }, ends, ends[0].origin) : ends[0];
    this.nodes = [...lineageOf(this.root)];
    this.sources = this.nodes.filter((node) => node.is('source'));
    this.keyed = this.nodes.filter((node) => node.is('keyed'));
    this.codes = [...this.nodes, ...this.keyed.flatMap(keyStepsOf)].flatMap(({ operator }) => operator.code ?? []);
    this.codes.push(
      ...this.keyed.flatMap(({ operator }) => operator.migrate ?? []),
      ...outputs.flatMap(({ writer }) => writer?.code ?? []),
    );
    this.descriptions = describeOperators(this.operators);
  }

  /** The nodes that are run. */
  get operators(): StreamNode[] {
    return this.outputs.length > 1 ? this.nodes.slice(0, -1) : this.nodes;
  }

  get hasWriters(): boolean {
    return this.outputs.some(({ writer }) => writer);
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
