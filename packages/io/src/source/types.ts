import type { ClassDirectory, ColumnBounds, Demand } from '@threadfold/codec';
import type { Charset } from '../bytes/encoding.ts';
import type { CsvLayout } from '../csv/layout.ts';
import type { FileEntry } from '../storage/file-system.ts';
import type { CellType, CsvOptions, JsonOptions } from './options.ts';

export type SourceFormat = 'text' | 'csv' | 'json' | 'parquet' | 'object' | 'wholeText';

export interface DeclaredColumn {
  name: string;
  type: CellType;
  nullable: boolean;
}

/** The checked options of any source, as plain data. */
export interface Settings extends Omit<CsvOptions & JsonOptions, 'columns' | 'splitSize' | 'maxRecordSize'> {
  splitSize?: number;
  maxRecordSize: number;
  csvColumns?: DeclaredColumn[];
  parquetColumns?: string[];
  int64?: 'bigint' | 'number';
  /** Pairs of a class's name and its id in the job's class directory. */
  classIds?: [string, string][];
  isCheckpoint?: boolean;
}

export interface SourceSpec {
  format: SourceFormat;
  settings: Settings;
}

/** What the start of a file says about the rest. Every split of the file gets the same. */
export interface Cut {
  charset: Charset;
  /** The position of the first record. */
  dataStart: number;
  csv?: CsvLayout;
}

/** The records of a file that start at `start` or later, and before `end`. */
export interface Split {
  file: FileEntry;
  start: number;
  end: number;
  /** Absent when the split is the whole file. */
  cut?: Cut;
  /** The state of the CSV grammar at `start`, from the survey. */
  quoteState?: number;
}

export interface SourcePartition {
  splits: Split[];
}

export interface SourcePlan {
  spec: SourceSpec;
  partitions: SourcePartition[];
  /** Whether the partitions must go through `surveyPartition` and `applySurvey` before they are read. */
  needsSurvey: boolean;
  /** Big files that one task must read alone. */
  unsplittable: { path: string; bytes: number }[];
}

export interface SkippedRecord {
  file: string;
  line?: number;
  column?: string;
  text: string;
  reason: string;
}

export interface ReadEnvironment {
  classes: ClassDirectory;
  onSkipped(record: SkippedRecord): void;
  /** What the job can observe of each record. A reader may leave the rest out, but must fail on the same input. */
  demand?: Demand;
  /** Whether rows within these bounds are sure to be dropped unseen. */
  rulesOut?(columns: ReadonlyMap<string, ColumnBounds>): boolean;
}
