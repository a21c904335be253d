import {
  type DeltaPart,
  type DeltaSinkOptions,
  deltaSinkSettingsOf,
  loadDelta,
  type PreparedAppend,
} from '@threadfold/delta';
import { parquetSinkSettingsOf, resolvePath, type SaveParquetOptions, StreamStaging } from '@threadfold/io';
import { loadPostgres, type PostgresSinkOptions, postgresSinkSettingsOf } from '@threadfold/postgres';
import type { TableSink } from '../types.ts';
import { type TableOutput, tableSink } from './committer.ts';
import { ParquetOutput, rewriting } from './parquet-output.ts';

/** Options of `parquetSink`. */
export type ParquetSinkOptions = Omit<SaveParquetOptions, 'overwrite' | 'resume' | 'singleFile' | 'mode'>;

/**
 * Adds Parquet files to a folder, on a disk or on S3. They appear as each checkpoint completes, and exactly once.
 * @example
 * await sc.stream([{ day: 'monday', n: 1 }]).sinkTo(parquetSink('events', { partitionBy: ['day'] }));
 */
export function parquetSink(folder: string | URL, options?: ParquetSinkOptions): TableSink {
  const [path, settings] = [resolvePath(folder), parquetSinkSettingsOf(options)];
  return tableSink({
    kind: 'parquet',
    name: path,
    isOrdered: false,
    open: (context) => new ParquetOutput(path, settings, context),
  });
}

/**
 * Appends to a Delta table, which it creates if there is none. Each checkpoint is one commit, and is made exactly once.
 * @example
 * await sc.stream([{ n: 1 }]).sinkTo(deltaSink('table', { types: { n: 'int32' } }));
 */
export function deltaSink(table: string | URL, options?: DeltaSinkOptions): TableSink {
  const [path, settings] = [resolvePath(table), deltaSinkSettingsOf(options)];
  return tableSink({
    kind: 'delta',
    name: path,
    isOrdered: false,
    open({ sinkId, warn }): TableOutput<DeltaPart, PreparedAppend> {
      const staging = new StreamStaging(path, sinkId, settings.s3);
      const appends = new (loadDelta().StreamAppends)(path, settings, staging, { warn, rewrite: rewriting(staging) });
      return {
        begin: () => appends.begin(),
        prepare: (parts) => appends.prepare(parts),
        commit: (prepared, version) => appends.commit(prepared, { appId: `threadfold-${sinkId}`, version }),
        discard: () => staging.clear(),
      };
    },
  });
}

/**
 * Appends to a Postgres table, or upserts by `key`. Each checkpoint is one transaction, and is made exactly once.
 * @example
 * postgresSink('postgres://localhost/shop', { table: 'totals', key: ['customer'] });
 */
export function postgresSink(url: string | URL, options: PostgresSinkOptions): TableSink {
  const settings = postgresSinkSettingsOf(url, options);
  return tableSink({
    kind: 'postgres',
    name: [settings.schema ?? [], settings.table].flat().join('.'),
    // The last row of a key wins, which has a meaning only if one writer gets them all in order.
    isOrdered: settings.key !== undefined,
    async open({ sinkId, isCheckpointed, signal, warn }) {
      return new (await loadPostgres()).StreamLoads(settings, isCheckpointed ? sinkId : undefined, signal, warn);
    },
  });
}
