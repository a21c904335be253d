import type { Batch } from '@threadfold/codec';
import type { Footer } from '../parquet/join.ts';
import type { FileEntry } from '../storage/file-system.ts';
import type { SaveCsvOptions, SaveParquetOptions } from './options.ts';
import type { Schema, Shape } from './schema.ts';

export type SinkFormat = 'text' | 'csv' | 'json' | 'parquet' | 'arrow' | 'object';

/** The checked options of any sink. */
export interface SinkSettings extends Omit<SaveCsvOptions & SaveParquetOptions, 'columns' | 'types' | 'compression'> {
  /** For Parquet and Arrow, with their types. */
  columns?: readonly string[] | Readonly<Record<string, Shape>>;
  types?: Map<string, Shape>;
  compression?: SaveParquetOptions['compression'];
  /** The columns of the job's input files in their order, if some have names that JavaScript would reorder. */
  sourceColumns?: readonly string[];
  /** Set by a table format, which makes its statistics from the footers of Parquet files. */
  reportsFooters?: boolean;
  /** The type that is inferred for a Date. Default: `'date'`. */
  dateType?: 'timestamp';
  /** Set by a table format that stores columns under other names. It needs `columns`, as such a file cannot be rewritten. */
  storedNames?: StoredNames;
}

/** By the path of a Parquet field, with its parts joined by U+0000: the name and the id that it has in the file. */
export type StoredNames = Map<string, { name: string; id: number }>;

export interface OutputTarget {
  format: SinkFormat;
  /** Where the job's files are staged. */
  place: string;
  /** What the names of the parts start with. Default: `part`. */
  stem?: string;
  settings: SinkSettings;
  isCheckpoint?: boolean;
  /** Set if `place` is that of a `StreamStaging`. */
  isStream?: boolean;
}

/** A staged file. A part has several if its columns changed on the way, or if it has several folders. */
export interface Piece {
  /** Of the file that it is to be, or to be a stretch of, below the output folder. */
  name: string;
  receipt: string;
  records: number;
  bytes: number;
  /** Set if the records decided it. */
  schema?: Schema;
  /** For a Parquet file that will be a stretch of a single one, or if `reportsFooters` is set. */
  footer?: Footer;
}

/** What one task wrote. */
export interface WrittenPart {
  pieces: Piece[];
  records: number;
  /** How many values will not read back as they were: CSV cells that were kept from being formulas, or text with a line break. */
  guarded: number;
  /** For a single JSON file: whether its first record is an array. */
  startsWithArray?: boolean;
  /** For a single file: whether its text starts with U+FEFF, which only at the very start needs a mark in front. */
  startsWithMark?: boolean;
}

/** The pieces that must be written again as one file, in the schema of the whole folder. */
export interface Rewrite {
  name: string;
  schema: Schema;
  pieces: { file: FileEntry; schema: Schema }[];
}

/** The staged parts that make up a single file, in order. */
export interface Joining {
  target: OutputTarget;
  name: string;
  /** What goes before them, such as a header. */
  head: string;
  pieces: { file: FileEntry; footer?: Footer }[];
}

/** Turns records into the bytes of one file. */
export interface PartWriter {
  add(batch: Batch): void;
  finish(): void | Promise<void>;
}

/** Where a table's writer puts its bytes. */
export interface TableOutput {
  emit: Emit;
  /** Ends the piece, which holds so many records. Later bytes start the next. */
  end(records: number, schema: Schema | undefined, footer?: Footer): void;
  onGuarded(): void;
  /** If set, it is called in place of putting a byte-order mark in front. */
  onLeadingMark?(): void;
  onLeadingArray?(): void;
}

/** The bytes are valid only during the call. */
export type Emit = (bytes: Uint8Array) => void;
