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
  isSplitByPage: boolean;
  columns: (PostgresColumn & { expression: string })[];
  /** The file of each table that it reads, by the table's id. */
  version: Record<string, string>;
  bigIntegers?: 'bigint' | 'number';
}

export interface PostgresRange {
  relation: Relation;
  where: string;
}

export interface PostgresTarget {
  url: string;
  /** For messages. */
  table: string;
  staging: string;
  /** Absent for a table that is yet to be made. Each staged row then has its cells in one array. */
  columns?: PostgresColumn[];
  /** The table's generated columns, which records that were read from it have too. */
  ignored: string[];
  chosen?: readonly string[];
}

/** The type that some values ask of a new column. */
export type NewType =
  'integer' | 'double precision' | 'bigint' | 'numeric' | 'text' | 'boolean' | 'timestamptz' | 'bytea' | 'jsonb';

/** What one attempt at a task has staged. */
export interface CopiedRows {
  attempt: string;
  rows: number;
  /** The properties that it met, in order. For a new table, each has a type unless it was always null. */
  columns: Map<string, NewType | undefined>;
}
