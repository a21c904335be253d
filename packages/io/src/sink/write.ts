import {
  type Batch,
  type Batches,
  batchOf,
  type ClassDirectory,
  isTyped,
  type PairBatch,
  recordsOf,
  sliceBatch,
  structOf,
  valuesOf,
} from '@threadfold/codec';
import { loadArrow } from '../arrow/load.ts';
import { csvWriter } from '../csv/write.ts';
import { jsonWriter } from '../json/write.ts';
import { objectWriter } from '../object/write.ts';
import { packing, textWriter } from '../text/write.ts';
import { compressesInside } from './file-names.ts';
import type { Shape } from './schema.ts';
import { StagedFile } from './staged-file.ts';
import type { OutputTarget, PartWriter, TableOutput, WrittenPart } from './types.ts';
import { asColumns } from './values.ts';

const EXTENSIONS = { text: '', csv: '.csv', json: '.jsonl', parquet: '.parquet', arrow: '.arrow', object: '.tfo' };
const PACKED = { gzip: '.gz', zstd: '.zst', snappy: '', none: '' };

/**
 * Writes one attempt at one partition to staged files of its own. Runs on a worker. With `partitionBy`, it is given
 * pairs of a folder and a record, sorted by folder, so that only one file is open at a time.
 */
export async function writePartition(
  target: OutputTarget,
  task: { partition: number; attempt: string; classes?: ClassDirectory },
  batches: Batches,
): Promise<WrittenPart> {
  const { format, settings } = target;
  const extension = settings.delimiter === '\t' ? '.tsv' : EXTENSIONS[format];
  const name = `${target.stem ?? 'part'}-${String(task.partition).padStart(5, '0')}${extension}${compressesInside(format) ? '' : PACKED[settings.compression ?? 'none']}`;
  const part: WrittenPart = { pieces: [], records: 0, guarded: 0 };
  let file: StagedFile | undefined;
  let open: { folder: string; writer: PartWriter } | undefined;
  const finish = async () => {
    await open?.writer.finish();
    part.pieces.push(...(file?.pieces ?? []));
  };
  const writerIn = async (folder: string) => {
    if (open?.folder === folder) return open.writer;
    await finish();
    file = new StagedFile(target, folder + name, `${task.attempt}-${part.pieces.length}`);
    const output = {
      emit: file.emit,
      end: file.end,
      onGuarded: () => part.guarded++,
      onLeadingArray: settings.singleFile ? () => (part.startsWithArray = true) : undefined,
      onLeadingMark: settings.singleFile ? () => (part.startsWithMark = true) : undefined,
    };
    open = { folder, writer: await writerFor(target, output, target.isCheckpoint ? task.classes : undefined) };
    return open.writer;
  };
  try {
    if (!settings.partitionBy) await writerIn('');
    for await (const batch of batches) {
      part.records += batch.length;
      if (!settings.partitionBy) open?.writer.add(batch);
      else for (const [folder, run] of runsOf(batch, target)) (await writerIn(folder)).add(run);
    }
    await finish();
    return part;
  } finally {
    file?.discardOpen();
  }
}

/** A whole Parquet file in memory, for a table format's own metadata. */
export async function encodeParquet(records: unknown[], columns: Record<string, Shape>): Promise<Buffer> {
  const parts: Buffer[] = [];
  const output = { emit: (bytes: Uint8Array) => void parts.push(Buffer.from(bytes)), end() {}, onGuarded() {} };
  const writer = await (await import('../parquet/write.ts')).parquetWriter(output, { columns });
  writer.add(batchOf(records));
  await writer.finish();
  return Buffer.concat(parts);
}

/** The records of each folder. Only an object file keeps the columns that folders name, and so their types. */
function* runsOf(batch: Batch, { format, settings }: OutputTarget): Generator<[string, Batch]> {
  const { keys, length } = batch as PairBatch;
  const folders = valuesOf(keys, length);
  const moved = format === 'object' || settings.columns ? [] : (settings.partitionBy ?? []);
  for (let start = 0, end = 0; start < length; start = end) {
    while (end < length && folders[end] === folders[start]) end++;
    const run = batchOf((sliceBatch(batch, start, end) as PairBatch).values, end - start);
    yield [folders[start] as string, moved.length > 0 ? without(moved, run) : run];
  }
}

function without(moved: readonly string[], batch: Batch): Batch {
  const records = asColumns(batch);
  if (records && isTyped(records) && records.type === 'parts' && records.names) {
    const { names, parts } = records;
    const stays = (_: unknown, n: number) => !moved.includes(names[n]);
    return batchOf(structOf(names.filter(stays), parts.filter(stays)), batch.length);
  }
  const rest = (record: object) => Object.fromEntries(Object.entries(record).filter(([name]) => !moved.includes(name)));
  return batchOf((recordsOf(batch) as object[]).map((record) => ('toJSON' in record ? record : rest(record))));
}

async function writerFor(
  { format, settings }: OutputTarget,
  output: TableOutput,
  classes: ClassDirectory | undefined,
): Promise<PartWriter> {
  if (format === 'parquet') return (await import('../parquet/write.ts')).parquetWriter(output, settings);
  if (format === 'arrow') return loadArrow().arrowWriter(output, settings);
  const emit = await packing(output.emit, settings);
  if (format === 'csv') return csvWriter({ ...output, emit }, settings);
  const writer =
    format === 'object'
      ? objectWriter(emit, classes)
      : format === 'json'
        ? jsonWriter(emit, settings, output.onLeadingArray)
        : textWriter(emit, output.onGuarded, output.onLeadingMark);
  let records = 0;
  return {
    add(batch) {
      records += batch.length;
      writer.add(batch);
    },
    async finish() {
      await writer.finish();
      output.end(records, undefined);
    },
  };
}
