import type { ClassDirectory, SourceStatistics } from '@threadfold/codec';
import {
  type DataSource,
  type DriverContext,
  describeFields,
  type Scan,
  type ScanIdentity,
  type SourceFactory,
} from '@threadfold/engine';
import {
  applyColumns,
  applySurvey,
  columnNamesOf,
  type FileEntry,
  isQuickToInspect,
  planSource,
  type SourceFormat,
  type SourcePartition,
  type SourcePlan,
  type SourceSpec,
  statisticsOf,
  surveyColumns,
} from '@threadfold/io';

export type Paths = string | URL | readonly (string | URL)[];

type FileScan = Scan<SourceSpec, SourcePartition>;

const USUAL_RECORD_BYTES = 32;
const FORMATS_WITH_COLUMNS: SourceFormat[] = ['csv', 'json', 'parquet', 'arrow', 'avro'];

export function fileSource(format: SourceFormat, paths: Paths, options: object | undefined): SourceFactory {
  return (environment) => sourceOf(planSource(format, paths, options, environment));
}

/** Reads what `checkpointSink` has written. Each file is one partition, as it was in the RDD. */
export function checkpointSource(folder: string, classes: unknown[], directory: ClassDirectory): DataSource {
  const plan = planSource('object', folder, { classes }, { parallelism: 1, classes: directory });
  plan.spec.settings.isCheckpoint = true;
  const byFile = new Map<string, SourcePartition>();
  for (const split of splitsOf(plan))
    byFile.set(split.file.path, { splits: [...(byFile.get(split.file.path)?.splits ?? []), split] });
  return sourceOf({ ...plan, partitions: [...byFile.values()], unsplittable: [] });
}

const splitsOf = ({ partitions }: SourcePlan) => partitions.flatMap(({ splits }) => splits);

function sourceOf(listed: SourcePlan): DataSource {
  let plan = listed;
  let names: string[] | undefined;
  let statistics: Promise<SourceStatistics> | undefined;
  const { format, settings } = plan.spec;
  const hasColumns = FORMATS_WITH_COLUMNS.includes(format);
  const prepare = async (context: DriverContext) => {
    if (plan.filesToCompare > 0) plan = applyColumns(plan, await columnsOfFiles(plan, context), context.warn);
    if (plan.needsSurvey)
      plan = applySurvey(plan, await survey(plan, 'surveyPartition', 'finding record starts', context));
    return undefined;
  };
  const columnNames = async () => {
    // A file that cannot be read is reported by its task, and one that has gone may be in a cache.
    names ??= await columnNamesOf(plan).catch(() => undefined);
    return names ?? [];
  };
  return {
    partitions: plan.partitions.length,
    guessedRecords: splitsOf(plan).reduce((bytes, { start, end }) => bytes + end - start, 0) / USUAL_RECORD_BYTES,
    unsplittable: plan.unsplittable,
    isColumnar: format === 'parquet',
    prepare: plan.needsSurvey || plan.filesToCompare > 0 ? prepare : undefined,
    columnNames: hasColumns ? columnNames : undefined,
    hasUnevenColumns: !settings.comparesFiles && splitsOf(plan).filter(({ start }) => start === 0).length > 1,
    scan: (partition): FileScan => ({
      kind: 'scan',
      connector: 'files',
      format,
      hasColumns,
      skipsBadRecords: settings.onBadRecord === 'skip',
      table: plan.spec,
      split: plan.partitions[partition],
    }),
    statistics() {
      // The plan as it was listed gives the same answer before and after the preparation.
      statistics ??= statisticsOf(listed);
      return statistics;
    },
    identityOf: (scan) => identityOf(scan as FileScan),
  };
}

async function columnsOfFiles(plan: SourcePlan, context: DriverContext): Promise<unknown[]> {
  const splits = splitsOf(plan);
  return isQuickToInspect(splits.filter(({ start }) => start === 0).map(({ file }) => file))
    ? [await surveyColumns(plan.spec, { splits })]
    : survey(plan, 'surveyColumns', 'comparing columns', context);
}

function survey({ spec, partitions }: SourcePlan, procedure: string, purpose: string, context: DriverContext) {
  const calls = partitions.map((partition) => [spec, partition]);
  return context.runTasks('files', procedure, calls, purpose);
}

/** The state of resumable saves holds a hash of the description, so changing its form discards their finished parts. */
function identityOf({ table, split }: FileScan): ScanIdentity {
  // The version holds a time, and a fresh copy of a file should count as the same.
  const file = (entry: FileEntry) =>
    describeFields(entry, {
      path: 'counts',
      size: 'counts',
      folderValues: 'counts',
      partitionValues: 'ignored',
      version: 'ignored',
    });
  const partition = describeFields(split, {
    splits: (splits) =>
      splits.map((each) =>
        describeFields(each, { file, start: 'counts', end: 'counts', cut: 'counts', quoteState: 'counts' }),
      ),
  });
  return {
    description: ['file', ['partition', partition, 'spec', table]],
    files: split.splits.map((each) => each.file),
  };
}
