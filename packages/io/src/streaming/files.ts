import { basename } from 'node:path';
import { ThreadfoldError } from '@threadfold/codec';
import { planSource } from '../source/plan.ts';
import { settingsOf } from '../source/settings.ts';
import type { ReadEnvironment } from '../source/types.ts';
import { applyColumns, surveyColumns } from '../table/columns.ts';
import { Follower } from './follow.ts';
import type { FilePosition } from './position.ts';
import type { Reading } from './raw-split.ts';
import { readingsOf } from './texts.ts';

/** What a stream's file source was given. */
export interface StreamedFiles {
  format: 'text' | 'csv' | 'json';
  paths: string[];
  options: object;
  follows: boolean;
}

/** The records of the files in order, from a position, as splits that can be parsed anywhere. */
export async function* rawSplitsOf(
  { format, paths, options, follows }: StreamedFiles,
  from: FilePosition | undefined,
  env: ReadEnvironment,
  signal: AbortSignal,
): AsyncGenerator<Reading> {
  if (follows)
    return yield* new Follower(paths[0], { format, settings: settingsOf(format, options) }, env, signal).readings(from);
  const whole = { ...options, splitSize: Number.MAX_SAFE_INTEGER };
  let plan = planSource(format, paths, whole, { parallelism: 1, classes: env.classes });
  if (plan.filesToCompare > 0)
    plan = applyColumns(plan, [await surveyColumns(plan.spec, plan.partitions[0])], (text) => env.warn(text, text));
  const files = plan.partitions.flatMap(({ splits }) => splits.map(({ file }) => file));
  const [first = 0, name] = from?.file ?? [];
  if (from && (files[first] === undefined || (name !== undefined && basename(files[first].path) !== name))) {
    throw new ThreadfoldError(
      'FILE_CHANGED',
      `${name ?? 'The file that was being read'} is no longer file ${first + 1} of ${plan.spec.settings.source}. New files must come last in name order, and none may go. Delete the stream's checkpoint to start afresh.`,
    );
  }
  for (let index = first; index < files.length; index++) {
    // One file that is named outright may be moved between runs.
    const file: FilePosition['file'] =
      paths.length === 1 && files[index].path === paths[0] ? undefined : [index, basename(files[index].path)];
    for (const reading of readingsOf(files[index], plan.spec, index === first ? from : undefined, env))
      yield { ...reading, position: { ...reading.position, file } };
  }
}
