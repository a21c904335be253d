// The functions by which a save sorts its records into partitions, and by which an upsert finds equal keys. Both go by
// the value that the column will store, so `7` and `7n`, or a Date and its day as text, are the same.
import { show } from '@threadfold/codec';
import {
  decimalText,
  digitsOf,
  folderNamer,
  isDecimal,
  isKeyed,
  type LeafType,
  misfit,
  storedValue,
  unscaledOf,
  unwritable,
} from '@threadfold/io';

/** A column, with its type unless that is yet to be inferred. */
export type TypedColumn = [name: string, type: LeafType | undefined];

function checked(value: unknown, [name, type]: TypedColumn): unknown {
  const stored = type ? storedValue(value, type) : value;
  if (stored === undefined) throw misfit(value, type as LeafType, name, 'column');
  return type && isDecimal(type) ? decimalText(unscaledOf(value, type) as bigint, digitsOf(type).scale) : stored;
}

/** A partition value that is not null, as the log spells it. */
function partitionText(value: unknown, column: TypedColumn): string {
  const [stored, [name, type]] = [checked(value, column), column];
  if (['string', 'number', 'bigint', 'boolean'].includes(typeof stored)) return String(stored);
  const time = stored instanceof Date ? stored.toJSON() : null;
  if (!time || !/^\d{4}-/.test(time))
    throw unwritable(
      value,
      `to the partition column ${show(name)}`,
      'It takes strings, numbers, flags and dates up to the year 9999.',
    );
  if (type === 'day') return time.slice(0, 10);
  return type === 'local timestamp' ? `${time.slice(0, 10)} ${time.slice(11, -1)}000` : `${time.slice(0, -1)}000Z`;
}

/** Makes the function that gives a record's folder, from whose name the partition values are taken again. */
export function partitionFolderOf(columns: TypedColumn[]): (record: unknown) => string {
  return folderNamer(
    columns.map(([name]) => name),
    (value, n) => partitionText(value, columns[n]),
  );
}

/** Makes the function that gives a record's key as text. Its `fields` tell the compiler that it reads only those, and has no effect. */
export function keyOf(columns: TypedColumn[], partitionColumns: string[]): (record: unknown) => string {
  const partOf = (record: unknown, column: TypedColumn) => {
    const [name] = column;
    const value = isKeyed(record) ? record[name] : undefined;
    // An empty partition value is stored as null.
    if (value === null || value === undefined || (value === '' && partitionColumns.includes(name)))
      throw unwritable(
        record,
        `by upsert: it has no value for ${show(name)}, which is in the option key`,
        'Filter such records out.',
      );
    const stored = checked(value, column);
    if (stored instanceof Date) return String(stored.getTime());
    if (stored instanceof Uint8Array) return Buffer.from(stored).toString('latin1');
    if (typeof stored !== 'object') return String(stored);
    throw unwritable(value, `as a part of the key, in ${show(name)}`, 'A key cannot hold lists or objects.');
  };
  const key = (record: unknown) => {
    const parts = columns.map((column) => partOf(record, column));
    return parts.length === 1 ? parts[0] : JSON.stringify(parts);
  };
  return Object.assign(key, { fields: columns.map(([name]) => name) });
}
