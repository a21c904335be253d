import { ambiguous, Flaw } from '../source/bad-records.ts';
import type { InferredType, Settings } from '../source/types.ts';
import { mayStartWithYear, parseDate } from './dates.ts';
import { inferredValue } from './inferred-cells.ts';
import type { PlacedColumn } from './layout.ts';
import { parseBigInt, parseNumber, splitCurrency } from './numbers.ts';

const BOOLEANS = new Map<string, boolean>([
  ...['true', 't', 'yes', 'y', '1'].map((word) => [word, true] as const),
  ...['false', 'f', 'no', 'n', '0'].map((word) => [word, false] as const),
]);
const NOT_A_BOOLEAN = new Flaw('is not true or false');

export interface CellListeners {
  onCurrency?(sign: string): void;
  /** Hears, at most once, of a cell that was read in the likelier of two ways. */
  onDoubt?(reason: string): void;
}

/** Makes the function that turns a cell's text into the column's value, or into a Flaw. */
export function cellParser(
  column: Omit<PlacedColumn, 'field'>,
  { nullValues = [], bigIntegers, dateOrder: givenOrder }: Settings,
  { onCurrency, onDoubt }: CellListeners = {},
): (cell: string) => unknown {
  const { type, nullable, decimal, dateOrder } = column;
  const nulls = new Set(['', ...nullValues]);
  if (type === 'string') return nullable ? (cell) => (nulls.has(cell) ? null : cell) : (cell) => cell;

  if (column.isInferred) return inferredParser(column as InferredType, nulls);

  let currency: string | undefined;
  const orAmount = (parseBare: (text: string) => unknown) => (text: string) => {
    const bare = parseBare(text);
    const money = bare instanceof Flaw ? splitCurrency(text) : undefined;
    const value = money ? parseBare(money.amount) : bare;
    if (!money || value instanceof Flaw || money.sign === currency) return value;
    if (currency)
      return ambiguous(
        `is in ${money.sign}, but cells above it are in ${currency}; to mix currencies, declare the column as 'string'`,
      );
    currency = money.sign;
    onCurrency?.(currency);
    return value;
  };
  let isYearInDoubt = !givenOrder && !column.endsInYear;
  const date = (text: string) => {
    const value = parseDate(text, dateOrder);
    if (!isYearInDoubt || value instanceof Flaw || !mayStartWithYear(text)) return value;
    // 31/01/24 is common and usually means what it seems to, so this is a warning and not an error.
    isYearInDoubt = false;
    onDoubt?.(
      `${JSON.stringify(text)} was read with its year last, but could start with it. Pass { dateOrder: 'ymd' } if it does, and { dateOrder: '${dateOrder ?? 'dmy'}' } if not`,
    );
    return value;
  };
  const parse = {
    number: orAmount((text) => parseNumber(text, decimal, bigIntegers === 'number')),
    bigint: orAmount((text) => parseBigInt(text, decimal)),
    boolean: (text: string) => BOOLEANS.get(text.toLowerCase()) ?? NOT_A_BOOLEAN,
    date,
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

/** A cell that does not fit may well be sound, and the inferred type wrong. So `onBadRecord: 'skip'` does not drop it. */
function inferredParser(column: InferredType, nulls: Set<string>): (cell: string) => unknown {
  return (cell) => {
    const text = cell.trim();
    if (nulls.has(text)) return null;
    return (
      inferredValue(text, column) ??
      ambiguous(
        `${JSON.stringify(text.slice(0, 60))} does not fit the type '${column.type}', which was inferred from the first rows; name the column in the option textColumns, list all columns with their types in the option columns or, if it means null, add it to nullValues`,
      )
    );
  };
}
