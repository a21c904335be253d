// Plans a scan on the driver: picks the version, and shares its files out among the partitions.
import { type SourceStatistics, ThreadfoldError } from '@threadfold/codec';
import {
  cutSplits,
  type FileEntry,
  FolderPruner,
  isQuickToInspect,
  missingColumn,
  resolvePath,
  type Settings,
  type SourcePartition,
  valueTypeOf,
} from '@threadfold/io';
import { parquetStatistics } from '@threadfold/io/metadata-file';
import { versionAt } from '../log/commit-times.ts';
import { DeltaLog } from '../log/log-files.ts';
import { Snapshot } from '../log/snapshot.ts';
import { type DeltaOptions, readSettingsOf } from '../options.ts';
import { type AddFile, pathOf } from '../protocol/actions.ts';
import { partitionReader } from '../protocol/partition-values.ts';
import { readerSchemaOf } from '../protocol/schema.ts';
import type { TableDefinition } from '../protocol/table.ts';

/** What all tasks of a scan share. */
export interface TableScan {
  table: Pick<TableDefinition, 'path' | 'fields' | 'mapping' | 'properties'>;
  /** For the Parquet reader. */
  settings: Settings;
}

/** The files of a scan's splits are of this kind. */
export type DataFile = FileEntry & Pick<AddFile, 'stats' | 'stats_parsed' | 'deletionVector'>;

export interface ScanPlan {
  scan: TableScan;
  files: DataFile[];
  partitions: SourcePartition[];
  /** Set if the latest version was asked for, and not a particular one. */
  latestVersion: number | undefined;
}

export function planScan(given: unknown, options: DeltaOptions | undefined, parallelism: number): ScanPlan {
  const { version, timestamp, ...asked } = readSettingsOf(options);
  const snapshot = snapshotOf(new DeltaLog(resolvePath(given), asked.s3), version, timestamp);
  const { table } = snapshot;
  const names = table.fields.map(({ name }) => name);
  const unknown = asked.chosenColumns?.find((name) => !names.includes(name) && name !== asked.fileColumn);
  if (unknown !== undefined) throw missingColumn(unknown, names, table.path);
  const scan = scanOf(table, asked);
  const files = chosenBy(options?.where, [...snapshot.files.values()], table, asked.timeZone).map(
    dataFileMaker(table, asked),
  );
  const { partitions } = cutSplits(files, asked, parallelism, () => ({ charset: 'utf-8', dataStart: 0 }));
  const isLatest = version === undefined && timestamp === undefined;
  return { scan, files, partitions, latestVersion: isLatest ? snapshot.version : undefined };
}

function snapshotOf(log: DeltaLog, version: number | undefined, timestamp: number | undefined): Snapshot {
  const snapshot = Snapshot.open(log, { version });
  if (!snapshot)
    throw new ThreadfoldError(
      'FILE_NOT_FOUND',
      `There is no Delta table at ${log.tablePath}: its folder _delta_log is missing or has no commit. For plain Parquet files, use sc.parquetFile.`,
    );
  return timestamp === undefined ? snapshot : snapshotOf(log, versionAt(snapshot, timestamp), undefined);
}

export function scanOf({ path, fields, mapping, properties }: TableDefinition, settings: Settings): TableScan {
  const { fields: table, storedAs } = readerSchemaOf(fields, mapping);
  return { table: { path, fields, mapping, properties }, settings: { ...settings, table, storedAs, source: path } };
}

export function dataFileMaker(table: TableDefinition, settings: Settings): (add: AddFile) => DataFile {
  const partitionValuesOf = table.partitionColumns.length > 0 ? partitionReader(table, settings) : undefined;
  return (add) => ({
    path: pathOf(add.path, table.path),
    size: add.size,
    partitionValues: partitionValuesOf?.(add),
    stats: add.stats,
    stats_parsed: add.stats_parsed,
    deletionVector: add.deletionVector,
  });
}

/** The option `where` sees the partition values as the text that folders would have. */
function chosenBy(
  where: DeltaOptions['where'],
  files: AddFile[],
  table: TableDefinition,
  timeZone?: string,
): AddFile[] {
  if (!where) return files;
  const [pruner, valuesOf] = [new FolderPruner(where), partitionReader(table, { decimals: 'string', timeZone })];
  const textOf = (value: unknown) =>
    value instanceof Date ? value.toISOString().replace('T00:00:00.000Z', '') : value === null ? null : String(value);
  const chosen = files.filter((file) =>
    pruner.keeps([...valuesOf(file)].map(([name, value]) => [name, textOf(value)])),
  );
  pruner.checkNames(table.path);
  return chosen;
}

/** It never throws: a file that cannot be read is reported by its task. */
export function statisticsOf({ scan, files }: ScanPlan): SourceStatistics {
  const deleted = files.reduce((total, { deletionVector }) => total + (deletionVector?.cardinality ?? 0), 0);
  try {
    if (files.length > 0 && isQuickToInspect(files)) {
      const { rows = 0, columns } = parquetStatistics(files, scan.settings);
      return { rows: rows - deleted, columns };
    }
  } catch {
    // The log still has the row counts.
  }
  const rows = files.reduce((total, file) => total + rowCountOf(file), 0) - deleted;
  const { chosenColumns = scan.table.fields.map(({ name }) => name), fileColumn } = scan.settings;
  const names = new Set([...chosenColumns, ...(fileColumn ? [fileColumn] : [])]);
  const columns = [...names].map((name) => ({
    name,
    type: name === fileColumn ? 'string' : valueTypeOf(scan.settings.table?.get(name), scan.settings),
    nullable: true,
  }));
  return { ...(rows >= 0 && { rows }), columns };
}

/** NaN if the log does not say. Parsing all the statistics of thousands of files would take long. */
const rowCountOf = ({ stats, stats_parsed }: DataFile) =>
  Number(stats ? /"numRecords"\s*:\s*(\d+)/.exec(stats)?.[1] : Object(stats_parsed).numRecords);
