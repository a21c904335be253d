// The types that the engine and the readers of sources have in common. They are here because neither imports the other.
import type { Batch } from './batch.ts';
import type { Column, TextColumn } from './columns/column.ts';
import type { ColumnBounds, Demand } from './columns/demand.ts';
import type { ClassDirectory } from './kinds.ts';

/**
 * A test of a row, with JavaScript's meaning: `row[column] < value`, or `values.includes(row[column])`. A reader may drop
 * a row for which the test is certainly false, and may always keep it. So the job's own filter still has to run.
 */
export type ScanPredicate =
  | {
      column: string;
      op: '<' | '<=' | '>' | '>=' | '===' | '!==';
      value: number | bigint | string | boolean | Date | null;
    }
  | { column: string; op: 'in'; values: (number | bigint | string | boolean | null)[] }
  | { op: 'or' | 'and'; parts: ScanPredicate[] };

/** Late materialization: chooses rows by a few columns, so that a reader need not decode the rest of the other rows. */
export interface RowSelector {
  columns: string[];
  /**
   * Is given records that have only `columns`, in that order. Gives the ascending positions of the rows to keep, or undefined for all.
   * The reader copies the result, so one array may serve every call.
   */
  rows(batch: Batch): Int32Array | undefined;
}

/** The work that a job lets a reader leave out. A reader may ignore any of it. */
export interface Pushdown {
  /** What the job can observe of each record. A reader may leave the rest out, but must fail on the same input. */
  demand?: Demand;
  /** A row is needed only if it passes all of these. */
  predicates?: ScanPredicate[];
  /** Whether rows within these bounds are sure to be dropped unseen. */
  rulesOut?(columns: ReadonlyMap<string, ColumnBounds>): boolean;
  select?: RowSelector;
}

/** What a task gives the reader of one partition. */
export interface ScanContext extends Pushdown {
  classes: ClassDirectory;
  /** The example's text may be cut short, and its line unknown. */
  onSkipped(example: SkippedRecord, whole: { text: string; offset: number }): void;
  /** Reports the file from which the next batches come, so that a skipped record can be traced to it. */
  onFile?(path: string): void;
  onAboveHeader(line: LineAboveHeader): void;
  /** Reports a column's currency sign, which must be the same in every task. */
  onCurrency(found: CurrencySign): void;
  /** The job gives one warning for each topic. */
  warn(topic: string, message: string): void;
  /**
   * Reports that of the next `examined` rows, `select` and `predicates` have kept only those at these positions. Unless
   * there are none, they are the reader's next batch. This lets the task count the dropped rows, and trace a record back
   * to its row. A reader that can `locate` records drops single rows only if this is set.
   */
  onSelected?(kept: Int32Array, examined: number): void;
  /**
   * A reader may call this wherever another reader could take over, as before a row group. If it gives true, the reader
   * must end there. `cut` divides the `bytes` that are left into about so many splits, in order.
   */
  shouldStop?(rest: { bytes: number; cut(count: number): unknown[] }): boolean;
}

/** Reads a column of JSON texts into typed columns. */
export interface JsonColumnParser {
  /**
   * Where `isValid` is not 0, a row of `values` equals what `JSON.parse` gives for its text. Any other row has to be left
   * to `JSON.parse`. The columns are valid until the next call. Undefined if the texts are not objects of a few shapes.
   */
  parse(texts: TextColumn, length: number): { values: Column; isValid: Uint8Array } | undefined;
  release(): void;
}

/** A record that a reader could not parse, or on which a function threw. */
export interface SkippedRecord {
  /** Set if a function threw. */
  operator?: string;
  /** Where the record is in the data, if that is known. */
  source?: { file: string; line?: number };
  /** If a function threw: where its operator is called in your code. */
  site?: { file: string; line: number };
  /** The file and the line of `site` if a function threw, and otherwise those of `source`. */
  file: string;
  line?: number;
  column?: string;
  text: string;
  reason: string;
}

/** A line that was dropped as a title or a comment. */
export interface LineAboveHeader {
  file: string;
  line: number;
  text: string;
}

export interface CurrencySign {
  source: string;
  column: string;
  sign: string;
  file: string;
}

export interface ColumnSchema {
  name: string;
  /** The type of every value that is not null. */
  type: 'number' | 'bigint' | 'string' | 'boolean' | 'date' | 'unknown';
  /** False only if it is certain that no value is null. */
  nullable: boolean;
  /**
   * About the least and the greatest value of a column of numbers, BigInts or dates, as numbers. Like `distinct`, they
   * are only for estimates: a value may lie outside them.
   */
  min?: number;
  max?: number;
  /** About how many different values it has, without null. */
  distinct?: number;
}

/** What the planner can know of a source without running a task. */
export interface SourceStatistics {
  /** Exact for Parquet, and otherwise an estimate. */
  rows?: number;
  /** Set only if it is certain that every record is a plain object with exactly these own properties. */
  columns?: ColumnSchema[];
  /** Set if it is certain that every record is a string, or a value that JSON can hold. */
  recordType?: 'string' | 'json';
}
