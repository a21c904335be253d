import { type Batch, type Batches, batchOf } from '@threadfold/codec';
import type { AsColumns } from '@threadfold/compiler';
import { concat, isSync, through } from '../flow.ts';
import { group } from '../keyed/group.ts';
import { hashJoin, type JoinSource, joinOptionsOf, probeJoin } from '../keyed/join.ts';
import { subtract } from '../keyed/subtract.ts';
import { endingInPairs } from '../pairs.ts';
import type { Pipeline, Scan, Source } from '../plan.ts';
import { cartesian, zip } from '../steps/two-inputs.ts';
import { splitFrames } from '../storage/frames.ts';
import type { BroadcastTable } from './broadcast-table.ts';
import { connectorWith } from './connectors.ts';
import { keyWatcher } from './key-types.ts';
import { counted, openScan, type TaskPushdown } from './scan.ts';
import type { TaskScope } from './scope.ts';

/** The first batch runs with extra checks, so it is short. */
const FIRST_RUN = 512;
const LONGEST_RANGE = 1 << 16;
const LONGEST_VIEW = 1 << 13;

type Leaf = Exclude<Source, { inputs: Pipeline[] } | Scan>;

export function openSource(
  source: Source,
  scope: TaskScope,
  open: (input: Pipeline, columns: AsColumns) => Batches,
  pushdown: TaskPushdown,
): Batches {
  if (source.kind === 'scan') return openScan(source, scope, pushdown);
  if (!('inputs' in source)) return counted(openLeaf(source, scope), scope);
  const broadcast = scope.broadcastTables.get(source);
  if (broadcast) return openProbeSide(source as JoinSource, broadcast, scope, open);
  const keyed = source.kind !== 'concat' && source.kind !== 'zip' && source.kind !== 'cartesian';
  const openers = source.inputs.map((input) =>
    lazily(keyed ? endingInPairs(input, source.origin) : input, (pipeline) => open(pipeline, keyed ? 'all' : 'trees')),
  );
  const sync = openers.every((opener) => opener.sync);
  const inputs = openers.map((opener, side) =>
    keyed && openers.length > 1
      ? () => watched(opener.open(), keyWatcher(scope.notices.keys, source.origin, side))
      : opener.open,
  );
  switch (source.kind) {
    case 'concat':
      return concat(inputs, sync);
    case 'group':
      return group(inputs, sync, source, scope);
    case 'join':
    case 'semiJoin':
      return hashJoin(inputs, sync, joinOptionsOf(source), scope);
    case 'subtract':
      return subtract(inputs, sync, source.origin, scope);
    case 'zip':
      return zip(inputs[0](), inputs[1](), source.origin);
    case 'cartesian':
      return cartesian(inputs[0], inputs[1], sync, scope);
  }
}

function openProbeSide(
  source: JoinSource,
  { side, table }: BroadcastTable,
  scope: TaskScope,
  open: (input: Pipeline, columns: AsColumns) => Batches,
): Batches {
  const input = open(endingInPairs(source.inputs[1 - side], source.origin), 'all');
  const watch = keyWatcher(scope.notices.keys, source.origin, 1 - side);
  return probeJoin(watched(input, watch), table, joinOptionsOf(source), scope);
}

/** Opening is free, except that it calls a `mapPartitions` function, which may read its whole input at once. */
function lazily(input: Pipeline, open: (input: Pipeline) => Batches): { open: () => Batches; sync: boolean } {
  if (
    input.steps.some((step) => step.kind === 'mapPartitions') ||
    ('inputs' in input.source && input.source.kind === 'zip')
  ) {
    return { open: () => open(input), sync: false };
  }
  const batches = open(input);
  return { open: () => batches, sync: isSync(batches) };
}

function openLeaf(source: Leaf, scope: TaskScope): Batches {
  const bytes = () => scope.collections.get('payload' in source ? source.payload.id : '') as Uint8Array;
  switch (source.kind) {
    case 'range':
      return runs(source.length, LONGEST_RANGE, (from, to) => ({
        ...source,
        offset: source.offset + from,
        length: to - from,
      }));
    case 'typedArray': {
      const view = viewOf(source.type, bytes());
      return runs(view.length, LONGEST_VIEW, (from, to) => batchOf(view.subarray(from, to)));
    }
    case 'collection':
      return scope.codec.decodeAll(splitFrames(bytes()));
    case 'stored':
      return scope.codec.decodeAll(scope.host.readBlocks(source.read));
    case 'call':
      return call(source);
  }
}

async function* call({ connector, procedure, args }: Extract<Source, { kind: 'call' }>): AsyncGenerator<Batch> {
  yield batchOf([await connectorWith('procedures', connector).procedures[procedure](...(args as never[]))]);
}

/** Notes the types of the keys that pass, so that the driver can tell if two sides never match. */
function watched(batches: Batches, watch: ReturnType<typeof keyWatcher>): Batches {
  return through(batches, {
    push(batch) {
      if (batch.kind === 'pairs') watch(batch.keys, batch.length);
      return [batch];
    },
    end: () => [],
  });
}

function* runs(length: number, longest: number, cut: (from: number, to: number) => Batch): Iterable<Batch> {
  for (let from = 0; from < length; ) {
    const to = Math.min(length, from + (from === 0 ? FIRST_RUN : longest));
    yield cut(from, to);
    from = to;
  }
}

function viewOf(type: string, bytes: Uint8Array): Float64Array {
  const View: Float64ArrayConstructor = Reflect.get(globalThis, type);
  const { buffer, byteOffset, length } =
    bytes.byteOffset % View.BYTES_PER_ELEMENT === 0 ? bytes : new Uint8Array(bytes);
  return new View(buffer, byteOffset, length / View.BYTES_PER_ELEMENT);
}
