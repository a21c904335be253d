import { noMatch } from '../storage/errors.ts';
import { type FileEntry, isHidden, type ListOptions } from '../storage/file-system.ts';
import { decodeIgnoreList, foldersSavedTo, IGNORE_LIST } from '../storage/ignore-list.ts';
import { possibleTables, refuseTable, TABLE_MARKS } from '../storage/table-formats.ts';
import { type Bucket, keyOf } from './bucket.ts';
import type { Failure } from './protocol.ts';

const TABLE_FILE = new RegExp(`^(.+)/(${TABLE_MARKS.map(({ folder }) => folder).join('|')})/([^/]+)$`);
const WILDCARDS: Record<string, string> = { '**/': '(?:.*/)?', '**': '.*', '*': '[^/]*', '?': '[^/]' };

/** As on a disk, a path is first taken literally, as an object and then as a folder, and only then as a glob. */
export function listS3(bucket: Bucket, path: string, { keeps, refusesTables }: ListOptions): FileEntry[] {
  const files = matchesOf(bucket, path, refusesTables ?? false);
  return keeps ? files.filter((file) => keeps(file.path)) : files;
}

function matchesOf(bucket: Bucket, path: string, refusesTables: boolean): FileEntry[] {
  const key = keyOf(path);
  const object = key === '' || key.endsWith('/') ? undefined : objectAt(bucket, key);
  if (object) return [object];
  const prefix = key === '' || key.endsWith('/') ? key : `${key}/`;
  const inFolder = bucket.list(prefix);
  if (inFolder.length > 0 && refusesTables)
    refuseTables(bucket, inFolder, possibleTables(path.replace(/\/$/, '')).slice(1));
  if (inFolder.length > 0) {
    const data = inFolder.filter((file) => isData(keyOf(file.path).slice(prefix.length)));
    return withoutIgnored(bucket, data, inFolder, foldersSavedTo(path.replace(/\/$/, '')).slice(1));
  }

  const firstWildcard = key.search(/[*?[{]/);
  if (firstWildcard < 0) throw noMatch(path);
  const base = key.lastIndexOf('/', firstWildcard) + 1;
  const glob = key.slice(base).replace(/\/$/, '');
  const pattern = new RegExp(`^${sourceOf(glob)}(?=/|$)`, 'su');
  const wantsHidden = glob.split('/').some(isHidden);
  const listed = bucket.list(key.slice(0, firstWildcard));
  const matches = listed.filter((file) => {
    const below = keyOf(file.path).slice(base);
    return pattern.test(below) && isData(wantsHidden ? below.replace(pattern, 'matched') : below);
  });
  if (matches.length === 0) throw noMatch(path);
  const baseFolder = path.slice(0, path.length - key.length + base - 1);
  if (refusesTables) {
    const near = listed.filter(
      (file) =>
        TABLE_FILE.test(file.path) &&
        matches.some((match) => match.path.startsWith(`${TABLE_FILE.exec(file.path)?.[1]}/`)),
    );
    refuseTables(bucket, near, possibleTables(baseFolder));
  }
  // A listing that starts at the folder itself has its list already.
  return withoutIgnored(bucket, matches, listed, foldersSavedTo(baseFolder).slice(Number(firstWildcard === base)));
}

/** Applies the ignore lists that are among the listed objects, or in the `folders` above them. */
function withoutIgnored(bucket: Bucket, files: FileEntry[], listed: FileEntry[], folders: string[]): FileEntry[] {
  const lists = [...listed, ...folders.flatMap((folder) => objectAt(bucket, keyOf(`${folder}/${IGNORE_LIST}`)) ?? [])];
  const ignored = new Set<string>();
  for (const { path } of lists.filter((file) => file.path.endsWith(`/${IGNORE_LIST}`))) {
    const { bytes } = bucket.send('GetObject', { Key: keyOf(path) });
    for (const name of decodeIgnoreList(bytes, path)) ignored.add(path.slice(0, -IGNORE_LIST.length) + name);
  }
  return files.filter(({ path }) => !ignored.has(path));
}

/** Looks for a table's marks among the listed objects, and asks for those of the `folders` above them. */
function refuseTables(bucket: Bucket, listed: FileEntry[], folders: string[]): void {
  for (const { path } of listed) {
    const [, folder, below, name] = TABLE_FILE.exec(path) ?? [];
    if (folder) refuseTable(folder, (mark) => (mark === below ? [name] : []));
  }
  for (const folder of folders) {
    refuseTable(folder, (below) => {
      try {
        return (bucket.send('ListObjectsV2', { Prefix: keyOf(`${folder}/${below}/`) }).Contents ?? []).map(({ Key }) =>
          String(Key),
        );
      } catch {
        // The right to list may end at the folder that was asked for.
        return [];
      }
    });
  }
}

/** Consoles and Hadoop mark folders with empty objects. */
const isData = (name: string) => !/^$|\/$|_\$folder\$$/.test(name) && !name.split('/').some(isHidden);

export function objectAt(bucket: Bucket, key: string): FileEntry | undefined {
  try {
    const { ContentLength, ETag } = bucket.send('HeadObject', { Key: key });
    return bucket.entry(key, ContentLength, ETag);
  } catch (error) {
    // This answer has no body to say why. If access is the trouble, the listing that follows will.
    if ([403, 404].includes(((error as Error).cause as Failure | undefined)?.status ?? 0)) return undefined;
    throw error;
  }
}

function sourceOf(glob: string): string {
  return glob.replace(/\*\*\/?|[*?]|\[([!^]?)([\w-]+)\]|\{([^{}]*)\}|[$()+.[\\\]^{|}]/g, (token, not, set, choices) => {
    if (set) return `[${not ? '^/' : ''}${set}]`;
    if (choices !== undefined) return `(?:${choices.split(',').map(sourceOf).join('|')})`;
    return WILDCARDS[token] ?? `\\${token}`;
  });
}
