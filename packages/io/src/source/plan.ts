import type { ClassDirectory } from '@threadfold/codec';
import { type TextInput, textsIn } from '../bytes/text-input.ts';
import { inferTypes } from '../csv/inference.ts';
import { canSplit, readStart } from '../csv/layout.ts';
import { needsSurvey } from '../csv/survey.ts';
import { detectJsonLayout } from '../json/layout.ts';
import type { FileEntry } from '../storage/file-system.ts';
import { fileSystemOf, resolvePath } from '../storage/locate.ts';
import { mustCompare } from '../table/columns.ts';
import { FolderPruner } from '../table/folder-filter.ts';
import { folderValuesIn, withSameFolderColumns } from '../table/folder-values.ts';
import { isTypedFormat } from '../table/typed-formats.ts';
import type { SourceOptions } from './options.ts';
import { settingsOf } from './settings.ts';
import { cutSplits } from './splits.ts';
import type { Cut, SourceFormat, SourcePlan, SourceSpec } from './types.ts';

/** Checks a source's options, lists its files and shares them out. Runs on the driver. */
export function planSource(
  format: SourceFormat,
  paths: string | URL | readonly (string | URL)[],
  options: object | undefined,
  env: { parallelism: number; classes: ClassDirectory },
): SourcePlan {
  const settings = settingsOf(format, options, env.classes);
  const spec = { format, settings };
  const resolved = (Array.isArray(paths) ? paths : [paths]).map(resolvePath);
  const { where } = (options ?? {}) as SourceOptions;
  const pruner = where && new FolderPruner(where);
  const listed = resolved.flatMap((path) => {
    const keeps = pruner && ((file: string) => pruner.keeps(folderValuesIn(file, path)));
    return fileSystemOf(path, settings.s3)
      .list(path, { keeps, refusesTables: format === 'parquet' })
      .map((file) => ({ ...file, folderValues: folderValuesIn(file.path, path) }));
  });
  settings.source =
    resolved.length > 1 ? `${resolved[0]} and ${resolved.length - 1} more` : (resolved[0] ?? 'no paths');
  pruner?.checkNames(settings.source);
  const files = withSameFolderColumns(listed);
  settings.comparesFiles = mustCompare(files, resolved, spec);
  if (settings.inferredTypes) settings.inferredTypes = inferTypes(files, settings);
  const shared = cutSplits(files, settings, env.parallelism, (file) => inspect(file, spec));
  return {
    spec,
    ...shared,
    needsSurvey: shared.partitions.some(({ splits }) => splits.some(needsSurvey)),
    filesToCompare: settings.comparesFiles ? files.length : 0,
  };
}

function inspect(file: FileEntry, { format, settings }: SourceSpec): Cut | undefined {
  if (format === 'wholeText' || settings.path) return undefined;
  if (isTypedFormat(format) || format === 'object') return { charset: 'utf-8', dataStart: 0 };
  const [cut] = (function* () {
    for (const input of textsIn(file, settings))
      yield input.seekable ? cutOf(input, file, { format, settings }) : undefined;
  })();
  return cut;
}

function cutOf(input: TextInput, file: FileEntry, { format, settings }: SourceSpec): Cut | undefined {
  if (format === 'json' && detectJsonLayout(input.window, file.path, settings) !== 'lines') return undefined;
  const csv = format === 'csv' ? readStart(input, settings, file.folderValues) : undefined;
  if (format === 'csv' && !(csv && canSplit(csv.layout, settings))) return undefined;
  return { charset: input.charset, dataStart: input.window.position, csv };
}
