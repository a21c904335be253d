import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { ThreadfoldError } from '@threadfold/codec';
import { withoutPacking } from '../packing/members.ts';
import { planSource } from '../source/plan.ts';
import { settingsOf } from '../source/settings.ts';
import type { ReadEnvironment } from '../source/types.ts';
import type { FileEntry } from '../storage/file-system.ts';
import { applyColumns, surveyColumns } from '../table/columns.ts';
import { Follower } from './follow.ts';
import { FolderFollower } from './follow-folder.ts';
import type { FilePosition, FolderPosition } from './position.ts';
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
  stored: FilePosition | FolderPosition | undefined,
  env: ReadEnvironment,
  signal: AbortSignal,
): AsyncGenerator<Reading<FilePosition | undefined>> {
  const isFolder = follows && (stored instanceof Map || !isOneFile(paths));
  if (stored && stored instanceof Map !== isFolder)
    throw new ThreadfoldError(
      'FILE_CHANGED',
      `The checkpoint has read ${paths.join(', ')} ${isFolder ? 'without following it as a folder' : 'with follow: true'}, and its position cannot be converted. Keep that setting, or give the source a new id and move away the files that have been read.`,
    );
  const from = stored instanceof Map ? undefined : stored;
  if (follows) {
    const spec = { format, settings: settingsOf(format, options) };
    return yield* isFolder
      ? new FolderFollower(paths, spec, env, stored as FolderPosition | undefined).readings(signal)
      : new Follower(paths[0], spec, env, signal).readings(from);
  }
  const whole = { ...options, splitSize: Number.MAX_SAFE_INTEGER };
  let plan = planSource(format, paths, whole, { parallelism: 1, classes: env.classes });
  if (plan.filesToCompare > 0)
    plan = applyColumns(plan, [await surveyColumns(plan.spec, plan.partitions[0])], (text) => env.warn(text, text));
  const files = plan.partitions.flatMap(({ splits }) => splits.map(({ file }) => file));
  const { first, position } = from ? resumePointOf(files, from, paths, env) : { first: 0, position: undefined };
  let unread = files.slice(first).reduce((total, { size }) => total + size, 0);
  for (let index = first; index < files.length; index++) {
    const { path, size } = files[index];
    // One file that is named outright may be moved between runs.
    const file: FilePosition['file'] =
      paths.length === 1 && path === paths[0] ? undefined : [index, basename(path), path, size];
    for (const reading of readingsOf(files[index], plan.spec, index === first ? position : undefined, env)) {
      // An offset in a compressed file's text says nothing of how much of the file has been read.
      const read = withoutPacking(path) === path ? Math.min(size, reading.position.offset) : 0;
      yield { ...reading, position: { ...reading.position, file }, lag: [paths.join(', '), unread - read] };
    }
    unread -= size;
  }
}

/** A log may be missing for a moment while it is rotated. */
function isOneFile([path, ...others]: string[]): boolean {
  if (others.length > 0 || path.startsWith('s3://')) return false;
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats ? !stats.isDirectory() : !/[*?[{]/.test(path);
}

/** Finds the file that a position is in by its name, since retention may have removed earlier files, or that one too. */
function resumePointOf(
  files: FileEntry[],
  from: FilePosition,
  paths: string[],
  env: ReadEnvironment,
): { first: number; position: FilePosition | undefined } {
  const [index = 0, name, path, size] = from.file ?? [];
  const refuse = (problem: string) =>
    new ThreadfoldError(
      'FILE_CHANGED',
      `${name ?? 'The file that was being read'} ${problem} Or delete the stream's checkpoint to start afresh.`,
    );
  // A path is not stored by older releases, and says nothing once the source has been moved.
  const root = paths.length === 1 ? paths[0].replace(/[*?[{(].*/s, '') : undefined;
  const hasPath =
    path !== undefined && (root === undefined ? files.some((file) => file.path === path) : path.startsWith(root));
  const matches = files.flatMap((file, n) =>
    (hasPath ? file.path === path : (name ?? basename(file.path)) === basename(file.path)) ? n : [],
  );
  const found = matches.includes(index) ? index : matches.length === 1 ? matches[0] : undefined;
  if (found === undefined && !hasPath)
    throw refuse(`is no longer among the files of ${paths.join(', ')}. Put it back.`);
  const first = found ?? files.filter((file) => file.path < (path as string)).length;
  if (first > index)
    throw refuse(
      `is no longer file ${index + 1} of ${paths.join(', ')}. New files must come last in name order, so rename them.`,
    );
  if (found !== undefined) return { first, position: from };
  if (from.offset !== size)
    env.warn(
      `removed ${path}`,
      `${path} was removed, perhaps before all of it had been read. The stream goes on with the next file.`,
    );
  return { first, position: undefined };
}
