import { classDirectory } from '@threadfold/closure';
import {
  type Batch,
  type Batches,
  columnOf,
  formatSize,
  heapSizeOfColumn,
  type PairBatch,
  recordsOf,
  ThreadfoldError,
} from '@threadfold/codec';
import { writePartition } from '@threadfold/io';
import type { TaskOutput } from '../backend.ts';
import { describeOrigin } from '../failure.ts';
import { bucketFunction } from '../keyed/placement.ts';
import type { Origin, Sink, Task } from '../plan.ts';
import { Scatter } from '../storage/scatter.ts';
import type { TaskScope } from './scope.ts';

type SinkOf<Kind> = Extract<Sink, { kind: Kind }>;
type SinkResult = Partial<Pick<TaskOutput, 'blocks' | 'heapBytes' | 'part'>>;

/** The part of a task's memory in which records wait for their bucket's next block. */
const SCATTER_SHARE = 1 / 4;

export async function drainInto({ sink, partition }: Task, batches: Batches, scope: TaskScope): Promise<SinkResult> {
  if (sink.kind === 'collect') return collect(batches, sink, scope);
  if (sink.kind === 'store') return store(batches, sink, partition, scope);
  async function* records() {
    for await (const batch of batches) {
      scope.metrics.recordsWritten += batch.length;
      yield recordsOf(batch);
    }
  }
  const task = { partition, attempt: crypto.randomUUID() };
  return { part: await writePartition(sink.target, task, records(), { classes: classDirectory }) };
}

async function collect(batches: Batches, sink: SinkOf<'collect'>, scope: TaskScope): Promise<SinkResult> {
  const { limit = Infinity } = sink;
  const { metrics } = scope;
  const blocks: Uint8Array[] = [];
  let heapBytes = 0;
  for await (const whole of batches) {
    const batch = { ...whole, length: Math.min(whole.length, limit - metrics.recordsWritten) };
    heapBytes += heapSizeOfColumn(columnOf(batch), batch.length, 4);
    metrics.recordsWritten += batch.length;
    if (heapBytes > sink.maxBytes) throw resultTooLarge(sink.origin, metrics.recordsWritten, heapBytes, sink.maxBytes);
    const block = scope.codec.encode(batch);
    blocks.push(block);
    metrics.bytesWritten += block.length;
    if (metrics.recordsWritten >= limit) break;
  }
  return { blocks, heapBytes };
}

export function resultTooLarge(origin: Origin, records: number, bytes: number, maxBytes: number): ThreadfoldError {
  return new ThreadfoldError(
    'RESULT_TOO_LARGE',
    `${describeOrigin(origin)} would bring at least ${records.toLocaleString('en-US')} records (${formatSize(bytes)}) to the driver, ` +
      `which has room for ${formatSize(maxBytes)}. Use take, read smaller partitions one at a time with toLocalIterator, or save to files.`,
  );
}

async function store(
  batches: Batches,
  sink: SinkOf<'store'>,
  partition: number,
  scope: TaskScope,
): Promise<SinkResult> {
  const write = (bucket: number, batch: Batch) => {
    const block = scope.codec.encodeBriefly(batch);
    scope.metrics.recordsWritten += batch.length;
    scope.metrics.bytesWritten += block.length;
    scope.host.writeBlock(bucket, block, batch.length);
  };
  const { placement } = sink;
  if (!placement) {
    for await (const batch of batches) write(0, batch);
    return {};
  }

  const scatter = new Scatter(placement.buckets, scope.memory.limit * SCATTER_SHARE, write);
  if (placement.kind === 'spread') {
    // Starting at different buckets evens out many small partitions.
    let next = partition;
    for await (const batch of batches)
      for (const record of recordsOf(batch)) scatter.addValue(next++ % placement.buckets, record);
  } else {
    const bucketsOf = bucketFunction(placement, scope);
    for await (const batch of batches as AsyncIterable<PairBatch>) scatter.addPairs(batch, bucketsOf(batch));
  }
  scatter.flush();
  return {};
}
