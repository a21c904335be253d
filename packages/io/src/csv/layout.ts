import { type LineAboveHeader, ThreadfoldError } from '@threadfold/codec';
import type { Charset } from '../bytes/encoding.ts';
import type { TextInput } from '../bytes/text-input.ts';
import type { Window } from '../bytes/window.ts';
import { tooLarge } from '../source/bad-records.ts';
import type { DeclaredColumn, Settings } from '../source/types.ts';
import type { FolderValue } from '../storage/file-system.ts';
import { afterBreak, nextBreak } from '../text/lines.ts';
import type { DateOrder } from './dates.ts';
import { detectDialect, hasHeader, type Reading } from './dialect.ts';
import { doubtAbout, linesAbove } from './doubts.ts';
import { Fields } from './fields.ts';
import { canSpanLines, type Dialect, SPACE } from './grammar.ts';
import { allColumns, countMatches, fieldOf, missingColumn } from './header.ts';
import type { Decimal } from './numbers.ts';
import { headOf, type SampleRow } from './sample.ts';
import { withSpellings } from './spellings.ts';

export interface PlacedColumn extends DeclaredColumn {
  /** The column's position in this file. */
  field: number;
  decimal: Decimal;
  dateOrder: DateOrder | undefined;
  /** Set if one of the column's first dates cannot start with its year. */
  endsInYear?: boolean;
}

/** All that is needed to parse a file's records from any record's start. */
export interface CsvLayout {
  dialect: Dialect;
  charset: Charset;
  columns: PlacedColumn[];
  /** A record needs a cell for every column up to the last that cannot be null. */
  fewestFields: number;
  /** Beyond the header's cells, unnamed ones included, a record may only have empty ones. */
  mostFields: number;
  trim: boolean;
  /** Set if all columns are wanted, so that a cell which is in none of them deserves a warning. */
  notesStrays?: boolean;
}

/** What the start of a file says. */
export interface CsvStart {
  layout: CsvLayout;
  /** Of all its columns, wanted or not. */
  names: string[];
  above: LineAboveHeader[];
  /** How many cells the first rows have, if they agree. */
  usualWidth: number | undefined;
  /** A warning. */
  doubt: string | undefined;
}

type Input = Pick<TextInput, 'path' | 'window' | 'charset'>;

/** In a single column, a blank line is a row of nulls. */
export const keepsBlankLines = ({ mostFields }: CsvLayout, { keepEmptyRows = false }: Settings) =>
  keepEmptyRows && mostFields === 1;

/** The grammar that finds where records start knows neither long delimiters, nor a blank line from half a CRLF. */
export const canSplit = (layout: CsvLayout, settings: Settings) =>
  !(layout.dialect.tail && canSpanLines(layout.dialect)) && !keepsBlankLines(layout, settings);

/** Detects a file's layout and moves the window to its first record. A file of only blank lines has no layout. */
export function readStart(input: Input, settings: Settings, folderValues: FolderValue[] = []): CsvStart | undefined {
  const { path, window, charset } = input;
  const declared = /^"?sep=([^\w"\r\n\x80-\xff])"?[,;\t]*[\r\n]/i.exec(window.peek(64).toString('latin1'))?.[1];
  const skipped = settings.skipLines ?? (declared ? 1 : 0);
  skipLines(window, skipped);
  for (;;) {
    const head = headOf(window, settings.maxRecordSize);
    const reading = detectDialect(head, charset, path, { delimiter: declared, ...settings });
    if (reading.table.length > 0) {
      const above = linesAbove(head, reading, path, skipped + 1);
      const doubt = doubtAbout(reading, above, skipped, path, settings);
      const widths = new Set(reading.table.slice(0, -1).map(({ cells }) => cells.length));
      const usualWidth = widths.size === 1 ? [...widths][0] : undefined;
      const dataStart = hasHeader(settings) ? reading.table[0].next : 0;
      window.from = Math.min(window.to, window.from + dataStart);
      return {
        ...layoutOf(reading, head, dataStart, skipped, input, settings, folderValues),
        above,
        doubt,
        usualWidth,
      };
    }
    const blank = head.findIndex((byte) => byte > SPACE && byte !== reading.dialect.delimiter);
    if (blank >= 0 || head.length === 0) {
      const { reason, code } = tooLarge(settings.maxRecordSize);
      if (head.length === 0) throw new ThreadfoldError(code, `${path}, line 1: ${reason}.`);
      throw new ThreadfoldError(
        'BAD_RECORD',
        `${path}: the first row has an unclosed quote, or no column names. If quotes are ordinary characters, pass { quote: false }.`,
      );
    }
    if (head.length > window.length) return undefined;
    window.from += head.length;
  }
}

function layoutOf(
  { dialect, table: [first, ...records] }: Reading,
  head: Buffer,
  dataStart: number,
  skipped: number,
  { path, charset }: Input,
  settings: Settings,
  folderValues: FolderValue[],
): Pick<CsvStart, 'layout' | 'names'> {
  const { header, csvColumns } = settings;
  if (hasHeader(settings) && first.undecodable) {
    throw new ThreadfoldError(first.undecodable.code, `${path}, in the header: ${first.undecodable.reason}.`);
  }
  const inFolders = (column: DeclaredColumn) =>
    countMatches(
      folderValues.map(([name]) => name),
      [column],
    ) > 0;
  let cells = typeof header === 'object' ? [...header] : first.cells;
  if (header === false) {
    const stored = (csvColumns ?? []).filter((column) => !inFolders(column)).map(({ name }) => name);
    const isByPosition = stored.every((name) => /^_c\d+$/.test(name));
    const all = csvColumns?.length === first.cells.length ? csvColumns.map(({ name }) => name) : stored;
    cells = isByPosition ? first.cells.map((_, field) => `_c${field}`) : all;
  }
  const named = cells.findLastIndex((cell) => cell !== '') + 1;
  // Spreadsheets leave unnamed columns with a few stray cells. One that is mostly filled is data.
  const isFilled = (field: number) =>
    records.filter((row) => row.cells[field]).length > Math.max(1, records.length / 2);
  const all = allColumns(cells).slice(0, cells.findLastIndex((_, field) => field < named || isFilled(field)) + 1);
  const placed = csvColumns?.flatMap((column) => {
    const field = fieldOf(column.name, cells, path, () => skipped + countLines(head, dataStart));
    if (field !== undefined) return [{ ...column, field }];
    if (inFolders(column) || (column.nullable && settings.comparesFiles)) return [];
    const hint = ` If the file has no header, pass the option header. If only some files have the column, declare it as '${column.type}?'.`;
    throw missingColumn(column.name, cells.slice(0, named), path, hint);
  });
  const needed = placed?.reduce((most, { nullable, field }) => (nullable ? most : Math.max(most, field + 1)), 1);
  const layout = {
    dialect,
    charset,
    columns: withSpellings(placed ?? all, head.subarray(dataStart), dialect, charset, settings).map((column) =>
      settings.inferredTypes ? withInferredType(column, settings) : column,
    ),
    fewestFields: needed ?? named,
    mostFields: cells.length,
    trim: settings.trim ?? (hasHeader(settings) && isPadded(first, head, dialect)),
    notesStrays: !placed && all.length < cells.length,
  };
  return { layout, names: all.map(({ name }) => name) };
}

/** An empty cell is null in any type but text, where only the option `nullValues` makes it so. */
function withInferredType(column: PlacedColumn, { inferredTypes, nullValues }: Settings): PlacedColumn {
  const inferred = inferredTypes?.get(column.name);
  if (!inferred) return { ...column, nullable: nullValues !== undefined };
  return { ...column, ...inferred, nullable: true, isInferred: true };
}

/** Whether every delimiter has a space beside it, as in a table typed by hand or aligned in columns. */
function isPadded(row: SampleRow, head: Buffer, dialect: Dialect): boolean {
  const fields = new Fields(dialect, 'utf-8');
  fields.split(head, row.start, head.length);
  const later = fields.starts.slice(1, fields.count).filter((_, index) => row.cells[index + 1] !== '');
  const hasSpace = (start: number) =>
    head[start] === SPACE || (head[start - 1] === dialect.quote && head[start - 2] === SPACE);
  return later.length > 0 && later.every(hasSpace);
}

function countLines(bytes: Buffer, end: number): number {
  let count = 0;
  for (let at = 0; at < end; at = afterBreak(bytes, nextBreak(bytes, at, end), end)) count++;
  return count;
}

function skipLines(window: Window, count: number): void {
  for (let line = 0; line < count && window.peek(1).length > 0; line++) {
    do window.from = nextBreak(window.bytes, window.from, window.to);
    while (window.length === 0 && window.fill());
    window.peek(2);
    window.from = afterBreak(window.bytes, window.from, window.to);
  }
}
