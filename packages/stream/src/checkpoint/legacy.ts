// Reads checkpoints of versions 1 and 2. They have no ids, and name an operator's state by its position in a text that lists
// all the steps of the job, such as
//
//   stream.withEventTime.keyBy.reduce.union(#1.keyBy.window(session 30).reduce)
//
// where `#1` refers back to the operator at position 1. Parsing that text gives the descriptions that version 3 stores.
import { batchOf, type Codec } from '@threadfold/codec';
import { idsOf, type OperatorDescription } from '../plan/operator-ids.ts';
import type { Cursor, StreamCounts } from '../state/stream-progress.ts';
import { type MainState, SINK_PART, type StoredCheckpoint } from './matching.ts';
import { SINK } from './pairing.ts';

export interface LegacyHeader {
  name: string;
  structure: string;
  /** The names of the vertices. Version 1 has none. */
  operators?: string[];
  blockCounts: number[];
}

interface ParsedNode {
  kind: string;
  shape: string;
  /** Set for a keyed operator. */
  lateness?: number;
  inputs: ParsedNode[];
}

type Version2 = {
  main: Omit<MainState, 'cursors'> & { cursors: Record<string, Cursor[]> };
  states: Map<string, Uint8Array[]>;
};

const STATELESS = ['map', 'filter', 'flatMap'];
const START = /^(?:#(\d+)|stream(?:\((\w+)\))?)/;
const STEP = /^(\.keyBy(?:\.window\((.*?)(?: lateness ([^)]+))?\))?)?\.(\w+)/;

/** The nodes by position, inputs first. */
function parseStructure(structure: string): ParsedNode[] {
  const nodes: ParsedNode[] = [];
  let rest = structure;
  const take = (pattern: RegExp) => {
    const found = pattern.exec(rest) ?? undefined;
    rest = rest.slice(found?.[0].length);
    return found;
  };
  const add = (node: ParsedNode) => nodes[nodes.push(node) - 1];
  const parseChain = (): ParsedNode => {
    const [, reference, connector = ''] = take(START) ?? [];
    let node = reference ? nodes[Number(reference)] : add({ kind: 'stream', shape: connector, inputs: [] });
    for (let step = take(STEP); step; step = take(STEP)) {
      const [[, keyBy, shape = '', lateness = 0, kind], inputs] = [step, [node]];
      if (take(/^\(/)) for (; !take(/^\)/); take(/^, /)) inputs.push(parseChain());
      node = add({ kind, shape, lateness: keyBy ? Number(lateness) : undefined, inputs });
    }
    return node;
  };
  parseChain();
  return nodes;
}

const lineageOf = (node: ParsedNode): ParsedNode[] => [...new Set([...node.inputs.flatMap(lineageOf), node])];

/** Each stateful operator with its position, and last the sink. */
export function describeLegacy({ structure }: LegacyHeader): (OperatorDescription & { position?: number })[] {
  const nodes = parseStructure(structure);
  const stateful = nodes.filter(({ kind }) => !STATELESS.includes(kind));
  const ids = idsOf(stateful);
  const sourcesOf = (node: ParsedNode) =>
    lineageOf(node).flatMap((each) => (each.kind === 'stream' ? ids[stateful.indexOf(each)] : []));
  const operators = stateful.map((node, n) => {
    const { kind, shape, lateness } = node;
    // Whether a rolling result had a ttl is not known.
    const usesTime = shape ? !shape.startsWith('count') : kind === 'process' || kind === 'intervalJoin';
    const time = lineageOf(node).some((each) => each.kind === 'withEventTime') ? 'event time' : 'processing time';
    const schema =
      lateness === undefined ? undefined : ({ version: 1, lateness, time: usesTime ? time : undefined } as const);
    return {
      id: ids[n],
      isNamed: false,
      kind,
      shape,
      inputs: node.inputs.map(sourcesOf),
      schema,
      position: nodes.indexOf(node),
    };
  });
  return [
    ...operators,
    { id: SINK, isNamed: false, kind: SINK, shape: '', inputs: [sourcesOf(nodes.at(-1) as ParsedNode)] },
  ];
}

export function readLegacy(
  header: LegacyHeader,
  stored: unknown,
  frames: Uint8Array[],
  codec: Codec,
): StoredCheckpoint {
  const described = describeLegacy(header);
  const blocks = header.blockCounts.map((count) => frames.splice(0, count));
  const { main, states } = header.operators
    ? { main: stored as Version2['main'], states: new Map(header.operators.map((name, n) => [name, blocks[n]])) }
    : fromVersion1(stored as Version1Main, blocks, described.slice(0, -1), codec);
  const operators = described.map(({ position, ...description }) => ({
    ...description,
    parts: [...states].flatMap(([vertex, blocks]) => {
      const [node] = vertex.split('.');
      const isOwn = vertex.endsWith(SINK_PART) ? description.kind === SINK : node === String(position);
      return isOwn ? { suffix: vertex.slice(node.length), blocks } : [];
    }),
  }));
  const cursors = new Map(
    described.filter(({ kind }) => kind === 'stream').map(({ id, position }) => [id, main.cursors[String(position)]]),
  );
  return { main: { ...main, cursors }, operators };
}

interface Version1Main {
  /** `operators` has the state of each stateful node, from the last to the first. */
  flow: { operators: unknown[]; tally: StreamCounts; ended: boolean };
  sink?: unknown;
  now?: number;
}

/** Version 1 has blocks only for the keys of keyed operators. All other state is the main thread's. */
function fromVersion1(
  { flow, ...rest }: Version1Main,
  keyBlocks: Uint8Array[][],
  stateful: ReturnType<typeof describeLegacy>,
  codec: Codec,
): Version2 {
  const { operators, tally, ended } = flow;
  const { main, states }: Version2 = { main: { ...rest, tally, ended, cursors: {} }, states: new Map() };
  const keyed = stateful.filter(({ schema }) => schema);
  for (const [index, operator] of stateful.toReversed().entries()) {
    const [name, saved] = [String(operator.position), operators[index]];
    const record =
      operator.kind === 'withEventTime' ? { partition: 0, watermark: saved, silence: 0, jumps: [] } : saved;
    if (operator.kind === 'stream') main.cursors[name] = [saved as Cursor];
    else states.set(name, [codec.encode(batchOf([record])), ...(keyBlocks[keyed.indexOf(operator)] ?? [])]);
  }
  return { main, states };
}
