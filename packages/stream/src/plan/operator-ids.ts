// Describes the stateful operators of a stream for its checkpoints. Stateless steps have no part in these descriptions, so
// they can be added, removed and edited between runs. checkpoint/matching.ts compares the descriptions of two runs.
import { createHash } from 'node:crypto';
import { show } from '@threadfold/codec';
import { describeOrigin } from '@threadfold/engine';
import { misuse } from '../arguments.ts';
import { isElementStep, keyStepsOf, lineageOf, type StreamNode, upstreamOf } from './nodes.ts';
import { type AggregatorLayout, type KeyedPlan, usesTime } from './vertex.ts';

export interface OperatorDescription {
  /** The option `id`, or else the kind and a number, as in `reduce-1`. */
  id: string;
  isNamed: boolean;
  /** The method that made it, such as `stream`, `union` or `reduce`. */
  kind: string;
  /** What its state cannot outlast a change of, such as `time 60000 every 60000`, or the connector of a source. */
  shape: string;
  /** A hash of the text of its functions and of its sources' paths. It tells unnamed operators of one kind apart. */
  fingerprint?: string;
  /** For each input, the ids of the sources that feed it. */
  inputs: string[][];
  /** Set for a keyed operator. */
  schema?: StateSchema;
}

/** The settings of a keyed operator that bear on its state. Those that are optional are unknown in older checkpoints. */
export interface StateSchema {
  version: number;
  lateness: number;
  /** Null if it has none. */
  ttl?: number | null;
  layout?: AggregatorLayout;
  /** Unset if it does not look at time. */
  time?: 'event time' | 'processing time';
}

export function describeOperators(nodes: StreamNode[]): Map<StreamNode, OperatorDescription> {
  const stateful = nodes.filter((node) => !isElementStep(node));
  const ids = idsOf(stateful.map((node) => ({ kind: kindOf(node), id: node.id })));
  const twin = stateful.find((_, n) => ids.indexOf(ids[n]) < n);
  if (twin) {
    const first = stateful[ids.indexOf(twin.id as string)];
    throw misuse(
      twin.origin,
      `${describeOrigin(first.origin)} has the id ${show(twin.id)} too. Give each operator its own.`,
    );
  }
  const idOf = (node: StreamNode) => ids[stateful.indexOf(node)];
  return new Map(
    stateful.map((node): [StreamNode, OperatorDescription] => [
      node,
      {
        id: idOf(node),
        isNamed: node.id !== undefined,
        kind: kindOf(node),
        shape: shapeOf(node),
        fingerprint: fingerprintOf(node),
        inputs: upstreamOf(node).map((input) => sourcesOf(input).map(idOf)),
        schema: node.is('keyed') ? schemaOf(node.operator.plan, node.hasEventTime) : undefined,
      },
    ]),
  );
}

/** Numbers the unnamed operators of each kind from 1, and passes over the ids that are taken. */
export function idsOf(operators: { kind: string; id?: string }[]): string[] {
  const taken = new Set(operators.map(({ id }) => id));
  return operators.map(({ kind, id }) => {
    let number = 1;
    while (id === undefined && taken.has(`${kind}-${number}`)) number++;
    if (id === undefined) taken.add(`${kind}-${number}`);
    return id ?? `${kind}-${number}`;
  });
}

const kindOf = (node: StreamNode) => (node.is('source') ? 'stream' : node.origin.operator);
const sourcesOf = (node: StreamNode) => [...lineageOf(node)].filter((each) => each.is('source'));

function shapeOf({ operator }: StreamNode): string {
  if (operator.kind === 'source') return operator.reading.from === 'partitions' ? operator.reading.connector : '';
  const windows = operator.kind === 'keyed' ? operator.plan.windows : undefined;
  if (!windows) return '';
  if (windows.kind === 'session') return `session ${windows.gap}`;
  const offset = windows.kind === 'sliding' && windows.offset !== 0 ? ` offset ${windows.offset}` : '';
  return `${windows.kind === 'count' ? 'count' : 'time'} ${windows.size} every ${windows.slide}${offset}`;
}

function schemaOf(plan: KeyedPlan, hasEventTime: boolean): StateSchema {
  const { version, lateness, ttl, layout } = plan;
  const time = usesTime(plan) ? (hasEventTime ? 'event time' : 'processing time') : undefined;
  return { version, lateness, ttl: ttl < Infinity ? ttl : null, layout, time };
}

function fingerprintOf(node: StreamNode): string {
  // With the functions that these refer to, such as the one that is passed to `aggregators.sum`.
  const functions = [node, ...(node.is('keyed') ? keyStepsOf(node) : [])].map(({ operator }) =>
    operator.kind === 'source' ? [] : operator.code?.captured.inventory.functions.map(({ source }) => source),
  );
  // A connector's settings are left out, as they may hold a password.
  const sources = sourcesOf(node).map(({ operator: { reading, input } }) => {
    if (reading.from === 'worker') return 'paths' in reading.splits && reading.splits.paths;
    return reading.from === 'main' && String(Object(input).read);
  });
  const settings = node.is('keyed') && [shapeOf(node), node.operator.plan.layout];
  return createHash('sha256')
    .update(JSON.stringify([functions, sources, settings]))
    .digest('hex')
    .slice(0, 16);
}
