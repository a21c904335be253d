import type { ClassDirectory } from '@threadfold/codec';
import { openText } from '../bytes/text-input.ts';
import { invalidArgument } from '../check-options.ts';
import { readLayout } from '../csv/layout.ts';
import { needsSurvey } from '../csv/survey.ts';
import { detectJsonLayout } from '../json/layout.ts';
import { withFolderValues } from '../parquet/folder-values.ts';
import type { FileEntry } from '../storage/file-system.ts';
import { fileSystemOf, resolvePath } from '../storage/locate.ts';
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
  if (resolved.length === 0) throw invalidArgument('The list of paths is empty.');
  const files = resolved.flatMap((path) => {
    const listed = fileSystemOf(path, settings.s3).list(path);
    return format === 'parquet' ? listed.map((file) => withFolderValues(file, path)) : listed;
  });
  const shared = cutSplits(files, settings, env.parallelism, (file) => inspect(file, spec));
  return { spec, ...shared, needsSurvey: shared.partitions.some(({ splits }) => splits.some(needsSurvey)) };
}

function inspect(file: FileEntry, { format, settings }: SourceSpec): Cut | undefined {
  if (format === 'wholeText') return undefined;
  if (format === 'parquet' || format === 'object') return { charset: 'utf-8', dataStart: 0 };
  const input = openText(file, settings);
  try {
    if (!input.seekable) return undefined;
    if (format === 'json' && detectJsonLayout(input.window, file.path, settings) !== 'lines') return undefined;
    const csv = format === 'csv' ? readLayout(input, file.path, settings) : undefined;
    if (format === 'csv' && !csv) return undefined;
    return { charset: input.charset, dataStart: input.window.position, csv };
  } finally {
    input.close();
  }
}
