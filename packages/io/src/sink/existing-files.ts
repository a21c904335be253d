// What a folder holds before a save changes it.
import { show, ThreadfoldError } from '@threadfold/codec';
import type { FileSystem, ListOptions } from '../storage/file-system.ts';
import { followingLinks } from '../storage/hidden-names.ts';
import { folderValuesIn } from '../table/folder-values.ts';
import { formatsOf } from './file-names.ts';
import type { SinkFormat } from './types.ts';

/** The data files below a folder, by their relative names with forward slashes. None is opened. */
export function dataFilesIn(files: FileSystem, path: string, options: ListOptions = {}): string[] {
  if (files.kindOf(path.replace(/(?<=.)\/+$/, '')) !== 'folder') return [];
  const folder = path.startsWith('s3://') ? path.replace(/\/+$/, '') : followingLinks(path);
  const names: string[] = [];
  const keeps = (file: string) => {
    const name = file.slice(folder.length + 1);
    names.push(process.platform === 'win32' ? name.replaceAll('\\', '/') : name);
    return false;
  };
  files.list(folder, { ...options, keeps });
  return names;
}

/** Identifies the partition of a file by the values of its folders, since writers escape them in different ways. */
export const partitionOf = (name: string) => JSON.stringify(folderValuesIn(name, ''));

/** Refuses to add to files of another format or partitioning. Those would be misread, or would never be replaced. */
export function checkLayout(
  names: string[],
  path: string,
  format: SinkFormat,
  partitionBy: readonly string[] = [],
): void {
  for (const name of names) {
    const columns = folderValuesIn(name, '').map(([column]) => column);
    const problem =
      formatsOf(name)?.includes(format) === false
        ? 'is in another format. Save in that format'
        : JSON.stringify(columns) !== JSON.stringify(partitionBy) &&
          (columns.length > 0
            ? `is partitioned by ${show(columns)}. Pass that in the option partitionBy`
            : 'is in no key=value folder. Leave the option partitionBy out');
    if (problem)
      throw new ThreadfoldError(
        'SCHEMA_MISMATCH',
        `Cannot add to ${path}, whose file ${name} ${problem}, or write the whole folder again with { overwrite: true }.`,
      );
  }
}

/** A warning if an overwrite has removed `key=value` folders that the job did not write. */
export function removedPartitions(old: string[], written: string[], path: string): string | undefined {
  const kept = new Set(['[]', ...written.map(partitionOf)]);
  const removed = [
    ...new Set(old.filter((name) => !kept.has(partitionOf(name))).map((name) => name.replace(/\/[^/]*$/, ''))),
  ];
  if (removed.length === 0) return undefined;
  const list = removed.slice(0, 3).join(', ') + (removed.length > 3 ? ', ...' : '');
  const count = removed.length === 1 ? '1 partition' : `${removed.length} partitions`;
  return `Overwriting ${path} removed ${count} that the job did not write: ${list}. To keep the others and replace only those that it writes, pass { mode: 'replacePartitions' } instead of overwrite.`;
}
