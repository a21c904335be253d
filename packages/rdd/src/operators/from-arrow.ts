// `sc.fromArrow`: a collection whose slices are encoded from Arrow's columns, with no object made for a row.
import { isAnyArrayBuffer, isUint8Array } from 'node:util/types';
import { warnOnce } from '@threadfold/closure';
import { type Batch, batchOf, columnOf, type PartsColumn, sliceBatch, ThreadfoldError } from '@threadfold/codec';
import { describeOrigin, type Origin } from '@threadfold/engine';
import { arrowBytesSettingsOf, decodeArrow } from '@threadfold/io';
import { invalidArgument, partitionCount } from '../arguments.ts';
import { type Node, sourceNode } from '../lineage/node.ts';
import type { Runtime } from '../scheduling/runtime.ts';
import { collectionTable, encodeSlices } from './sources.ts';

export function arrowNode(runtime: Runtime, data: unknown, options: object | undefined, origin: Origin): Node {
  const bytes = isAnyArrayBuffer(data) ? new Uint8Array(data) : data;
  if (!isUint8Array(bytes))
    throw invalidArgument(origin, 'the data', 'Arrow IPC in a Uint8Array, such as tableToIPC(table) gives', data);
  const { partitions: count, ...settings } = arrowBytesSettingsOf(options);
  const partitions = partitionCount(count ?? runtime.backend.parallelism, origin);
  const { rows, batches } = decoded(bytes, settings, origin);
  let names: readonly string[] = [];
  let unread: Batch = batchOf([]);
  const slices = encodeSlices(runtime, rows, partitions, origin, (start, limit) => {
    const batch: Batch = unread.length > 0 ? unread : batches.next().value;
    names = (columnOf(batch) as PartsColumn).names ?? [];
    const length = Math.min(batch.length, limit - start);
    unread = sliceBatch(batch, length, batch.length);
    return sliceBatch(batch, 0, length);
  });
  const table = Object.assign(collectionTable(runtime, slices, rows), { columnNames: async () => names });
  return sourceNode(runtime, origin, table, partitions);
}

function decoded(bytes: Uint8Array, settings: Parameters<typeof decodeArrow>[1], origin: Origin) {
  try {
    return decodeArrow(bytes, settings, warnOnce);
  } catch (error) {
    if (!(error instanceof ThreadfoldError)) throw error;
    throw new ThreadfoldError(error.code, `${describeOrigin(origin)}: ${error.message}`);
  }
}
