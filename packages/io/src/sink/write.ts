import type { Batches, ClassDirectory } from '@threadfold/codec';
import { csvWriter } from '../csv/write.ts';
import { jsonWriter } from '../json/write.ts';
import { objectWriter } from '../object/write.ts';
import { fileSystemOf } from '../storage/locate.ts';
import { textWriter } from '../text/write.ts';
import type { Emit, OutputTarget, PartWriter, WrittenPart } from './types.ts';

const EXTENSIONS = { text: '', csv: '.csv', json: '.jsonl', parquet: '.parquet', object: '.tfo' };

/** Writes one attempt at one partition to a staged file of its own. Runs on a worker. */
export async function writePartition(
  target: OutputTarget,
  task: { partition: number; attempt: string; classes?: ClassDirectory },
  batches: Batches,
): Promise<WrittenPart> {
  const { format, place, settings } = target;
  const gz = settings.compression === 'gzip' && format !== 'parquet' ? '.gz' : '';
  const extension = settings.delimiter === '\t' ? '.tsv' : EXTENSIONS[format];
  const name = `part-${String(task.partition).padStart(5, '0')}${extension}${gz}`;
  const file = fileSystemOf(place, settings.s3).create(place, name, task.attempt);
  try {
    const writer = await writerFor(
      target,
      (bytes) => file.write(bytes),
      target.isCheckpoint ? task.classes : undefined,
    );
    let count = 0;
    for await (const batch of batches) {
      count += batch.length;
      writer.add(batch);
    }
    await writer.finish();
    return { name, receipt: file.finish(), records: count };
  } catch (error) {
    file.discard();
    throw error;
  }
}

async function writerFor(
  { format, settings }: OutputTarget,
  emit: Emit,
  classes: ClassDirectory | undefined,
): Promise<PartWriter> {
  if (format === 'parquet') return (await import('../parquet/write.ts')).parquetWriter(emit, settings);
  if (format === 'object') return objectWriter(emit, classes);
  if (format === 'csv') return csvWriter(emit, settings);
  return (format === 'json' ? jsonWriter : textWriter)(emit, settings);
}
