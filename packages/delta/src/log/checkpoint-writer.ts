// Writes a classic checkpoint: one Parquet file with the whole state of a table, so that readers need not replay its log.
import { columnTypes, encodeParquet } from '@threadfold/io';
import type { Action } from '../protocol/actions.ts';
import { isEnabled, type TableDefinition } from '../protocol/table.ts';
import { type DeltaLog, versionName } from './log-files.ts';
import { Snapshot } from './snapshot.ts';

const TEXTS = 'map<string, string>';
const deletionVector = {
  storageType: 'string',
  pathOrInlineDv: 'string',
  offset: 'int32',
  sizeInBytes: 'int32',
  cardinality: 'bigint',
};
const SCHEMA = {
  protocol: {
    minReaderVersion: 'int32',
    minWriterVersion: 'int32',
    readerFeatures: 'list<string>',
    writerFeatures: 'list<string>',
  },
  metaData: {
    id: 'string',
    name: 'string',
    description: 'string',
    format: { provider: 'string', options: TEXTS },
    schemaString: 'string',
    partitionColumns: 'list<string>',
    configuration: TEXTS,
    createdTime: 'bigint',
  },
  txn: { appId: 'string', version: 'bigint', lastUpdated: 'bigint' },
  domainMetadata: { domain: 'string', configuration: 'string', removed: 'boolean' },
  add: {
    path: 'string',
    partitionValues: TEXTS,
    size: 'bigint',
    modificationTime: 'bigint',
    dataChange: 'boolean',
    stats: 'string',
    tags: TEXTS,
    deletionVector,
  },
  remove: {
    path: 'string',
    deletionTimestamp: 'bigint',
    dataChange: 'boolean',
    extendedFileMetadata: 'boolean',
    partitionValues: TEXTS,
    size: 'bigint',
    deletionVector,
  },
};

const DEFAULT_INTERVAL = 10;
const DAY_MS = 86_400_000;
const UNITS_MS: Record<string, number> = {
  second: 1000,
  minute: 60_000,
  hour: 3_600_000,
  day: DAY_MS,
  week: 7 * DAY_MS,
};

/** A table that asks for statistics in another form than JSON gets its checkpoints from other writers. */
export function isCheckpointDue(table: TableDefinition, version: number, lastCheckpoint: number): boolean {
  const wantsJson = table.properties['delta.checkpoint.writeStatsAsJson']?.toLowerCase() !== 'false';
  const interval = Number(table.properties['delta.checkpointInterval']) || DEFAULT_INTERVAL;
  return wantsJson && !isEnabled(table, 'delta.checkpoint.writeStatsAsStruct') && version - lastCheckpoint >= interval;
}

export async function writeCheckpoint(log: DeltaLog, version: number): Promise<void> {
  const { table, files, tombstones, transactions, domains } = Snapshot.open(log, {
    version,
    isComplete: true,
  }) as Snapshot;
  // VACUUM deletes a removed file that has no tombstone, which readers of older versions may still need.
  const expiry = Date.now() - retentionOf(table);
  const recent = [...tombstones.values()].filter(({ deletionTimestamp }) => (deletionTimestamp ?? 0) > expiry);
  const { metadata } = table;
  const actions: Action[] = [
    { protocol: table.protocol },
    {
      metaData: {
        ...metadata,
        format: { provider: 'parquet', options: metadata.format?.options ?? {} },
        configuration: metadata.configuration ?? {},
      },
    },
    ...transactions.values(),
    ...domains.values(),
    ...[...files.values()].map((add) => ({
      add: { ...add, partitionValues: add.partitionValues ?? {}, dataChange: false },
    })),
    ...recent.map((remove) => ({ remove: { ...remove, dataChange: false } })),
  ];
  const rows = actions.map((action) => knownFieldsOf(action, SCHEMA));
  const bytes = await encodeParquet(rows, Object.fromEntries(columnTypes(SCHEMA, 'checkpoint')));
  // Readers may have noted the size of a checkpoint that another writer has made meanwhile, so it is not replaced.
  if (!log.objects.putIf(log.pathOf(`${versionName(version)}.checkpoint.parquet`), bytes, undefined)) return;
  const hint = { version, size: rows.length, sizeInBytes: bytes.length, numOfAddFiles: files.size };
  if (log.hintedCheckpoint() < version)
    log.objects.put(log.pathOf('_last_checkpoint'), Buffer.from(`${JSON.stringify(hint)}\n`));
}

/** Other writers add fields of their own, which mean nothing unless the table has a feature that is refused here. */
function knownFieldsOf(value: unknown, schema: object | string): unknown {
  if (typeof schema === 'string' || value === null || value === undefined) return value ?? null;
  return Object.fromEntries(
    Object.entries(schema).map(([name, field]) => [name, knownFieldsOf(Reflect.get(value, name), field)]),
  );
}

/** An interval that is not understood keeps every tombstone. */
function retentionOf({ properties }: TableDefinition): number {
  const interval = properties['delta.deletedFileRetentionDuration'] ?? 'interval 1 week';
  const [, count, unit] =
    /^(?:interval )?(\d+) (second|minute|hour|day|week)s?$/.exec(interval.trim().toLowerCase()) ?? [];
  return unit ? Number(count) * UNITS_MS[unit] : Infinity;
}
