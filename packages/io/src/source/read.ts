import type { Batch, Batches } from '@threadfold/codec';
import { readCsv } from '../csv/read.ts';
import { readJson } from '../json/read.ts';
import { readObjects } from '../object/read.ts';
import { readText, readWholeText } from '../text/read.ts';
import type { ReadEnvironment, SourcePartition, SourceSpec } from './types.ts';

const READERS = { text: readText, wholeText: readWholeText, csv: readCsv, json: readJson, object: readObjects };

/** A partition's records, read as they are pulled. Ending the iteration early closes the open file. */
export function readPartition(
  { format, settings }: SourceSpec,
  { splits }: SourcePartition,
  env: ReadEnvironment,
): Batches {
  if (format === 'parquet') {
    return (async function* (): AsyncGenerator<Batch> {
      const { readParquet } = await import('../parquet/read.ts');
      for (const split of splits) yield* readParquet(split, settings, env);
    })();
  }
  return (function* (): Generator<Batch> {
    for (const split of splits) yield* READERS[format](split, settings, env);
  })();
}
