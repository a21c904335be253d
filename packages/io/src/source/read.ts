import type { Batch, Batches } from '@threadfold/codec';
import type { TextInput } from '../bytes/text-input.ts';
import { csvTextsOf, readCsv } from '../csv/read.ts';
import { readJson } from '../json/read.ts';
import { readObjects } from '../object/read.ts';
import { fetchingAhead } from '../s3/downloads.ts';
import { linesWithFileColumn, withFileColumn } from '../table/file-column.ts';
import { folderValuesOf, withFolderColumns } from '../table/folder-values.ts';
import { readerOf } from '../table/typed-formats.ts';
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
        env.onFile?.(split.file.path);
        if ((yield* readParquet(split, spec.settings, env, stopsAt)) === 'stopped') return;
        rest.advance();
      }
    })();
  }
  const { format, settings } = spec;
  if (format === 'arrow' || format === 'avro') {
    return (async function* (): AsyncGenerator<Batch> {
      const reader = await readerOf(format);
      for (const split of fetchingAhead(splits, settings.s3)) {
        env.onFile?.(split.file.path);
        yield* reader.readSplit(split, settings, env);
      }
    })();
  }
  return (function* (): Generator<Batch> {
    for (const split of fetchingAhead(splits, spec.settings.s3)) yield* readSplit(split, spec, env);
  })();
}

function* readSplit(split: Split, { format, settings }: SourceSpec, env: ReadEnvironment): Generator<Batch> {
  const [{ file }, { fileColumn }] = [split, settings];
  if (format === 'object') {
    env.onFile?.(file.path);
    const batches = withFolderColumns(readObjects(split, settings, env), file.folderValues ?? [], env.demand);
    return yield* fileColumn ? withFileColumn(batches, fileColumn, file.path, env.demand) : batches;
  }
  for (const input of (format === 'csv' ? csvTextsOf : textsAtLine)(split, settings, env)) {
    env.onFile?.(input.path);
    yield* readInput(input, split, { format, settings }, env);
  }
}

export function readInput(input: TextInput, split: Split, spec: SourceSpec, env: ReadEnvironment): Iterable<Batch> {
  const { format, settings } = spec;
  const stored = TEXT_READERS[format as keyof typeof TEXT_READERS](input, split, settings, env);
  const batches =
    format === 'json' ? withFolderColumns(stored, folderValuesOf(split.file, input.path), env.demand) : stored;
  if (!settings.fileColumn) return batches;
  return (format === 'text' ? linesWithFileColumn : withFileColumn)(
    batches,
    settings.fileColumn,
    input.path,
    env.demand,
  );
}
