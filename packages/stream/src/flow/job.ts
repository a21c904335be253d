import { lineageOf, type Node, type NodeOf, type UserCode } from '../api/graph.ts';
import type { StagePlan } from '../plan.ts';
import { isByTime } from '../windows.ts';

export interface Stage {
  node: NodeOf<'keyed'>;
  plan: StagePlan<UserCode>;
  /** The last node whose work the stage's workers do. */
  tail: Node;
}

/** A stream's graph, divided into what the workers do and what the main thread does. */
export class Job {
  /** Inputs first. */
  readonly nodes: Node[];
  readonly sources: NodeOf<'source'>[];
  readonly stages: Stage[];
  /** Steps that directly follow a keyed operator run on its workers. */
  readonly fused = new Set<Node>();
  readonly mainCodes: UserCode[];
  readonly codes: UserCode[];

  constructor(readonly root: Node) {
    this.nodes = [...lineageOf(root)];
    this.sources = this.nodes.filter((node) => node.kind === 'source');
    this.stages = this.nodes.filter((node) => node.kind === 'keyed').map((node) => this.#stageFrom(node));
    this.mainCodes = this.nodes.filter((node) => !this.fused.has(node)).flatMap(mainCodesOf);
    this.codes = [
      ...this.mainCodes,
      ...this.stages.flatMap(({ plan }) => [plan, ...plan.steps].map(({ code }) => code)),
    ];
  }

  #stageFrom(node: NodeOf<'keyed'>): Stage {
    const steps = [];
    let tail: Node = node;
    for (;;) {
      const [next, other] = this.nodes.filter(({ inputs }) => inputs.includes(tail));
      if (next?.kind !== 'step' || other) return { node, plan: { ...node.plan, steps }, tail };
      steps.push(next.step);
      this.fused.add(next);
      tail = next;
    }
  }

  feedsTimeWindows(node: Node): boolean {
    return this.stages.some((stage) => isByTime(stage.plan.windows) && lineageOf(stage.node).has(node));
  }

  /** Such as `stream.keyBy.window(session 30).reduce`. It tells jobs apart, and survives edits to their functions. */
  get structure(): string {
    const seen = new Map<Node, number>();
    const describe = (node: Node): string => {
      if (seen.has(node)) return `#${seen.get(node)}`;
      const [first, ...others] = node.inputs.map(describe);
      seen.set(node, seen.size);
      if (node.kind === 'source') return 'stream';
      if (node.kind === 'union') return `${first}.union(${others.join(', ')})`;
      return `${first}${node.kind === 'keyed' ? describeGrouping(node.plan) : ''}.${node.origin.operator}`;
    };
    return describe(this.root);
  }
}

function describeGrouping({ windows, lateness }: StagePlan<unknown>): string {
  if (!windows) return '.keyBy';
  const late = lateness > 0 ? ` lateness ${lateness}` : '';
  if (windows.kind === 'session') return `.keyBy.window(session ${windows.gap}${late})`;
  const offset = windows.kind === 'sliding' && windows.offset !== 0 ? ` offset ${windows.offset}` : '';
  const kind = windows.kind === 'count' ? 'count' : 'time';
  return `.keyBy.window(${kind} ${windows.size} every ${windows.slide}${offset}${late})`;
}

function mainCodesOf(node: Node): UserCode[] {
  if (node.kind === 'step') return [node.step.code];
  if (node.kind === 'eventTime') return [node.code];
  return node.kind === 'keyed' ? [node.key] : [];
}
