// A task's side of an upsert. The new records are in files of their own already, so all that is left is to remove the old
// rows that have their keys. The task reads only the key columns of its share of the table, in a block nested-loop hash
// join with those of the new files. It then copies each file that has a match, without the matching rows.
import { type Batch, batchOf, columnOf, type PartsColumn, pick, positionsWhere, valuesOf } from '@threadfold/codec';
import { type OutputTarget, type Piece, type ReadEnvironment, type Settings, writePartition } from '@threadfold/io';
import type { SaveSettings } from '../options.ts';
import type { AddFile } from '../protocol/actions.ts';
import { shapeOf } from '../protocol/schema.ts';
import type { TableDefinition } from '../protocol/table.ts';
import { dataFileMaker, scanOf } from '../read/plan.ts';
import { readSplits } from '../read/scan.ts';
import { storedColumnsOf, writerSettingsOf } from './data-files.ts';
import { finerThanDate, timestampsAmong, toMillisecond } from './timestamp-keys.ts';

/** The most new keys that a task holds at once. For each further block of them, it reads its old keys again. */
const MOST_KEYS = 1 << 20;

export interface Removal {
  table: TableDefinition;
  key: readonly string[];
  settings: Pick<SaveSettings, 'compression' | 'rowGroupSize' | 's3'>;
  newFiles: AddFile[];
  /** Each with the start of the name that its copy is to have. */
  oldFiles: { file: AddFile; stem: string }[];
  place: string;
  /** The columns that no new record has. A matching row must not have a value there, which would be erased. */
  absent: string[];
}

/** What became of a file that had a match. */
export interface Rewritten {
  /** Undefined if no row is left. */
  copy: Piece | undefined;
  /** One of the `absent` columns in which a matching row has a value. */
  erased?: string;
}

/** Gives a result for each old file, which is undefined if it has no match. */
export async function removeMatches(removal: Removal): Promise<(Rewritten | undefined)[]> {
  const matches = await findMatches(removal);
  const results = [];
  for (const [n, old] of removal.oldFiles.entries())
    results.push(
      matches[n].length > 0 ? await copyWithout(old, Uint32Array.from(matches[n]).sort(), removal) : undefined,
    );
  return results;
}

/** The rows of a file that are not deleted, with every value exactly as it is stored. */
function rowsOf(add: AddFile, chosenColumns: string[], { table, settings: { s3 } }: Removal): AsyncIterable<Batch> {
  const settings: Settings = { maxRecordSize: Infinity, decimals: 'string', isLossless: true, chosenColumns, s3 };
  const file = dataFileMaker(table, settings)(add);
  const env: Partial<ReadEnvironment> = { warn() {} };
  return readSplits(scanOf(table, settings), { splits: [{ file, start: 0, end: file.size }] }, env as ReadEnvironment);
}

/** Each row's key as a primitive, which a Set compares by value. */
function keysOf(batch: Batch, cutToMilliseconds: boolean[] = []): ArrayLike<unknown> {
  const { length } = batch;
  const primitive = (value: unknown) =>
    value instanceof Date
      ? value.getTime()
      : value instanceof Uint8Array
        ? Buffer.from(value).toString('latin1')
        : value;
  const parts = (columnOf(batch) as PartsColumn).parts.map((part, n) => {
    const values = valuesOf(part, length);
    if (cutToMilliseconds[n]) return Array.from({ length }, (_, row) => toMillisecond(values[row]));
    return ArrayBuffer.isView(values) ? values : Array.from({ length }, (_, row) => primitive(values[row]));
  });
  if (parts.length === 1) return parts[0];
  // A string starts with its length, so no two different keys give the same text.
  const spelt = (value: unknown) => (typeof value === 'string' ? `${value.length}:${value}` : String(value));
  return Array.from({ length }, (_, row) => parts.reduce((text: string, part) => `${text}${spelt(part[row])},`, ''));
}

/** For each old file, the numbers of its rows that have a new key. */
async function findMatches(removal: Removal): Promise<number[][]> {
  const { newFiles, oldFiles, key, table } = removal;
  const times = timestampsAmong(key, table);
  const isTime = key.map((name) => times.includes(name));
  const matches = oldFiles.map((): number[] => []);
  const keys = new Set<unknown>();
  const probe = async () => {
    for (const [n, { file }] of oldFiles.entries()) {
      let first = 0;
      for await (const batch of rowsOf(file, [...key], removal)) {
        const old = keysOf(batch);
        const cut = times.length > 0 ? keysOf(batch, isTime) : old;
        for (let row = 0; row < batch.length; row++) {
          if (!keys.has(cut[row])) continue;
          if (cut !== old && !Object.is(cut[row], old[row])) throw finerThanDate(times, table);
          matches[n].push(first + row);
        }
        first += batch.length;
      }
    }
    keys.clear();
  };
  for (const file of newFiles) {
    for await (const batch of rowsOf(file, [...key], removal)) {
      const fresh = keysOf(batch);
      for (let row = 0; row < batch.length; row++) keys.add(fresh[row]);
      if (keys.size >= MOST_KEYS) await probe();
    }
  }
  if (keys.size > 0) await probe();
  return matches;
}

async function copyWithout(
  { file, stem }: Removal['oldFiles'][number],
  matches: Uint32Array,
  removal: Removal,
): Promise<Rewritten> {
  const { table, settings, place, absent } = removal;
  const columns = storedColumnsOf(
    table.fields.map((field) => [field.name, shapeOf(field, true)]),
    table.partitionColumns,
  );
  const names = columns.map(([name]) => name);
  let erased: string | undefined;
  async function* keptRows(): AsyncGenerator<Batch> {
    let [first, next] = [0, 0];
    for await (const batch of rowsOf(file, names, removal)) {
      const [records, { length }, from] = [columnOf(batch) as PartsColumn, batch, next];
      while (next < matches.length && matches[next] < first + length) next++;
      const dropped = matches.subarray(from, next).map((row) => row - first);
      const isDropped = new Uint8Array(length);
      for (const row of dropped) isDropped[row] = 1;
      const kept = positionsWhere(0, length, (row) => isDropped[row] === 0);
      erased ??= absent.find((name) => {
        const values =
          names.includes(name) && dropped.length > 0 ? valuesOf(records.parts[names.indexOf(name)], length) : undefined;
        return values && dropped.some((row) => values[row] !== null);
      });
      if (kept.length > 0) yield kept.length === length ? batch : batchOf(pick(records, kept), kept.length);
      first += length;
    }
  }
  const output: OutputTarget = {
    format: 'parquet',
    place,
    stem,
    settings: { ...writerSettingsOf(settings, table), columns: Object.fromEntries(columns) },
  };
  const {
    pieces: [copy],
  } = await writePartition(output, { partition: 0, attempt: crypto.randomUUID() }, keptRows());
  return { copy: copy.records > 0 ? copy : undefined, erased };
}
