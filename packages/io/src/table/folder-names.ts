import { show } from '@threadfold/codec';
import { isKeyed, unwritable, wellFormed } from '../sink/values.ts';
import { NULL_FOLDER } from './folder-values.ts';

/** Hive's list, and what Windows forbids. A name must not start like a hidden one, or end in what Windows drops. */
const UNSAFE = /[\p{Cc}"#%'*/:<=>?[\\\]^{|]|[. ]$/gu;
const LONGEST_NAME = 255;

const percentEncoded = (text: string) => Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&');
const escaped = (text: string) => wellFormed(text).replace(UNSAFE, percentEncoded);

export function folderTextOf(value: unknown): string {
  if (value instanceof Date && !Number.isNaN(value.getTime())) return value.toISOString().replace('T00:00:00.000Z', '');
  if (['string', 'number', 'bigint', 'boolean'].includes(typeof value)) return String(value);
  throw unwritable(
    value,
    'as the name of a folder',
    'The columns in partitionBy must hold strings, numbers, flags or dates.',
  );
}

/**
 * Makes the function that gives a record's folder, such as `year=2024/month=3/`. No value can lead out of it. Its `fields`
 * tell the compiler that it reads only those, and has no effect.
 */
export function folderNamer(
  columns: readonly string[],
  textOf: (value: unknown, column: number) => string = folderTextOf,
): (record: unknown) => string {
  const heads = columns.map((column) => `${escaped(column).replace(/^\./, '%2E')}=`);
  const known = columns.map(() => new Map<string, string>());
  const nameOf = (value: unknown, n: number) => {
    const text = value === null || value === undefined ? '' : textOf(value, n);
    let name = known[n].get(text);
    if (name !== undefined) return name;
    // Spark cannot read a folder with an empty value, and takes the empty string for null too.
    name = heads[n] + (text === '' ? NULL_FOLDER : text === NULL_FOLDER ? `%5F${text.slice(1)}` : escaped(text));
    if (Buffer.byteLength(name) > LONGEST_NAME)
      throw unwritable(
        value,
        `as the name of a folder for ${show(columns[n])}`,
        `A name may have ${LONGEST_NAME} bytes.`,
      );
    name += '/';
    if (known[n].size < 1 << 12) known[n].set(text, name);
    return name;
  };
  const folderOf = (record: unknown) => {
    if (!isKeyed(record)) throw unwritable(record, 'with the option partitionBy', 'Each record must be an object.');
    return columns.reduce((folder, column, n) => folder + nameOf(record[column], n), '');
  };
  return Object.assign(folderOf, { fields: columns });
}
