import type { ScanContext } from '@threadfold/codec';
import type { Charset } from '../bytes/encoding.ts';
import type { CsvStart } from '../csv/layout.ts';
import type { FileEntry } from '../storage/file-system.ts';
import type { Kind, StoredAs } from '../table/kinds.ts';
import type { CellType, CsvOptions, JsonOptions, ParquetOptions } from './options.ts';

export type SourceFormat = 'text' | 'csv' | 'json' | 'parquet' | 'arrow' | 'avro' | 'object' | 'wholeText';

export interface DeclaredColumn {
  name: string;
  type: CellType;
  nullable: boolean;
  /** Set if the type was inferred, so that only cells which it holds without loss are accepted. */
  isInferred?: boolean;
}

export interface InferredType {
  type: 'number' | 'boolean' | 'date';
  /** With `'unknown'`, only whole numbers are accepted. */
  decimal: '.' | ',' | 'unknown';
}

/** The checked options of any source, as plain data. */
export interface Settings
  extends Omit<Omit<CsvOptions, 'bigIntegers'> & JsonOptions, 'columns' | 'splitSize' | 'maxRecordSize' | 'where'> {
  splitSize?: number;
  maxRecordSize: number;
  csvColumns?: DeclaredColumn[];
  /** Set for `columns: 'infer'`. It has the columns that are not text, once the files have been sampled. */
  inferredTypes?: Map<string, InferredType>;
  /** The option `columns` of Parquet, Arrow and Avro. */
  chosenColumns?: string[];
  int64?: 'bigint' | 'number';
  decimals?: ParquetOptions['decimals'];
  /** The paths that were asked for. */
  source?: string;
  /** Set if the columns of several files are compared, so that one of them may lack some. */
  comparesFiles?: boolean;
  /** The columns of all files together, with the type of each if the format states it. */
  table?: Map<string, Kind>;
  /** Set if `table` is the schema of a table format. Its files never change. */
  storedAs?: StoredAs;
  /** For rewriting a file without loss: timestamps are BigInts of microseconds, and maps are `Map`s. */
  isLossless?: boolean;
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
  csv?: CsvStart;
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
  /** How many files must go through `surveyColumns` and `applyColumns` before any is read. */
  filesToCompare: number;
  /** Big files that one task must read alone. */
  unsplittable: { path: string; bytes: number }[];
}

export interface ReadEnvironment extends ScanContext {
  /** Hears where a bad record starts, just before it fails the reading. */
  onFailure?(offset: number): void;
  /** The ascending numbers of the rows that a table format has deleted from one of its Parquet files. */
  deletedRowsOf?(file: FileEntry): Uint32Array | undefined;
  /** Set once examples of skipped records need no line numbers. */
  hasExamples?: boolean;
  /**
   * Set by a stream, which reads in small splits with one demand, for what readers keep from one to the next. Their
   * classes are not named, as they would bring Node's types into the package's declarations.
   */
  kept?: { strings?: object; fields?: object };
}
