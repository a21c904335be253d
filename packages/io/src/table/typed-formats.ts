// The formats whose files state the types of their columns. Each reader is loaded when a job first needs it.
import { loadArrow } from '../arrow/load.ts';
import type { Settings, SourceFormat } from '../source/types.ts';
import type { FileEntry } from '../storage/file-system.ts';
import type { Kind } from './kinds.ts';

type TypedFormat = 'parquet' | 'arrow' | 'avro';

export const isTypedFormat = (format: SourceFormat): format is TypedFormat =>
  ['parquet', 'arrow', 'avro'].includes(format);

export const readerOf = async (format: 'arrow' | 'avro') =>
  format === 'arrow' ? loadArrow() : import('../avro/read.ts');

/** The type of each of a file's columns. */
export async function kindsIn(format: TypedFormat, file: FileEntry, settings: Settings): Promise<Map<string, Kind>> {
  if (format === 'parquet') return (await import('../parquet/read.ts')).kindsIn(file, settings);
  return (await readerOf(format)).summaryOf(file, settings).columns ?? new Map();
}
