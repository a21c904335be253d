// What the driver tells tasks, as plain data.

/** How a value, or each item of an array, is sent. */
export type Form =
  'boolean' | 'integer' | 'bigint' | 'bigintAsNumber' | 'number' | 'date' | 'timestamp' | 'bytes' | 'json' | 'text';

export interface PostgresColumn {
  name: string;
  form: Form;
  isArray: boolean;
}

/** A table or query, as one snapshot shows it. */
export interface Relation {
  url: string;
  snapshot: string;
  /** What follows FROM. It is named `t`. */
  from: string;
  /** Set if that is a table or a materialised view, and not a query, a view or a foreign table. */
  tableId?: string;
  isSplitByPage: boolean;
  columns: (PostgresColumn & { expression: string })[];
  version: SchemaVersion;
  bigIntegers?: 'bigint' | 'number';
}

/** What the catalog said when the snapshot was taken. */
export interface SchemaVersion {
  /** The file of each table that is read, by the table's id. Views and partitioned tables are listed with none. */
  files: Record<string, string | null>;
  /** The id of each column's type as it is sent, in the order of `columns`. */
  types: number[];
}

export interface PostgresRange {
  relation: Relation;
  where: string;
}

export interface TargetColumn extends PostgresColumn {
  /** What separates the items of an array: a semicolon for `box`, and otherwise a comma. */
  delimiter: string;
  /** As the column was declared, such as 2 for `jsonb[][]`. Postgres does not enforce it. */
  dimensions: number;
}

export interface PostgresTarget {
  url: string;
  /** For messages. */
  table: string;
  staging: string;
  /** The columns whose types are known: those of the table or, if that is yet to be created, those in `types`. */
  columns: TargetColumn[];
  /** Whether the table is yet to be created. Each staged row then ends with one array of its other cells. */
  isNew: boolean;
  /** The columns into which this user may not insert. */
  forbidden: string[];
  /** The table's generated columns, which records that were read from it have too. */
  ignored: string[];
  chosen?: readonly string[];
  /** Set for an upsert. Each staged row then starts with its partition and its position there, which order equal keys. */
  key?: readonly string[];
}

/** The type that some values ask of a new column. */
export type NewType =
  'integer' | 'double precision' | 'bigint' | 'numeric' | 'text' | 'boolean' | 'timestamptz' | 'bytea' | 'jsonb';

/** What one attempt at a task has staged. */
export interface CopiedRows {
  attempt: string;
  rows: number;
  /** The properties that it met, in order, each with its inferred type. One that is declared or always null has none. */
  columns: Map<string, NewType | undefined>;
  warnings: string[];
}
