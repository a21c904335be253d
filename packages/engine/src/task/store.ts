import {
  type Batch,
  type Batches,
  batchOf,
  columnOf,
  DictionaryWriter,
  type PairBatch,
  pairsOf,
  pruned,
  WHOLE,
} from '@threadfold/codec';
import { through } from '../flow.ts';
import { bucketFunction } from '../keyed/placement.ts';
import type { Sink } from '../plan.ts';
import { BatchSize } from '../storage/batch-size.ts';
import { Gatherer } from '../storage/gatherer.ts';
import { Scatter } from '../storage/scatter.ts';
import { addToChecksum } from './checksum.ts';
import type { TaskScope } from './scope.ts';

type StoreSink = Extract<Sink, { kind: 'store' }>;

/** The part of a task's memory in which records wait for their bucket's next block. */
const SCATTER_SHARE = 1 / 4;
/** The same for the dictionaries of a cached partition. */
const DICTIONARY_SHARE = 1 / 16;
const MANY_BUCKETS = 16;
const FAIR_RECORDS_PER_BUCKET = 256;

/** Writes a task's records as blocks for later stages. */
export async function store(batches: Batches, sink: StoreSink, partition: number, scope: TaskScope): Promise<void> {
  const { placement, demand = WHOLE, relays } = sink;
  // The blocks of a cached partition are always read together, so they can share their dictionaries.
  const dictionaries = placement ? undefined : new DictionaryWriter(scope.memory.limit * DICTIONARY_SHARE);
  const write = (bucket: number, batch: Batch) => {
    // The checksum may use the codec too, which would overwrite the block.
    if (sink.isChecksummed) scope.notes.checksum = addToChecksum(scope.notes.checksum ?? 0, batch, bucket, scope.codec);
    const block = scope.codec.encodeBriefly(batch, dictionaries);
    scope.metrics.recordsWritten += batch.length;
    scope.metrics.bytesWritten += block.length;
    scope.host.writeBlock(bucket, block, batch.length);
  };
  const lightened = (batch: Batch) => {
    const column = batch.kind === 'range' ? undefined : pruned(columnOf(batch), batch.length, demand);
    scope.notes.pruned ||= column !== undefined;
    return column ? batchOf(column, batch.length) : batch;
  };
  if (!placement) {
    for await (const batch of batches) write(0, lightened(batch));
    return;
  }

  const { buckets } = placement;
  const scatter = new Scatter(relays ?? buckets, scope.memory.limit * SCATTER_SHARE, write);
  scatter.reuseBuffers();
  const bucketsOf = bucketFunction(placement, partition, scope);
  const isWide = placement.kind === 'hash' && !relays && buckets >= MANY_BUCKETS;
  for await (const whole of isWide ? gathered(batches, buckets, scope) : batches) {
    const { length, values } = whole as PairBatch;
    const bucketOfEach = bucketsOf(whole);
    const batch = placement.kind === 'relayed' ? batchOf(values, length) : lightened(whole);
    if (relays) scatter.addAll(pairsOf(bucketOfEach, columnOf(batch), length), relaysOf(bucketOfEach, relays, buckets));
    else scatter.addAll(batch, bucketOfEach);
  }
  scatter.finish();
}

/** Scattering costs a little for each bucket that a batch touches, so short batches are joined first. */
function gathered(pairs: Batches, buckets: number, scope: TaskScope): Batches {
  const gatherer = new Gatherer(new BatchSize(scope.longestBatch), true);
  gatherer.fairLength = FAIR_RECORDS_PER_BUCKET * buckets;
  return through(pairs, {
    push: (batch) => gatherer.addAll(columnOf(batch), batch.length),
    end: () => gatherer.rest(),
  });
}

function relaysOf(bucketOfEach: Int32Array, relays: number, buckets: number): Int32Array {
  const relayOfEach = new Int32Array(bucketOfEach.length);
  for (let i = 0; i < relayOfEach.length; i++) relayOfEach[i] = Math.floor((bucketOfEach[i] * relays) / buckets);
  return relayOfEach;
}
