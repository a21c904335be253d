import type { Batch, Batches } from '@threadfold/codec';
import type { TextInput } from '../bytes/text-input.ts';
import { csvTextsOf, readCsv } from '../csv/read.ts';
import { readJson } from '../json/read.ts';
import { readObjects } from '../object/read.ts';
import { fetchingAhead } from '../s3/downloads.ts';
import { folderValuesOf, withFolderColumns } from '../table/folder-values.ts';
import { textsAtLine } from '../text/line-chunks.ts';
import { readText, readWholeText } from '../text/read.ts';
import { RemainingSplits } from './remaining-splits.ts';
import type { ReadEnvironment, SourcePartition, SourceSpec, Split } from './types.ts';

const TEXT_READERS = { text: readText, wholeText: readWholeText, csv: readCsv, json: readJson };

/** A partition's records, read as they are pulled. Ending the iteration early closes the open file. */
export function readPartition(spec: SourceSpec, { splits }: SourcePartition, env: ReadEnvironment): Batches {
  if (spec.format === 'parquet') {
    return (async function* (): AsyncGenerator<Batch> {
      const { readParquet } = await import('../parquet/read.ts');
      const rest = new RemainingSplits(splits);
      const stopsAt = (position: number) => env.shouldStop?.(rest.from(position)) === true;
      for (const split of fetchingAhead(splits, spec.settings.s3)) {
        if ((yield* readParquet(split, spec.settings, env, stopsAt)) === 'stopped') return;
        rest.advance();
      }
    })();
  }
  return (function* (): Generator<Batch> {
    for (const split of fetchingAhead(splits, spec.settings.s3)) yield* readSplit(split, spec, env);
  })();
}

function* readSplit(split: Split, { format, settings }: SourceSpec, env: ReadEnvironment): Generator<Batch> {
  const { file } = split;
  if (format === 'object' || format === 'parquet')
    return yield* withFolderColumns(readObjects(split, settings, env), file.folderValues ?? [], env.demand);
  for (const input of (format === 'csv' ? csvTextsOf : textsAtLine)(split, settings, env))
    yield* readInput(input, split, { format, settings }, env);
}

export function readInput(input: TextInput, split: Split, spec: SourceSpec, env: ReadEnvironment): Iterable<Batch> {
  const batches = TEXT_READERS[spec.format as keyof typeof TEXT_READERS](input, split, spec.settings, env);
  return spec.format === 'json'
    ? withFolderColumns(batches, folderValuesOf(split.file, input.path), env.demand)
    : batches;
}
