import { ThreadfoldError } from '@threadfold/codec';
import type { Charset } from '../bytes/encoding.ts';
import type { Window } from '../bytes/window.ts';
import { tooLarge } from '../source/bad-records.ts';
import type { DeclaredColumn, Settings } from '../source/types.ts';
import { afterBreak, nextBreak } from '../text/lines.ts';
import type { DateOrder } from './dates.ts';
import { detectDialect, hasHeader } from './dialect.ts';
import { Fields } from './fields.ts';
import { type Dialect, SPACE } from './grammar.ts';
import { allColumns, fieldOf } from './header.ts';
import type { Decimal } from './numbers.ts';
import { headOf, type SampleRow } from './sample.ts';
import { withSpellings } from './spellings.ts';

export interface PlacedColumn extends DeclaredColumn {
  /** The column's position in this file. */
  field: number;
  decimal: Decimal;
  dateOrder: DateOrder | undefined;
}

/** All that is needed to parse a file's records from any record's start. */
export interface CsvLayout {
  dialect: Dialect;
  charset: Charset;
  columns: PlacedColumn[];
  /** A record needs a cell for every column up to the last named one. */
  fewestFields: number;
  /** Beyond the header's cells, unnamed ones included, a record may only have empty ones. */
  mostFields: number;
  trim: boolean;
}

/** Detects a file's layout and moves the window to its first record. A file of only blank lines has no layout. */
export function readLayout(
  { window, charset }: { window: Window; charset: Charset },
  path: string,
  settings: Settings,
): CsvLayout | undefined {
  const declared = /^"?sep=([^\w"\r\n\x80-\xff])"?[,;\t]*[\r\n]/i.exec(window.peek(64).toString('latin1'))?.[1];
  skipLines(window, settings.skipLines ?? (declared ? 1 : 0));
  for (;;) {
    const head = headOf(window, settings.maxRecordSize);
    const { dialect, first, isHeaderInDoubt } = detectDialect(head, charset, path, {
      delimiter: declared,
      ...settings,
    });
    if (isHeaderInDoubt) {
      const fix = 'Pass the option skipLines, the number of lines above the column names, or list them in columns.';
      throw new ThreadfoldError('AMBIGUOUS_DATA', `${path} seems to have a header of two rows. ${fix}`);
    }
    if (first) {
      const dataStart = hasHeader(settings) ? first.next : 0;
      window.from = Math.min(window.to, window.from + dataStart);
      return layoutOf(first, head, dataStart, dialect, charset, path, settings);
    }
    const blank = head.findIndex((byte) => byte > SPACE && byte !== dialect.delimiter);
    if (blank >= 0 || head.length === 0) {
      const { reason, code } = tooLarge(settings.maxRecordSize);
      if (head.length === 0) throw new ThreadfoldError(code, `${path}, line 1: ${reason}.`);
      throw new ThreadfoldError('BAD_RECORD', `${path}: the first row has an unclosed quote, or no column names.`);
    }
    if (head.length > window.length) return undefined;
    window.from += head.length;
  }
}

function layoutOf(
  first: SampleRow,
  head: Buffer,
  dataStart: number,
  dialect: Dialect,
  charset: Charset,
  path: string,
  settings: Settings,
): CsvLayout {
  const { header, csvColumns } = settings;
  if (hasHeader(settings) && first.undecodable) {
    throw new ThreadfoldError(first.undecodable.code, `${path}, in the header: ${first.undecodable.reason}.`);
  }
  let cells = typeof header === 'object' ? [...header] : first.cells;
  if (header === false) {
    const positional = first.cells.map((_, field) => `_c${field}`);
    const isByPosition = csvColumns?.every(({ name }) => /^_c\d+$/.test(name)) ?? true;
    cells = isByPosition ? positional : (csvColumns ?? []).map(({ name }) => name);
  }
  const named = cells.slice(0, cells.findLastIndex((cell) => cell !== '') + 1);
  const placed = csvColumns?.map((column) => ({ ...column, field: fieldOf(column.name, named, path) }));
  return {
    dialect,
    charset,
    columns: withSpellings(placed ?? allColumns(named), head.subarray(dataStart), dialect, charset, settings),
    fewestFields: named.length,
    mostFields: cells.length,
    trim: settings.trim ?? (hasHeader(settings) && isPadded(first, head, dialect)),
  };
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

function skipLines(window: Window, count: number): void {
  for (let line = 0; line < count && window.peek(1).length > 0; line++) {
    do window.from = nextBreak(window.bytes, window.from, window.to);
    while (window.length === 0 && window.fill());
    window.peek(2);
    window.from = afterBreak(window.bytes, window.from, window.to);
  }
}
