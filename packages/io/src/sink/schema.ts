import { show, ThreadfoldError } from '@threadfold/codec';

export type DecimalType = `decimal(${number},${number})`;

/** Delta Lake's timestamps have microseconds, and a local one has no time zone. */
type TimestampType = 'timestamp' | 'local timestamp';

/**
 * The types that users can declare, those of the items of typed arrays, and those of Delta Lake. A timestamp
 * `in microseconds` is given as a BigInt, so that a file can be rewritten without loss.
 */
export type LeafType =
  | 'string'
  | 'number'
  | 'float32'
  | 'int8'
  | 'int16'
  | 'int32'
  | 'uint32'
  | 'bigint'
  | 'uint64'
  | 'boolean'
  | 'date'
  | 'day'
  | 'bytes'
  | 'json'
  | DecimalType
  | TimestampType
  | `${TimestampType} in microseconds`;

export const isDecimal = (shape: Shape): shape is DecimalType =>
  typeof shape === 'string' && shape.startsWith('decimal(');

export function digitsOf(type: DecimalType): { precision: number; scale: number } {
  const [precision, scale] = type.slice('decimal('.length, -1).split(',').map(Number);
  return { precision, scale };
}

/** A column's type in Parquet or Arrow. It is `'null'` while no value has shown it, and always in CSV. */
export type Shape = LeafType | 'null' | { item: Shape } | { key: Shape; value: Shape } | { fields: Map<string, Shape> };

/** The columns that some records have. */
export interface Schema {
  form: 'objects' | 'arrays' | 'single values';
  columns: Map<string, Shape>;
}

/** An object with more keys than this is a dictionary rather than a record, and is stored as JSON. */
export const MOST_FIELDS = 256;
const MOST_COLUMNS = 1 << 16;

export const TYPE_ADVICE =
  "Convert it with map, or give the column another type in the option columns or types; 'json' takes mixed values.";

/** The columns of both, in the order in which they first came. */
export function united(a: Schema | undefined, b: Schema): Schema {
  if (!a) return b;
  if (a.form !== b.form)
    throw new ThreadfoldError(
      'UNWRITABLE_VALUE',
      `Cannot write ${a.form} and ${b.form} under the same columns. Give every record the same shape.`,
    );
  const columns = unitedFields(a.columns, b.columns, '');
  if (columns.size <= MOST_COLUMNS) return { form: a.form, columns };
  throw new ThreadfoldError(
    'UNWRITABLE_VALUE',
    `The records have over ${MOST_COLUMNS} different properties. List those to write in the option columns.`,
  );
}

function unitedFields(a: Map<string, Shape>, b: Map<string, Shape>, parent: string): Map<string, Shape> {
  const all = new Map(a);
  for (const [name, shape] of b) all.set(name, unitedShape(all.get(name) ?? 'null', shape, parent + name));
  return all;
}

function unitedShape(a: Shape, b: Shape, column: string): Shape {
  if (a === b || b === 'null') return a;
  if (a === 'null') return b;
  if (a === 'json' || b === 'json') return 'json';
  const numeric = widerNumber(a, b);
  if (numeric) return numeric;
  if (typeof a === 'object' && typeof b === 'object') {
    if ('item' in a && 'item' in b) return { item: unitedShape(a.item, b.item, column) };
    if ('key' in a && isStoredAs(a, b)) return a;
    if ('fields' in a && 'fields' in b) {
      const fields = unitedFields(a.fields, b.fields, `${column}.`);
      return fields.size > MOST_FIELDS ? 'json' : { fields };
    }
  }
  const problem = `The column ${show(column)} holds ${describeShape(a)} in some records and ${describeShape(b)} in others.`;
  throw new ThreadfoldError('UNWRITABLE_VALUE', `${problem} ${TYPE_ADVICE}`);
}

const NUMBERS: Shape[] = ['number', 'float32', 'int32', 'uint32'];
const BIG_INTEGERS: Shape[] = ['bigint', 'uint64'];

/** The type for the values of two numeric types. A value that it cannot hold, such as 0.5 among BigInts, is refused later. */
export function widerNumber(a: Shape, b: Shape): LeafType | undefined {
  if (![a, b].every((shape) => NUMBERS.includes(shape) || BIG_INTEGERS.includes(shape))) return undefined;
  if (a === b) return a as LeafType;
  return NUMBERS.includes(a) && NUMBERS.includes(b) ? 'number' : 'bigint';
}

export const describeShape = (shape: Shape) =>
  typeof shape === 'string'
    ? shape
    : 'item' in shape
      ? 'a list'
      : 'key' in shape
        ? 'a map'
        : `{ ${[...shape.fields.keys()].join(', ')} }`;

/** What is stored for a type that no value has shown, or for objects that were all empty. */
export const settled = (shape: Shape): Exclude<Shape, 'null'> =>
  shape === 'null'
    ? 'string'
    : typeof shape === 'object' && 'fields' in shape && shape.fields.size === 0
      ? 'json'
      : shape;

/** Whether files of the two schemas have the same columns, order and types. */
export function isStoredAlike(a: Schema, b: Schema): boolean {
  return isStoredAs({ fields: a.columns }, { fields: b.columns });
}

export function isStoredAs(first: Shape, second: Shape): boolean {
  const [a, b] = [settled(first), settled(second)];
  if (typeof a === 'string' || typeof b === 'string') return a === b;
  if ('item' in a || 'item' in b) return 'item' in a && 'item' in b && isStoredAs(a.item, b.item);
  if ('key' in a || 'key' in b)
    return 'key' in a && 'key' in b && isStoredAs(a.key, b.key) && isStoredAs(a.value, b.value);
  const others = [...b.fields];
  return (
    a.fields.size === others.length &&
    [...a.fields].every(([name, shape], n) => name === others[n][0] && isStoredAs(shape, others[n][1]))
  );
}
