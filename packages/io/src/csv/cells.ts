import { Flaw } from '../source/bad-records.ts';
import { parseDate } from './dates.ts';
import type { PlacedColumn } from './layout.ts';
import { parseBigInt, parseNumber } from './numbers.ts';

const BOOLEANS = new Map<string, boolean>([
  ...['true', 't', 'yes', 'y', '1'].map((word) => [word, true] as const),
  ...['false', 'f', 'no', 'n', '0'].map((word) => [word, false] as const),
]);
const NOT_A_BOOLEAN = new Flaw('is not true or false');

/** Makes the function that turns a cell's text into the column's value, or into a Flaw. */
export function cellParser(column: PlacedColumn, nullValues: readonly string[]): (cell: string) => unknown {
  const { type, nullable, decimal, dateOrder } = column;
  const nulls = new Set(['', ...nullValues]);
  if (type === 'string') return nullable ? (cell) => (nulls.has(cell) ? null : cell) : (cell) => cell;

  const parse = {
    number: (text: string) => parseNumber(text, decimal),
    bigint: (text: string) => parseBigInt(text, decimal),
    boolean: (text: string) => BOOLEANS.get(text.toLowerCase()) ?? NOT_A_BOOLEAN,
    date: (text: string) => parseDate(text, dateOrder),
  }[type];
  const missing = nullable ? null : new Flaw(`the cell has no value; declare the column as '${type}?' to get null`);
  return (cell) => {
    const text = cell.trim();
    if (nulls.has(text)) return missing;
    const value = parse(text);
    if (!(value instanceof Flaw)) return value;
    const hint = /^(n\/?a|null|none|-|\\N|#N\/A)$/i.test(text)
      ? `; to read it as null, declare '${type}?' and list it in the option nullValues`
      : '';
    return new Flaw(`${JSON.stringify(text.slice(0, 60))} ${value.reason}${hint}`, value.code);
  };
}
