import type { Charset } from '../bytes/encoding.ts';
import { Flaw } from '../source/bad-records.ts';
import type { Column, Settings } from '../source/types.ts';
import { type DateOrder, dateOrderShownBy } from './dates.ts';
import { Fields, INCOMPLETE } from './fields.ts';
import type { Dialect } from './grammar.ts';
import type { PlacedColumn } from './layout.ts';
import { decimalShownBy } from './numbers.ts';

const SAMPLE_ROWS = 1000;
const COMMA = 44;
const POINT = 46;
const SEMICOLON = 59;

/**
 * Settles each column's decimal mark and date order: by the option, else by its first cell that can be read in only
 * one way, else by the other columns if they agree.
 */
export function withSpellings(
  columns: (Column & { field: number })[],
  rows: Buffer,
  dialect: Dialect,
  charset: Charset,
  settings: Settings,
): PlacedColumn[] {
  const decimals = new Map<Column, '.' | ','>();
  const orders = new Map<Column, DateOrder>();
  const isNumeric = ({ type }: Column) => type === 'number' || type === 'bigint';
  let open = columns.filter((column) =>
    isNumeric(column) ? !settings.decimal : column.type === 'date' && !settings.dateOrder,
  );
  const fields = new Fields(dialect, charset);
  for (let at = 0, row = 0; at < rows.length && row < SAMPLE_ROWS && open.length > 0; at++) {
    const start = at;
    at = fields.split(rows, at, rows.length);
    if (at === INCOMPLETE) break;
    if (at > start) row++;
    for (const column of open) {
      if (column.field >= fields.count) continue;
      if (isNumeric(column) && !hasMark(rows, fields.starts[column.field], fields.ends[column.field])) continue;
      const cell = fields.text(rows, column.field);
      if (cell instanceof Flaw) continue;
      const decimal = isNumeric(column) ? decimalShownBy(cell.trim()) : undefined;
      const order = isNumeric(column) ? undefined : dateOrderShownBy(cell.trim());
      if (decimal) decimals.set(column, decimal);
      if (order) orders.set(column, order);
      if (decimal || order) open = open.filter((other) => other !== column);
    }
  }
  // Semicolons are what spreadsheets write where the comma is decimal, so there 1.234 is in doubt.
  const fallback = dialect.delimiter === SEMICOLON ? 'unknown' : 'assumed';
  return columns.map((column) => ({
    ...column,
    decimal: settings.decimal ?? decimals.get(column) ?? agreed(decimals) ?? fallback,
    dateOrder: settings.dateOrder ?? orders.get(column) ?? agreed(orders),
  }));
}

function hasMark(bytes: Buffer, from: number, to: number): boolean {
  for (let i = from; i < to; i++) if (bytes[i] === COMMA || bytes[i] === POINT) return true;
  return false;
}

function agreed<T>(findings: Map<Column, T>): T | undefined {
  const distinct = [...new Set(findings.values())];
  return distinct.length === 1 ? distinct[0] : undefined;
}
