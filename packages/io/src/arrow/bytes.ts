// Arrow IPC in memory: the two ends of `sc.fromArrow` and `rdd.toArrow`.
import { constants } from 'node:buffer';
import { type Batch, type Batches, formatSize, ThreadfoldError } from '@threadfold/codec';
import { type Schema, united } from '../sink/schema.ts';
import type { SinkSettings } from '../sink/types.ts';
import type { Settings } from '../source/types.ts';
import { loadArrow } from './load.ts';

/** One partition as IPC files. It has several if its columns changed on the way. */
export type EncodedPartition = { bytes: Uint8Array; schema: Schema | undefined }[];

export function decodeArrow(
  bytes: Uint8Array,
  settings: Settings,
  warn: (message: string) => void,
): { rows: number; batches: Iterator<Batch> } {
  const { bytesInput, readIpc, rowCountOf } = loadArrow();
  const input = bytesInput(bytes, 'the data');
  const whole = { file: input, start: 0, end: input.size };
  return { rows: rowCountOf(input), batches: readIpc(input, whole, settings, { warn: (_, message) => warn(message) }) };
}

/** Runs in a task. */
export async function encodePartition(
  settings: SinkSettings,
  batches: Batches,
): Promise<{ part: EncodedPartition; records: number }> {
  const [part, emitted]: [EncodedPartition, Buffer[]] = [[], []];
  let records = 0;
  const end = (count: number, schema: Schema | undefined) => {
    const bytes = joined(emitted.splice(0));
    if (count > 0) part.push({ bytes, schema });
    records += count;
  };
  const writer = await loadArrow().arrowWriter(
    { emit: (bytes) => void emitted.push(Buffer.from(bytes)), end },
    settings,
  );
  for await (const batch of batches) writer.add(batch);
  await writer.finish();
  return { part, records };
}

/** Runs on the driver. Gives one IPC stream that has the columns of all partitions. */
export async function joinPartitions(partitions: EncodedPartition[], settings: SinkSettings): Promise<Uint8Array> {
  const { bytesInput, joinIpc } = loadArrow();
  const pieces = partitions
    .flat()
    .map(({ bytes, schema }) => ({ open: () => bytesInput(bytes, 'a partition'), schema }));
  const found = pieces.reduce<Schema | undefined>((all, { schema }) => schema && united(all, schema), undefined);
  const schema = found && { ...found, columns: new Map([...found.columns, ...(settings.types ?? [])]) };
  if (schema?.columns.size === 0)
    throw new ThreadfoldError('UNWRITABLE_VALUE', 'Cannot write the records as rows: they have no cells.');
  const emitted: Uint8Array[] = [];
  // What `joinIpc` emits is never overwritten, so it needs no copy.
  await joinIpc(pieces, schema, 'stream', (bytes) => void emitted.push(bytes), settings);
  return joined(emitted);
}

/** The result has a buffer of its own, unlike a small `Buffer`, so that it can be transferred or viewed by typed arrays. */
function joined(parts: Uint8Array[]): Uint8Array {
  const size = parts.reduce((total, { length }) => total + length, 0);
  if (size > constants.MAX_LENGTH)
    throw new ThreadfoldError(
      'RECORD_TOO_LARGE',
      `toArrow would give ${formatSize(size)}, which is more than one buffer holds. Use saveAsArrowFile.`,
    );
  const bytes = new Uint8Array(size);
  let at = 0;
  for (const part of parts) {
    bytes.set(part, at);
    at += part.length;
  }
  return bytes;
}
