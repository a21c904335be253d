/** A stored column's type, as far as JavaScript can tell it. Undefined where all values are null. */
export type Kind =
  | undefined
  | 'int32'
  | 'int64'
  | 'number'
  | 'string'
  | 'date'
  | 'boolean'
  | 'bytes'
  | 'other'
  /** A time of day or a duration, which is read as its stored integer. Different units have no common type. */
  | `time in ${string}`
  /** Of types that no one type can hold. */
  | 'mixed'
  | { scale: number }
  | { item: Kind }
  /** A struct that a table's schema knows to be a variant. */
  | 'variant'
  | { value: Kind; key?: Kind }
  | { fields: Map<string, Kind>; storedAs?: StoredAs };

/**
 * Set by a table format, whose schema then decides the fields. It says by which name each is found in the files, or by
 * which Parquet field id. Any other field of a file has been dropped from the table.
 */
export type StoredAs = Map<string, string | number>;

/** What the start or the footer of an Arrow or Avro file says. */
export interface FileSummary {
  /** Undefined if its records are not objects. */
  columns: Map<string, Kind> | undefined;
  /** An estimate from the file's first batch or block. */
  rows: number;
}

/** What the type of a list, a map or a struct says of its parts. Empty for any other type. */
export const partsOfKind = (kind: Kind) =>
  (typeof kind === 'object' ? kind : {}) as {
    item?: Kind;
    key?: Kind;
    value?: Kind;
    fields?: Map<string, Kind>;
    storedAs?: StoredAs;
  };

const WIDTHS = ['int32', 'int64', 'decimal', 'number'];
const widthOf = (kind: Kind) => WIDTHS.indexOf(typeof kind === 'object' && 'scale' in kind ? 'decimal' : String(kind));

/** The type that holds the values of both. */
export function widest(a: Kind, b: Kind): Kind {
  if (a === undefined || b === undefined || a === b) return a ?? b;
  if (typeof a === 'object' && typeof b === 'object') {
    if ('scale' in a && 'scale' in b) return { scale: Math.max(a.scale, b.scale) };
    if ('item' in a && 'item' in b) return { item: widest(a.item, b.item) };
    if ('value' in a && 'value' in b) return { value: widest(a.value, b.value) };
    if ('fields' in a && 'fields' in b) return { fields: widestOfAll([a.fields, b.fields]) };
  }
  if (widthOf(a) < 0 || widthOf(b) < 0) return 'mixed';
  return widthOf(a) > widthOf(b) ? a : b;
}

export function widestOfAll(tables: Map<string, Kind>[]): Map<string, Kind> {
  const all = new Map<string, Kind>();
  for (const table of tables) for (const [name, kind] of table) all.set(name, widest(all.get(name), kind));
  return all;
}

export function isMixed(kind: Kind): boolean {
  if (typeof kind !== 'object') return kind === 'mixed';
  return ('fields' in kind ? [...kind.fields.values()] : 'scale' in kind ? [] : Object.values(kind)).some(isMixed);
}
