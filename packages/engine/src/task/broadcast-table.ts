// The hash table of a broadcast join, which all the tasks of a stage on one machine share. The first task builds it,
// the backend moves its typed arrays to shared memory, and every task probes those in place. The table of a
// cached partition is shared in the same way with later stages, such as the next round of an iterative job.
//
// Each task builds a table of its own instead, as for a shuffled join, if the backend has no shared memory or no room
// in it, or if the rows have no typed form.

import { type Batch, type ColumnData, columnFromData, columnToData } from '@threadfold/codec';
import { describeOrigin } from '../failure.ts';
import { Grouper, type KeyLookupData } from '../keyed/grouper.ts';
import { type JoinSource, joinOptionsOf } from '../keyed/join.ts';
import { JoinBuilder, type JoinTable } from '../keyed/join-build.ts';
import { rolesOf } from '../keyed/join-probe.ts';
import { asPairs } from '../pairs.ts';
import type { Pipeline, Source } from '../plan.ts';
import { splitFrames } from '../storage/frames.ts';
import { type KeyType, keyWatcher } from './key-types.ts';
import type { TaskScope } from './scope.ts';

export interface BroadcastTable {
  /** The index of the join's input that the table replaces. */
  side: number;
  table: JoinTable;
}

interface TableData extends Pick<JoinTable, 'rowsByGroup' | 'rowCount'> {
  keys: KeyLookupData;
  values: ColumnData;
  keyTypes: KeyType[];
}

type BlockSource = Extract<Source, { kind: 'collection' | 'stored' }>;

/** A task can always hold a table of this share of its memory, so reusing one never replaces a join that would spill. */
const REUSED_SHARE = 1 / 16;

/** Undefined if the source is no join, or if this task has to build its own table. */
export async function loadBroadcastTable(source: Source, scope: TaskScope): Promise<BroadcastTable | undefined> {
  if (source.kind !== 'join' && source.kind !== 'semiJoin') return undefined;
  const { buildsLeft, keepsBuild, keysOnly } = rolesOf(joinOptionsOf(source));
  const side = buildsLeft ? 0 : 1;
  const inputs = blockSourcesOf(source.inputs[side]);
  // A payload that travels inside the task is so small that building its table is quicker than asking the driver.
  if (keepsBuild || !inputs || inputs.every((input) => input.kind === 'collection' && input.payload.bytes))
    return undefined;
  const [first] = inputs;
  const mayReuse = !source.isBroadcast && inputs.length === 1 && scope.optimizes && !scope.profiler;
  const cached = mayReuse && first.kind === 'stored' && first.isCache ? first.read : undefined;
  if (!source.isBroadcast && !cached) return undefined;

  const limit = cached ? scope.memory.limit * REUSED_SHARE : Infinity;
  const name = JSON.stringify([keysOnly, inputs.map((input) => ('read' in input ? input.read : input.payload.id))]);
  const data = await scope.host.buildOnce?.(
    name,
    (maxBytes) => build(source, inputs, Math.min(limit, maxBytes), scope),
    cached,
  );
  if (!data) return undefined;
  const { keys, values, keyTypes, ...rest } = data;
  scope.notices.keys.push(...keyTypes.map((type) => ({ ...type, join: describeOrigin(source.origin), side })));
  return { side, table: { ...rest, keys: Grouper.lookupFromData(keys), values: columnFromData(values) } };
}

/** Undefined unless the pipeline only reads blocks, which are the same for every task. */
function blockSourcesOf({ source, steps }: Pipeline): BlockSource[] | undefined {
  if (steps.some(({ kind }) => kind !== 'pairs')) return undefined;
  if (source.kind === 'collection' || source.kind === 'stored') return [source];
  const inner = source.kind === 'concat' ? source.inputs.map(blockSourcesOf) : undefined;
  return inner?.every((each) => each !== undefined) ? inner.flat() : undefined;
}

async function* batchesOf(inputs: BlockSource[], { functions, host, codec }: TaskScope): AsyncIterable<Batch> {
  for (const input of inputs) {
    const blocks = 'read' in input ? host.readBlocks(input.read) : splitFrames(await functions.bytesOf(input.payload));
    yield* codec.decodeAll(blocks);
  }
}

async function build(
  source: JoinSource,
  inputs: BlockSource[],
  maxBytes: number,
  scope: TaskScope,
): Promise<TableData | undefined> {
  const { keysOnly } = rolesOf(joinOptionsOf(source));
  const [builder, keyTypes] = [new JoinBuilder(keysOnly), [] as KeyType[]];
  const watch = keyWatcher(keyTypes, source.origin, 0);
  let records = 0;
  for await (const batch of batchesOf(inputs, scope)) {
    const pairs = asPairs(batch, source.origin);
    // Other tasks are waiting, so the first rows already decide whether it is worth going on.
    if (records === 0 && !keysOnly && !columnToData(pairs.values, pairs.length)) return undefined;
    records += pairs.length;
    watch(pairs.keys, pairs.length);
    builder.add(pairs);
    if (builder.bytes > maxBytes) return undefined;
  }
  const table = builder.finish();
  const [keys, values] = [table.keys.toData(), columnToData(table.values, table.rowCount)];
  if (!keys || !values) return undefined;
  scope.countRead(records);
  return { ...table, keys, values, keyTypes };
}
