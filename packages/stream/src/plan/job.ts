import { keyStepsOf, lineageOf, type NodeOf, type StreamNode, upstreamOf } from './nodes.ts';
import type { UserCode } from './user-code.ts';
import { type KeyedPlan, usesTime } from './vertex.ts';

/** The logical plan of one run, with the names by which checkpoints know its operators. */
export class Job {
  /**
   * The operators, inputs first. A node's position here names its state in checkpoints, so the list must not change
   * between releases. It leaves out the `keyBy` steps and exchanges, which count as part of their keyed operator.
   */
  readonly nodes: StreamNode[];
  readonly sources: NodeOf<'source'>[];
  readonly keyed: NodeOf<'keyed'>[];
  readonly codes: UserCode[];

  constructor(readonly root: StreamNode) {
    this.nodes = [...lineageOf(root)];
    this.sources = this.nodes.filter((node) => node.is('source'));
    this.keyed = this.nodes.filter((node) => node.is('keyed'));
    this.codes = [...this.nodes, ...this.keyed.flatMap(keyStepsOf)].flatMap(({ operator }) => operator.code ?? []);
  }

  nameOf(node: StreamNode): string {
    return String(this.nodes.indexOf(node));
  }

  /** A consumer is listed once for each of its inputs that is this node. */
  consumersOf(node: StreamNode): StreamNode[] {
    return this.nodes.flatMap((other) => upstreamOf(other).flatMap((input) => (input === node ? [other] : [])));
  }

  /** Whether the node's inputs or partitions must be merged by watermark, because a keyed operator uses their event time. */
  isAligned(node: StreamNode): boolean {
    return node.hasEventTime && this.keyed.some((keyed) => usesTime(keyed.operator.plan) && lineageOf(keyed).has(node));
  }

  /** Such as `stream.keyBy.window(session 30).reduce`. It tells jobs apart, and survives edits to their functions. */
  get structure(): string {
    const seen = new Map<StreamNode, number>();
    const describe = (node: StreamNode): string => {
      if (seen.has(node)) return `#${seen.get(node)}`;
      const [first, ...others] = upstreamOf(node).map(describe);
      seen.set(node, seen.size);
      const { operator, origin } = node;
      if (operator.kind === 'source')
        return operator.reading.from === 'partitions' ? `stream(${operator.reading.connector})` : 'stream';
      const partners = operator.kind === 'union' || others.length > 0 ? `(${others.join(', ')})` : '';
      return `${first}${operator.kind === 'keyed' ? describeGrouping(operator.plan) : ''}.${origin.operator}${partners}`;
    };
    return describe(this.root);
  }
}

function describeGrouping({ windows, lateness }: KeyedPlan): string {
  if (!windows) return '.keyBy';
  const late = lateness > 0 ? ` lateness ${lateness}` : '';
  if (windows.kind === 'session') return `.keyBy.window(session ${windows.gap}${late})`;
  const offset = windows.kind === 'sliding' && windows.offset !== 0 ? ` offset ${windows.offset}` : '';
  const kind = windows.kind === 'count' ? 'count' : 'time';
  return `.keyBy.window(${kind} ${windows.size} every ${windows.slide}${offset}${late})`;
}
