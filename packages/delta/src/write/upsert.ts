// The driver's side of an upsert. It picks the old files whose partition values and statistics allow a match, and has
// tasks search and rewrite them. After a lost race for a version, only the files that are new since then are searched.
import { show, ThreadfoldError } from '@threadfold/codec';
import { type AdditionStaging, below, folderValuesIn, type Piece } from '@threadfold/io';
import type { SaveSettings } from '../options.ts';
import { type AddFile, fileKeyOf, pathOf } from '../protocol/actions.ts';
import { partitionIdentifier } from '../protocol/partition-values.ts';
import type { TableDefinition } from '../protocol/table.ts';
import { boundsOf, statisticsIn } from '../read/file-statistics.ts';
import { addActionOf } from './data-files.ts';
import type { Removal, Rewritten } from './rewrite.ts';

/** Each task reads all the new keys that may match. So there is one task for each worker, unless it would get more bytes of old files than this. */
const BYTES_PER_TASK = 1 << 30;

export interface UpsertContext {
  settings: SaveSettings;
  staging: AdditionStaging;
  parallelism: number;
  newFiles: AddFile[];
  /** The columns that the new records have. */
  seen: Set<string>;
  publish(files: Piece[]): void;
  removeMatches(removals: Removal[]): Promise<(Rewritten | undefined)[][]>;
}

export class Upsert {
  /**
   * By `fileKeyOf`, for each file that has been searched. It is undefined if no row matches, an empty list if all do, and
   * otherwise has the copy without the matching rows.
   */
  readonly #outcomes = new Map<string, AddFile[] | undefined>();
  #copies = 0;

  constructor(private readonly context: UpsertContext) {}

  /** The files of the table that hold a match, and their copies without those rows. */
  async changesTo(files: AddFile[], table: TableDefinition): Promise<{ removed: AddFile[]; added: AddFile[] }> {
    await this.#search(
      files.filter((file) => !this.#outcomes.has(fileKeyOf(file))),
      table,
    );
    const removed = files.filter((file) => this.#outcomes.get(fileKeyOf(file)));
    return { removed, added: removed.flatMap((file) => this.#outcomes.get(fileKeyOf(file)) ?? []) };
  }

  async #search(files: AddFile[], table: TableDefinition): Promise<void> {
    const { settings, staging, newFiles, seen, parallelism } = this.context;
    const { key = [], compression, rowGroupSize, s3 } = settings;
    const overlapsOf = overlapFinder(newFiles, table, key);
    const candidates = files
      .map((file) => ({ file, overlaps: overlapsOf(file) }))
      .filter(({ overlaps }) => overlaps.length > 0);
    for (const file of files) this.#outcomes.set(fileKeyOf(file), undefined);
    if (candidates.length === 0) return;
    const bytes = candidates.reduce((total, { file }) => total + file.size, 0);
    const count = Math.min(candidates.length, Math.max(parallelism, Math.ceil(bytes / BYTES_PER_TASK)));
    const absent = table.fields.map(({ name }) => name).filter((name) => !seen.has(name));
    const removals = Array.from({ length: count }, (_, task): Removal => {
      const share = candidates.filter((_, n) => n % count === task);
      const oldFiles = share.map(({ file }) => ({
        file,
        stem: `${folderOf(file, table)}${staging.stem}-copy${this.#copies++}`,
      }));
      const overlaps = [...new Set(share.flatMap((each) => each.overlaps))];
      return {
        table,
        key,
        settings: { compression, rowGroupSize, s3 },
        newFiles: overlaps,
        oldFiles,
        place: staging.place,
        absent,
      };
    });
    const results = (await this.context.removeMatches(removals)).flat();
    const oldFiles = removals.flatMap((removal) => removal.oldFiles.map(({ file }) => file));
    const lostPartitionValue = absent.find((name) => table.partitionColumns.includes(name) && results.some(Boolean));
    const erased = results.find((result) => result?.erased)?.erased ?? lostPartitionValue;
    if (erased !== undefined)
      throw new ThreadfoldError(
        'SCHEMA_MISMATCH',
        `An upsert replaces whole rows, and no record has ${show(erased)}, so its values in ${table.path} would be erased. Add the property, with null if that is meant.`,
      );
    this.context.publish(results.flatMap((result) => result?.copy ?? []));
    for (const [n, result] of results.entries()) {
      const copy = result?.copy && addActionOf(result.copy, oldFiles[n].partitionValues ?? {}, table, key);
      if (result) this.#outcomes.set(fileKeyOf(oldFiles[n]), copy ? [copy] : []);
    }
  }
}

/** A copy goes beside its original if that is in `key=value` folders of the table, as people expect, and otherwise to the top. */
function folderOf(file: AddFile, { path }: TableDefinition): string {
  // `root` is the table's path with the separator that its file system puts before a name.
  const [whole, root] = [pathOf(file.path, path), below(path, 'x').slice(0, -1)];
  const folders = whole.startsWith(root) ? whole.slice(root.length).split(/[\\/]/).slice(0, -1) : [];
  const isPartition = folderValuesIn([...folders, ''].join('/'), '').length === folders.length;
  return isPartition ? folders.map((name) => `${name}/`).join('') : '';
}

/** Makes the function that gives the new files with which an old one may share a key. */
function overlapFinder(
  newFiles: AddFile[],
  table: TableDefinition,
  key: readonly string[],
): (file: AddFile) => AddFile[] {
  const partitionOf = partitionIdentifier({
    ...table,
    partitionColumns: table.partitionColumns.filter((name) => key.includes(name)),
  });
  const stored = table.fields.filter(({ name }) => key.includes(name) && !table.partitionColumns.includes(name));
  const rangesOf = (file: AddFile) => {
    const statistics = statisticsIn(file);
    return stored.map((field) => boundsOf(field, statistics, table, {}));
  };
  const byPartition = new Map<string, { file: AddFile; ranges: ReturnType<typeof rangesOf> }[]>();
  for (const file of newFiles)
    byPartition.set(partitionOf(file), [
      ...(byPartition.get(partitionOf(file)) ?? []),
      { file, ranges: rangesOf(file) },
    ]);
  return (old) => {
    const others = byPartition.get(partitionOf(old)) ?? [];
    const own = others.length > 0 ? rangesOf(old) : [];
    // A range is null if the file has only nulls there, which match nothing, since a new record's key cannot be null.
    // An unknown bound is undefined and compares as false, so its file is searched. A new file with a NaN has no bounds.
    const isApart = (a: (typeof own)[number], b: typeof a) =>
      a === null || b === null || (a.max as number) < (b.min as number) || (b.max as number) < (a.min as number);
    return others.filter(({ ranges }) => !ranges.some((range, n) => isApart(own[n], range))).map(({ file }) => file);
  };
}
