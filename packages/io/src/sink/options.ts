import type { S3Options } from '../storage/file-system.ts';

/** Options of every sink. */
export interface SaveObjectOptions {
  /** Replace the folder if it exists. It is replaced only once the job has succeeded. */
  overwrite?: boolean;
  s3?: S3Options;
}

/** Options of `saveAsTextFile` and `saveAsJsonFile`. */
export interface SaveOptions extends SaveObjectOptions {
  /** Default: `'none'`. */
  compression?: 'gzip' | 'none';
}

/** Options of `saveAsCsvFile`. */
export interface SaveCsvOptions extends SaveOptions {
  /** The properties to write, in order, or names for the items of arrays. Default: those of each part's first record. */
  columns?: readonly string[];
  /** Default: `true`. */
  header?: boolean;
  /** Default: `','`. */
  delimiter?: string;
  /** Put `'` before text that a spreadsheet would run as a formula. Default: `true`. */
  escapeFormulas?: boolean;
}

export type ParquetType = 'string' | 'number' | 'int32' | 'bigint' | 'boolean' | 'date' | 'bytes' | 'json';

/** Options of `saveAsParquetFile`. */
export interface SaveParquetOptions extends SaveObjectOptions {
  /** The properties to write, with their types. By default both come from the first records of each part. */
  columns?: Readonly<Record<string, ParquetType>>;
  /** Default: `'snappy'`. */
  compression?: 'snappy' | 'gzip' | 'none';
  /** The most records in a row group, the unit in which a file can be split. Default: 100,000. */
  rowGroupSize?: number;
}
