// The part of a write that comes before its commit: what tasks are to write, and what their files then make of the table.
import { show, ThreadfoldError } from '@threadfold/codec';
import {
  type AdditionStaging,
  invalidArgument,
  type OutputTarget,
  type Piece,
  type Rewrite,
  type Schema,
  united,
  withOneSchema,
} from '@threadfold/io';
import type { DeltaLog } from '../log/log-files.ts';
import type { Snapshot } from '../log/snapshot.ts';
import type { SaveSettings } from '../options.ts';
import type { AddFile } from '../protocol/actions.ts';
import { checkWritable } from '../protocol/features.ts';
import { partitionIdentifier } from '../protocol/partition-values.ts';
import type { TableDefinition } from '../protocol/table.ts';
import { type ColumnPlan, fieldsAfter, planColumns, tableWith, typedColumns } from './columns.ts';
import { addActionOf, partitionValuesOf, storedColumnsOf, writerSettingsOf } from './data-files.ts';
import { awaitsColumns, checkIsFree, typeWarnings } from './new-table.ts';
import type { TypedColumn } from './record-keys.ts';
import type { DeltaPart, DeltaTarget } from './task.ts';

export interface WriteContext {
  warn(message: string): void;
  rewrite(output: OutputTarget, rewrites: Rewrite[]): Promise<Piece[]>;
}

export interface Written {
  /** They are still staged. */
  files: Piece[];
  newFiles: AddFile[];
  /** The table with these files. It is the base itself if they change no column. */
  planned: TableDefinition;
  /** The properties of the records. */
  seen: Set<string>;
  /** These apply once the files are committed. */
  warnings: string[];
}

export class WritePlan {
  readonly settings: SaveSettings;
  /** The table when the write began. */
  readonly base: { table: TableDefinition | undefined; version: number };
  readonly columns: ColumnPlan;
  readonly partitionColumns: TypedColumn[];

  constructor(
    private readonly log: DeltaLog,
    given: SaveSettings,
    private readonly context: WriteContext,
    snapshot: Snapshot | undefined,
  ) {
    const { table, version = -1 } = snapshot ?? {};
    this.settings = snapshot && awaitsColumns(snapshot) ? { ...given, mergeSchema: true } : given;
    if (table) checkWritable(table, given.mode);
    else checkIsFree(log);
    this.base = { table, version };
    this.columns = planColumns(table, this.settings);
    this.partitionColumns = typedColumns(this.columns.partitionBy, this.columns, 'partitionBy');
  }

  targetIn(staging: Pick<OutputTarget, 'place' | 'stem' | 'isStream'>): DeltaTarget {
    const { kept, types, mayAddColumns, partitionBy } = this.columns;
    const stored = storedColumnsOf(types, partitionBy);
    const settings = {
      ...writerSettingsOf(this.settings, this.base.table),
      ...(mayAddColumns ? { types: new Map(stored) } : { columns: Object.fromEntries(stored) }),
      ...(partitionBy.length > 0 && { partitionBy }),
    };
    return {
      tablePath: this.log.tablePath,
      output: { format: 'parquet', ...staging, settings },
      fields: kept,
      allowed: mayAddColumns ? undefined : [...types.keys()],
      untyped: partitionBy.filter((name) => !types.has(name)),
    };
  }

  /** Undefined if there is nothing to commit. */
  async finish(
    { output, tablePath }: DeltaTarget,
    parts: DeltaPart[],
    staging: Pick<AdditionStaging, 'reopen'>,
  ): Promise<Written | undefined> {
    const [{ mode, key }, base] = [this.settings, this.base.table];
    const { files, schema } = await withOneSchema(output, parts, staging, (rewrites) =>
      this.context.rewrite(output, rewrites),
    );
    // `schema` has the columns in the files. `seen` has the properties of the records, partition columns too.
    const seen = parts.reduce<Schema | undefined>((all, part) => (part.seen ? united(all, part.seen) : all), undefined);
    const { types, partitionBy } = this.columns;
    if (!seen && !base && (types.size === 0 || partitionBy.some((name) => !types.has(name))))
      return void this.context.warn(
        `${tablePath} was not created, since there were no records to give it columns. It is created even then if the option types names some columns, and all in partitionBy.`,
      );
    this.#checkPartitionColumns(seen);
    const fields =
      !seen && base && this.columns.types.size === 0 ? base.fields : fieldsAfter(this.columns, seen, schema);
    const planned = tableWith(
      fields,
      fields === base?.fields ? base.partitionColumns : this.columns.partitionBy,
      base,
      tablePath,
    );
    if (planned.partitionColumns.length === fields.length)
      throw invalidArgument('The option partitionBy takes all the columns, and leaves none for the files.');
    if (files.length === 0 && planned === base && mode !== 'replace') return undefined;

    const newFiles = files.map((file) => addActionOf(file, partitionValuesOf(file, planned), planned, key));
    // Parsing the partition values proves that they fit the inferred types, before any reader has to.
    newFiles.forEach(partitionIdentifier(planned));
    const warnings = typeWarnings(planned, this.columns, seen, schema);
    return { files, newFiles, planned, seen: new Set(seen?.columns.keys()), warnings };
  }

  /** Records that lack a partition column go to its null partition, whose rows `replacePartitions` would then remove. */
  #checkPartitionColumns(seen: Schema | undefined): void {
    const absent = seen && this.columns.partitionBy.find((name) => !seen.columns.has(name));
    if (absent === undefined) return;
    const problem = `No record for ${this.log.tablePath} has its partition column ${show(absent)}`;
    if (this.settings.mode === 'replacePartitions')
      throw new ThreadfoldError(
        'SCHEMA_MISMATCH',
        `${problem}. Add the property, with null if that partition is meant.`,
      );
    this.context.warn(`${problem}, so it is null in all of them.`);
  }
}
