import { Graph, layout } from '@dagrejs/dagre';
import type { Stage, StoredData } from '../report.ts';

export const NODE = { width: 184, height: 88 };
const LABEL = { width: 104, height: 46 };

export interface Point {
  x: number;
  y: number;
}

/** A stage, or data whose stage is not in view. */
export interface GraphNode {
  key: string;
  stage?: Stage;
  outside?: boolean;
}

export interface GraphEdge {
  key: string;
  from: string;
  to: string;
  kind: StoredData['kind'];
  writer?: Stage;
}

export interface Shape {
  nodes: GraphNode[];
  edges: GraphEdge[];
}

/** Joins each stage to those that wrote what it reads, which may belong to an earlier job. */
export function shapeOf(stages: Stage[], all: Stage[]): Shape {
  const nodes = new Map<string, GraphNode>(stages.map((stage) => [`${stage.id}`, { key: `${stage.id}`, stage }]));
  const edges = stages.flatMap((reader) =>
    reader.reads.flatMap(({ id, kind }) => {
      const writers = all.filter((stage) => stage.writes?.id === id && stage.id < reader.id);
      return (writers.length > 0 ? writers : [undefined]).map((writer) => {
        const from = writer ? `${writer.id}` : `data ${id}`;
        if (!nodes.has(from)) nodes.set(from, { key: from, stage: writer, outside: true });
        return { key: `${from}>${reader.id}`, from, to: `${reader.id}`, kind, writer };
      });
    }),
  );
  return { nodes: [...nodes.values()], edges };
}

export interface Placement {
  width: number;
  height: number;
  /** Centres, by key. */
  nodes: Map<string, Point>;
  edges: Map<string, Point & { points: Point[] }>;
}

export function place({ nodes, edges }: Shape, direction: 'LR' | 'TB'): Placement {
  const graph = new Graph().setGraph({ rankdir: direction, nodesep: 14, ranksep: 28, marginx: 4, marginy: 4 });
  // dagre keeps nodes in an object, which would sort keys that look like numbers.
  const nameOf = (key: string) => `node ${key}`;
  for (const { key } of nodes) graph.setNode(nameOf(key), { ...NODE });
  for (const { from, to } of edges) graph.setEdge(nameOf(from), nameOf(to), { ...LABEL, labelpos: 'c' });
  layout(graph);
  const { width = 0, height = 0 } = graph.graph();
  return {
    width,
    height,
    nodes: new Map(nodes.map(({ key }) => [key, graph.node(nameOf(key))])),
    edges: new Map(edges.map(({ key, from, to }) => [key, graph.edge(nameOf(from), nameOf(to))])),
  };
}
