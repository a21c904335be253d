import { unescape as percentDecode } from 'node:querystring';
import type { FileEntry } from '../storage/file-system.ts';

/** Spark's `partitionBy` moves columns out of the files and into folder names, from where they are restored. */
export function withFolderValues(file: FileEntry, askedFor: string): FileEntry {
  const asked = askedFor.split(/[\\/]/);
  const folders = file.path.split(/[\\/]/).slice(0, -1);
  const firstBelow = folders.findIndex((name, index) => name !== asked[index]);
  const folderValues = (firstBelow < 0 ? [] : folders.slice(firstBelow)).flatMap((name): [string, string | null][] => {
    const [, column, value] = /^([^=]+)=(.*)$/.exec(name) ?? [];
    if (column === undefined) return [];
    return [[percentDecode(column), value === '__HIVE_DEFAULT_PARTITION__' ? null : percentDecode(value)]];
  });
  return { ...file, folderValues };
}
