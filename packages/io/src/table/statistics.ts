// What the driver can tell of a file source from the metadata of its files, or from the start of a text file.
import type { ColumnSchema, SourceStatistics } from '@threadfold/codec';
import { type TextInput, textsIn } from '../bytes/text-input.ts';
import { LF } from '../bytes/window.ts';
import { readStart } from '../csv/layout.ts';
import { detectJsonLayout } from '../json/layout.ts';
import type { DeclaredColumn, Settings, SourcePlan, SourceSpec } from '../source/types.ts';
import type { FileEntry } from '../storage/file-system.ts';
import { isQuickToInspect } from './columns.ts';
import { type Kind, widestOfAll } from './kinds.ts';
import { recordFieldsOf } from './record-fields.ts';
import { isTypedFormat, readerOf } from './typed-formats.ts';

const SAMPLE_BYTES = 1 << 16;
/** About how much gzip, zstd and bzip2 shrink text. */
const USUAL_COMPRESSION_RATIO = 4;
const LINE: DeclaredColumn = { name: 'value', type: 'string', nullable: false };

/** It never rejects: a file that cannot be read is reported by its task. */
export async function statisticsOf({ spec, partitions }: SourcePlan): Promise<SourceStatistics> {
  const { format, settings } = spec;
  const files = partitions.flatMap(({ splits }) => splits.flatMap(({ file, start }) => (start === 0 ? [file] : [])));
  const declared: SourceStatistics = {
    ...(format === 'text' &&
      (settings.fileColumn ? { columns: schemaOf([LINE], settings) } : { recordType: 'string' })),
    ...(format === 'json' && { recordType: 'json' }),
    ...(settings.csvColumns && { columns: schemaOf(settings.csvColumns, settings) }),
  };
  if (files.length === 0) return { rows: 0, ...declared };
  if (format === 'wholeText') return { rows: files.length };
  if (format === 'object') return {};
  try {
    if (!isTypedFormat(format)) return { ...sampleText(files, spec), ...declared };
    if (!isQuickToInspect(files)) return {};
    if (format !== 'parquet') return await summarize(format, files, settings);
    return (await import('../parquet/table-statistics.ts')).parquetStatistics(files, settings);
  } catch {
    return declared;
  }
}

async function summarize(format: 'arrow' | 'avro', files: FileEntry[], settings: Settings): Promise<SourceStatistics> {
  const reader = await readerOf(format);
  const summaries = files.map((file) => reader.summaryOf(file, settings));
  const rows = Math.round(summaries.reduce((total, summary) => total + summary.rows, 0));
  const tables = summaries.flatMap(({ columns }) => columns ?? []);
  if (tables.length < files.length) return { rows };
  const table = widestOfAll(tables);
  const boxed = new Map([...table].map(([name, kind]) => [name, { kind }]));
  const columns = recordFieldsOf(boxed, files[0], settings).map(({ name, stored }): ColumnSchema => {
    // A folder gives a string in place of a column that only some files have.
    const isInFolder = files[0].folderValues?.some(([column]) => column === name);
    const type = !stored ? 'string' : isInFolder ? 'unknown' : valueTypeOf(stored.kind, settings);
    return { name, type, nullable: true };
  });
  return { rows, columns };
}

/** The type that a job sees for a stored column, under its options `int64` and `decimals`. */
export function valueTypeOf(kind: Kind, { int64 = 'bigint', decimals = 'number' }: Settings): ColumnSchema['type'] {
  if (typeof kind === 'object') return 'scale' in kind ? decimals : 'unknown';
  if (kind === 'int32' || kind === 'int64') return kind === 'int32' ? 'number' : int64;
  return kind === 'number' || kind === 'string' || kind === 'boolean' || kind === 'date' ? kind : 'unknown';
}

function schemaOf(columns: DeclaredColumn[], { keepEmptyRows = false, fileColumn }: Settings): ColumnSchema[] {
  const byName = new Map<string, ColumnSchema>(
    columns.map(({ name, type, nullable }) => [name, { name, type, nullable: nullable || keepEmptyRows }]),
  );
  if (fileColumn) byName.set(fileColumn, { name: fileColumn, type: 'string', nullable: false });
  return [...byName.values()];
}

/** Looks at the start of the largest file. */
function sampleText(files: FileEntry[], { format, settings }: SourceSpec): SourceStatistics {
  const file = files.reduce((largest, each) => (each.size > largest.size ? each : largest));
  const bytes = files.reduce((total, { size }) => total + size, 0);
  for (const input of textsIn(file, settings)) {
    if (format === 'json' && (settings.path || detectJsonLayout(input.window, file.path, settings) !== 'lines')) break;
    const start = format === 'csv' ? readStart(input, settings, file.folderValues) : undefined;
    const rows = Math.round((linesIn(input, file) * bytes) / Math.max(1, file.size));
    // Other files, or other members of an archive, may have other headers.
    const hasOneHeader = start && files.length === 1 && input.seekable && !file.folderValues?.length;
    return hasOneHeader ? { rows, columns: schemaOf(start.layout.columns, settings) } : { rows };
  }
  return {};
}

/** Estimates the lines from the window's position on. The count is exact if the sample reaches the end of the text. */
function linesIn({ window, seekable }: TextInput, { size }: FileEntry): number {
  const sample = window.peek(SAMPLE_BYTES).subarray(0, SAMPLE_BYTES);
  let lines = 0;
  for (let at = sample.indexOf(LF); at >= 0; at = sample.indexOf(LF, at + 1)) lines++;
  if (sample.length < SAMPLE_BYTES) return lines + Number(sample.length > 0 && sample.at(-1) !== LF);
  const textBytes = seekable ? size - window.position : Math.max(SAMPLE_BYTES, size * USUAL_COMPRESSION_RATIO);
  return (Math.max(1, lines) * textBytes) / SAMPLE_BYTES;
}
