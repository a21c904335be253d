import type { S3Options } from '../storage/file-system.ts';

type FolderMatch = string | number | bigint | boolean | Date | null;

/** The values that each `key=value` folder may have, or a test of them all. */
export type FolderFilter =
  | Readonly<Record<string, FolderMatch | readonly FolderMatch[]>>
  | ((folders: Readonly<Record<string, string | null>>) => boolean);

/** Options of every file source. */
export interface SourceOptions {
  /** The bytes that one task reads, such as `'16m'`. By default the workers get equal shares of at most 64 MB. */
  splitSize?: number | string;
  /** Cut the input into at least this many partitions, as far as its files can be split. */
  minPartitions?: number;
  /** Read only the files in these `key=value` folders, as in `{ year: [2023, 2024] }`. The others are not opened. */
  where?: FolderFilter;
  s3?: S3Options;
}

/** Options of the file sources whose records are rows. */
export interface RowOptions extends SourceOptions {
  /** The name of a property in which each record gets the path of its file. It replaces a column of that name. */
  fileColumn?: string;
}

/** Options of `wholeTextFiles`. */
export interface WholeTextOptions extends SourceOptions {
  /** Any name that `TextDecoder` knows. UTF-8, UTF-16 and Windows-1252 are detected. */
  encoding?: string;
  /** Detected from the file's first bytes. */
  compression?: 'gzip' | 'zstd' | 'bzip2' | 'none';
  /** With `'replace'`, bytes that are not text in the encoding, by default UTF-8, become U+FFFD. Default: `'fail'`. */
  onBadBytes?: 'fail' | 'replace';
  /** The largest record to accept. Default: `'64m'`. */
  maxRecordSize?: number | string;
  /** With `'skip'`, a record that cannot be read is counted in `sc.lastJob.skipped`. Default: `'fail'`. */
  onBadRecord?: 'fail' | 'skip';
}

/** Options of `textFile`. */
export interface TextOptions extends WholeTextOptions, RowOptions {}

interface CellTypes {
  string: string;
  number: number;
  bigint: bigint;
  boolean: boolean;
  date: Date;
}
export type CellType = keyof CellTypes;

/** Maps a header to its type. With a trailing `?`, an empty cell is `null`. */
export type CsvColumns = Readonly<Record<string, CellType | `${CellType}?`>>;

type Cell<T> = T extends `${infer Base extends CellType}?` ? CellTypes[Base] | null : CellTypes[T & CellType];

/** The record that `csvFile` gives for these `columns`. */
export type CsvRow<C extends CsvColumns | undefined = undefined> = C extends CsvColumns
  ? { -readonly [Name in keyof C]: Cell<C[Name]> }
  : Record<string, string>;

/** Options of `csvFile`. */
export interface CsvOptions<C extends CsvColumns | 'infer' | undefined = CsvColumns | undefined> extends TextOptions {
  /** The columns to read, such as `{ id: 'number', note: 'string?' }`, or `'infer'` for all, with [inferred types](csv.md#inferred-types). Default: all, as strings. */
  columns?: C;
  /** With `columns: 'infer'`: the columns that stay strings, whatever their first rows hold. */
  textColumns?: readonly string[];
  /** One character or several. Comma, semicolon, tab and `|` are detected, and a `sep=` line is obeyed. */
  delimiter?: string;
  /** For a file with no header: its column names, or `false` to take those of `columns` in order (else `_c0`, ...). */
  header?: boolean | readonly string[];
  /** The number of lines above the header. By default a title is detected. */
  skipLines?: number;
  /** `false` if quotes are ordinary characters. Default: `'"'`. */
  quote?: '"' | "'" | false;
  /** How a quote is written inside quotes: doubled, or after a backslash as Spark does. Detected. */
  escape?: 'double' | 'backslash';
  /** `false` makes a line break inside quotes a bad record, which saves a pass over a big file. Default: `true`. */
  multiline?: boolean;
  /** Drop the spaces around unquoted strings. By default only if the header has a space after each delimiter. */
  trim?: boolean;
  /** The decimal mark; the other one then separates thousands. Detected. */
  decimal?: '.' | ',';
  /** The order in dates such as 03/04/2024. Detected. */
  dateOrder?: 'dmy' | 'mdy' | 'ymd';
  /** Texts, such as `'NA'`, that mean `null` in a `?` column, as an empty cell does. */
  nullValues?: readonly string[];
  /** Read a row of bare delimiters as a record of empty cells. By default it is skipped, like a blank line. */
  keepEmptyRows?: boolean;
  /** `'number'` rounds whole numbers beyond 2^53 in `'number'` columns. By default, one that would lose digits is an error. */
  bigIntegers?: 'number';
}

/** Options of `jsonFile`. */
export interface JsonOptions extends TextOptions {
  /** A value on each line, one array of records, or values that span lines. Detected. */
  layout?: 'lines' | 'array' | 'documents';
  /** Where the array of records is in each document: `'data.items'`, or a list of property names. */
  path?: string | readonly string[];
  /** The deepest nesting to accept. Default: 500. */
  maxDepth?: number;
  /** How to read integers beyond 2^53. By default, one that would lose digits is an error. */
  bigIntegers?: 'bigint' | 'number';
}

/** Options of `parquetFile`. */
export interface ParquetOptions extends RowOptions {
  /** The columns to read. Default: all. */
  columns?: readonly string[];
  /** The type of 64-bit integers. With `'number'`, one that does not fit exactly is an error. Default: `'bigint'`. */
  int64?: 'bigint' | 'number';
  /** Decimals as exact text, as BigInts times 10^scale, or rounded. By default they are numbers, and never lose digits unseen. */
  decimals?: 'string' | 'bigint' | 'number';
  /** How to read integers beyond 2^53 in JSON columns. By default, one that would lose digits is an error. */
  bigIntegers?: 'bigint' | 'number';
}

/** Options of `arrowFile`. */
export interface ArrowOptions extends ParquetOptions {}

/** Options of `fromArrow`. */
export interface FromArrowOptions extends Omit<ArrowOptions, keyof RowOptions> {
  /** Default: the context's parallelism. */
  partitions?: number;
}

/** Options of `avroFile`. */
export interface AvroOptions extends Omit<ParquetOptions, 'bigIntegers'> {}

/** Options of `objectFile`. */
export interface ObjectOptions extends RowOptions {
  /** The classes whose instances the files hold. Files store the names of classes, never their code. */
  classes?: readonly (abstract new (
    ...args: never[]
  ) => unknown)[];
}
