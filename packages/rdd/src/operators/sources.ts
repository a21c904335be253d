import { classDirectory } from '@threadfold/closure';
import type { Batch } from '@threadfold/codec';
import { batchOf, type ClassDirectory, Codec, columnOf, ThreadfoldError } from '@threadfold/codec';
import { BatchSize, describeOrigin, FrameWriter, type Origin, splitFrames } from '@threadfold/engine';
import { BIGINT, DATA, NEVER, NUMBER, type Type, unionOf } from '@threadfold/ir';
import { invalidArgument, numberBetween, partitionCount } from '../arguments.ts';
import { allPartitions, type Node, sourceNode } from '../lineage/node.ts';
import { dataResource, type Resource } from '../lineage/resources.ts';
import { typeOfColumn } from '../lineage/source-types.ts';
import { localTable, type Table } from '../lineage/table.ts';
import type { Runtime } from '../scheduling/runtime.ts';

/** Where slice `index` of `count` starts, as in Spark. Exact even where the product passes 2^53. */
export function sliceStart(index: number, length: number, count: number): number {
  return Math.floor(length / count) * index + Math.floor(((length % count) * index) / count);
}

export function emptyNode(runtime: Runtime, origin: Origin): Node {
  return sourceNode(
    runtime,
    origin,
    localTable('empty', 0, NEVER, () => ({ kind: 'concat', inputs: [] })),
    0,
  );
}

/** The numbers of each node that is a range, for a stream to make them itself. */
export const ranges = new WeakMap<Node, Batch>();

export function rangeNode(
  runtime: Runtime,
  start: number,
  end: number,
  step: number,
  count: number | undefined,
  origin: Origin,
): Node {
  for (const [name, value] of Object.entries({ start, end, step }))
    numberBetween(-Infinity, Infinity, value, name, origin);
  if (step === 0) throw invalidArgument(origin, 'step', 'positive or negative', step);
  let length = Math.max(0, Math.ceil((end - start) / step));
  if (!Number.isSafeInteger(length)) throw invalidArgument(origin, 'the number of values', 'below 2^53', length);
  // With a fractional step, rounding can put the last value on the end, which is excluded.
  if (length > 0 && Math.sign(end - (start + (length - 1) * step)) !== Math.sign(step)) length--;
  const partitions = partitionCount(count ?? runtime.backend.parallelism, origin);
  const table = localTable('range', length, NUMBER, (partition) => {
    const offset = sliceStart(partition, length, partitions);
    return { kind: 'range', start, step, offset, length: sliceStart(partition + 1, length, partitions) - offset };
  });
  const node = sourceNode(runtime, origin, table, partitions);
  ranges.set(node, { kind: 'range', start, step, offset: 0, length });
  return node;
}

/** Takes a snapshot of the data, so that changing it later does not change the RDD. */
export function collectionNode(
  runtime: Runtime,
  data: Iterable<unknown>,
  count: number | undefined,
  origin: Origin,
): Node {
  if (typeof data === 'string' || typeof data?.[Symbol.iterator] !== 'function') {
    throw invalidArgument(
      origin,
      'the data',
      'an array, a typed array or another synchronous iterable of records',
      data,
    );
  }
  const partitions = partitionCount(count ?? runtime.backend.parallelism, origin);
  const type: string | undefined = ArrayBuffer.isView(data)
    ? (data as unknown as Uint8Array)[Symbol.toStringTag]
    : undefined;
  const records = type || Array.isArray(data) ? (data as unknown[]) : [...data];
  const slices = type
    ? shareTypedArray(data as Uint8Array, partitions)
    : encodeRecords(runtime, records, partitions, origin);
  const table = type
    ? localTable('collection', records.length, type.startsWith('Big') ? BIGINT : NUMBER, (partition, stage) => ({
        kind: 'typedArray',
        payload: stage.use(slices[partition]),
        type,
      }))
    : collectionTable(runtime, slices, records.length);
  // Each slice knows the classes of all.
  return sourceNode(runtime, origin, table, partitions, slices[0].classes);
}

/** A table of encoded slices. Its type is read from their columns, and only if a rule asks for it. */
export function collectionTable(runtime: Runtime, slices: Resource[], rows: number): Table {
  let type: Type | undefined;
  const inferType = () => {
    let found = NEVER;
    for (const slice of slices) {
      if (slice.isOnDisk) return DATA;
      for (const batch of runtime.codec.decodeAll(splitFrames(slice.bytes))) {
        found = unionOf(found, typeOfColumn(columnOf(batch), batch.length));
        if (found === DATA) return DATA;
      }
    }
    return found;
  };
  return {
    ...localTable('collection', rows, DATA, (partition, stage) => ({
      kind: 'collection',
      payload: stage.use(slices[partition]),
    })),
    get type() {
      type ??= inferType();
      return type;
    },
  };
}

/** One copy into shared memory, which every worker thread then reads in place. */
function shareTypedArray(array: Uint8Array, partitions: number): Resource[] {
  const shared = new Uint8Array(new SharedArrayBuffer(array.byteLength));
  Buffer.from(array.buffer, array.byteOffset, array.byteLength).copy(shared);
  const startOf = (partition: number) => sliceStart(partition, array.length, partitions) * array.BYTES_PER_ELEMENT;
  return allPartitions(partitions).map((partition) =>
    dataResource(shared.subarray(startOf(partition), startOf(partition + 1))),
  );
}

function encodeRecords(runtime: Runtime, records: unknown[], partitions: number, origin: Origin): Resource[] {
  const size = new BatchSize();
  return encodeSlices(runtime, records.length, partitions, origin, (start, limit) => {
    let end = start;
    do size.weighed(records[end++]);
    while (end < limit && end - start < size.limit);
    const values = Array.prototype.slice.call(records, start, end);
    size.observe(values.length, values);
    return batchOf(values);
  });
}

/** Cuts `length` records into slices. `batchAt` gives the next records, from `start` on and none from `limit` on. */
export function encodeSlices(
  runtime: Runtime,
  length: number,
  partitions: number,
  origin: Origin,
  batchAt: (start: number, limit: number) => Batch,
): Resource[] {
  const classes: string[] = [];
  const codec = new Codec(recordingClassesIn(classes));
  let writing: FrameWriter | undefined;
  try {
    return allPartitions(partitions).map((partition) => {
      const first = sliceStart(partition, length, partitions);
      const frames = new FrameWriter((size) => runtime.backend.borrowShared?.(size));
      writing = frames;
      const last = sliceStart(partition + 1, length, partitions);
      for (let start = first; start < last; ) {
        const batch = batchAt(start, last);
        start += batch.length;
        frames.add(codec.encodeBriefly(batch), (start - first) / (last - first));
      }
      const resource = dataResource(frames.bytes, classes);
      if (frames.release) runtime.releaseAfter(resource, frames.release);
      writing = undefined;
      return resource;
    });
  } catch (error) {
    writing?.release?.();
    if (!(error instanceof ThreadfoldError)) throw error;
    throw new ThreadfoldError(error.code, `${describeOrigin(origin)}: ${error.message}`);
  }
}

/** The class directory, noting the id of each class that it is asked about. */
export function recordingClassesIn(ids: string[]): ClassDirectory {
  return {
    prototypeOf: classDirectory.prototypeOf,
    idOf(prototype) {
      const id = classDirectory.idOf(prototype);
      if (!ids.includes(id)) ids.push(id);
      return id;
    },
  };
}
