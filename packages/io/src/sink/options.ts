import type { S3Options } from '../storage/file-system.ts';

interface FolderOptions {
  /** Replace the folder if it exists. It is replaced only once the job has succeeded. */
  overwrite?: boolean;
  /** Keep finished partitions if the job fails or is killed, and skip them next time. With `'strict'`, only if the code is the same. */
  resume?: boolean | 'strict';
  s3?: S3Options;
}

/** Options of `saveAsObjectFile`. */
export interface SaveObjectOptions extends FolderOptions {
  /** Properties whose values name the folders of a record, as in `year=2024/`. Not for `saveAsTextFile`. */
  partitionBy?: readonly string[];
}

interface FileOptions extends SaveObjectOptions {
  /** Write one file at the path, in order, instead of a folder of parts. */
  singleFile?: boolean;
  /**
   * [Changes a folder](incremental.md#adding-to-a-folder) that may exist. `'append'` adds files, and `'replacePartitions'` also
   * removes the old files of each `partitionBy` folder that the job writes.
   */
  mode?: 'append' | 'replacePartitions';
}

/** Options of `saveAsTextFile` and `saveAsJsonFile`. */
export interface SaveOptions extends FileOptions {
  /** Default: `'none'`, unless a single file's name ends in `.gz` or `.zst`. */
  compression?: 'gzip' | 'zstd' | 'none';
}

/** Options of `saveAsCsvFile`. */
export interface SaveCsvOptions extends SaveOptions {
  /** The properties to write, in order, or names for the items of arrays. Default: those of all records. */
  columns?: readonly string[];
  /** Default: `true`. */
  header?: boolean;
  /** Default: `','`. */
  delimiter?: string;
  /** Put `'` before text that a spreadsheet would run as a formula. Default: `true`. */
  escapeFormulas?: boolean;
  /** Start each file with a byte-order mark, without which Excel misreads letters beyond ASCII. Default: `false`. */
  bom?: boolean;
}

/** The [type](saving.md#types) of a saved column. An object of types is a struct. */
export type ColumnType =
  | 'string'
  | 'number'
  | 'float32'
  | 'int8'
  | 'int16'
  | 'int32'
  | 'bigint'
  | 'int64'
  | 'boolean'
  | 'date'
  | 'day'
  | 'bytes'
  | 'json'
  | `decimal(${string})`
  | `${'list' | 'map' | 'struct'}<${string}>`
  | { readonly [field: string]: ColumnType };

/** Options of `saveAsParquetFile`. */
export interface SaveParquetOptions extends FileOptions {
  /** The properties to write, with their types. By default both come from the records. */
  columns?: Readonly<Record<string, ColumnType>>;
  /** The types of some columns, such as `{ id: 'int32', price: 'decimal(12,2)' }`. The others are inferred. */
  types?: Readonly<Record<string, ColumnType>>;
  /** Default: `'snappy'`. */
  compression?: 'snappy' | 'gzip' | 'zstd' | 'none';
  /** The most records in a row group, the unit in which a file can be split. Default: 100,000. */
  rowGroupSize?: number;
}

/** Options of `toArrow`. */
export interface ToArrowOptions extends Pick<SaveParquetOptions, 'columns' | 'types'> {
  /** Default: `'none'`, which every Arrow library reads. */
  compression?: 'zstd' | 'none';
}

/** Options of `saveAsArrowFile`. */
export interface SaveArrowOptions extends FileOptions, ToArrowOptions {}
