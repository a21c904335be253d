import { lineageOf, type Node, type NodeOf, type UserCode } from '../api/graph.ts';
import type { KeyedPlan } from './vertex.ts';

/** All the nodes that lead to a stream's results. */
export class Job {
  /** Inputs first. */
  readonly nodes: Node[];
  readonly sources: NodeOf<'source'>[];
  readonly keyed: NodeOf<'keyed'>[];
  readonly codes: UserCode[];

  constructor(readonly root: Node) {
    this.nodes = [...lineageOf(root)];
    this.sources = this.nodes.filter((node) => node.kind === 'source');
    this.keyed = this.nodes.filter((node) => node.kind === 'keyed');
    this.codes = [...this.nodes, ...this.keyed.flatMap(({ keys }) => keys)].flatMap(({ code }) => code ?? []);
  }

  nameOf(node: Node): string {
    return String(this.nodes.indexOf(node));
  }

  /** One for each use. */
  consumersOf(node: Node): Node[] {
    return this.nodes.flatMap((other) => other.inputs.filter((input) => input === node).map(() => other));
  }

  /** Such as `stream.keyBy.window(session 30).reduce`. It tells jobs apart, and survives edits to their functions. */
  get structure(): string {
    const seen = new Map<Node, number>();
    const describe = (node: Node): string => {
      if (seen.has(node)) return `#${seen.get(node)}`;
      const [first, ...others] = node.inputs.map(describe);
      seen.set(node, seen.size);
      if (node.kind === 'source')
        return node.reading.from === 'partitions' ? `stream(${node.reading.connector})` : 'stream';
      const partners = node.kind === 'union' || others.length > 0 ? `(${others.join(', ')})` : '';
      return `${first}${node.kind === 'keyed' ? describeGrouping(node.plan) : ''}.${node.origin.operator}${partners}`;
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
