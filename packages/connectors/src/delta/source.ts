import type { SourceStatistics } from '@threadfold/codec';
import { type DeltaOptions, loadDelta, type TableRead, type TableScan } from '@threadfold/delta';
import type { DataSource, Scan, SourceFactory } from '@threadfold/engine';
import type { SourcePartition } from '@threadfold/io';

type DeltaScan = Scan<TableScan, SourcePartition>;

const USUAL_RECORD_BYTES = 32;

/** For each source of a table's latest version. A save to that table must not undo what was committed since. */
export const versionsRead = new WeakMap<DataSource, TableRead & { path: string }>();

/** The version is fixed when the RDD is made, as the files of any other source are. */
export function deltaSource(path: string | URL, options: DeltaOptions | undefined): SourceFactory {
  return ({ parallelism }) => {
    const plan = loadDelta().planScan(path, options, parallelism);
    const { scan: table, files, partitions, latestVersion } = plan;
    let statistics: SourceStatistics | undefined;
    const source: DataSource = {
      partitions: partitions.length,
      guessedRecords: files.reduce((bytes, { size }) => bytes + size, 0) / USUAL_RECORD_BYTES,
      isColumnar: true,
      scan: (partition): DeltaScan => ({
        kind: 'scan',
        connector: 'delta',
        format: 'delta',
        hasColumns: true,
        skipsBadRecords: false,
        table,
        split: partitions[partition],
      }),
      async statistics() {
        statistics ??= loadDelta().statisticsOf(plan);
        return statistics;
      },
      columnNames: async () => table.settings.chosenColumns ?? table.table.fields.map(({ name }) => name),
      // A data file never changes, so its name and its deletion vector stand for its content.
      identityOf: (scan) => ({ description: ['delta', scan.table, scan.split] }),
    };
    if (latestVersion !== undefined)
      versionsRead.set(source, { path: table.table.path, version: latestVersion, commits: new Set() });
    return source;
  };
}
