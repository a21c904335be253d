import type { Batch } from '@threadfold/codec';
import type { SaveCsvOptions, SaveParquetOptions } from './options.ts';

export type SinkFormat = 'text' | 'csv' | 'json' | 'parquet' | 'object';

/** The checked options of any sink. */
export interface SinkSettings extends Omit<SaveCsvOptions & SaveParquetOptions, 'columns' | 'compression'> {
  columns?: SaveCsvOptions['columns'] | SaveParquetOptions['columns'];
  compression?: SaveParquetOptions['compression'];
}

export interface OutputTarget {
  format: SinkFormat;
  /** Where the job's files are staged. */
  place: string;
  settings: SinkSettings;
  isCheckpoint?: boolean;
}

export interface WrittenPart {
  name: string;
  receipt: string;
  records: number;
}

/** Turns a partition's records into the bytes of one file. */
export interface PartWriter {
  add(batch: Batch): void;
  finish(): void | Promise<void>;
}

/** The bytes are valid only during the call. */
export type Emit = (bytes: Uint8Array) => void;
