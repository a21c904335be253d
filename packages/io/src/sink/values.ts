import {
  type Batch,
  type Column,
  columnOf,
  isPlainData,
  isTyped,
  show,
  shred,
  ThreadfoldError,
  valueAt,
  valuesOf,
} from '@threadfold/codec';

export function unwritable(value: unknown, where: string, fix: string): ThreadfoldError {
  return new ThreadfoldError('UNWRITABLE_VALUE', `Cannot write ${show(value)} ${where}. ${fix}`);
}

export const KEEP_WITH_OBJECT_FILE = 'Convert it with map first, or use saveAsObjectFile, which keeps every value.';

/** UTF-8 has no form for half of a surrogate pair, and Node would write U+FFFD in silence. */
export function wellFormed(text: string): string {
  if (text.isWellFormed()) return text;
  const broken = text.split('\n').find((line) => !line.isWellFormed());
  throw unwritable(broken, 'as UTF-8: it holds half of a surrogate pair', KEEP_WITH_OBJECT_FILE);
}

export const isKeyed = (value: unknown): value is Record<string, unknown> =>
  Object.prototype.toString.call(value) === '[object Object]';

/** A batch's records as typed columns, if all their objects can be taken apart. */
export function asColumns(batch: Batch): Column | undefined {
  const column = shred(columnOf(batch), batch.length);
  return isPlainData(column, batch.length) ? column : undefined;
}

const isParts = (column: Column) => isTyped(column) && column.type === 'parts';

/** Reads records as the rows of a table: objects by property, arrays by position, anything else as one `value`. */
export class Table {
  readonly names: readonly string[];
  readonly #known: Set<string> | undefined;

  /** Without `chosen` names, the columns are those of `sample`, and a record with any other is an error. */
  constructor(chosen: readonly string[] | undefined, sample: unknown[]) {
    const namesOf = (record: unknown) =>
      Array.isArray(record)
        ? record.map((_, index) => `_c${index}`)
        : isKeyed(record)
          ? Object.keys(record)
          : ['value'];
    if (!chosen) {
      this.#known = new Set();
      for (const record of sample) for (const name of namesOf(record)) this.#known.add(name);
    }
    this.names = chosen ?? [...(this.#known as Set<string>)];
    const [first] = sample;
    if (isKeyed(first) && !sample.some((record) => this.names.some((name) => name in Object(record)))) {
      throw unwritable(first, `under the columns [${this.names.join(', ')}]`, 'It has none of them.');
    }
    if (sample.length > 0 && this.names.length === 0) throw unwritable(first, 'as a row', 'It has no cells.');
  }

  /** Enough of the records to tell all their names. */
  static sampleOf(records: Column, length: number): unknown[] {
    return isParts(records) ? [valueAt(records, 0)] : Array.prototype.slice.call(valuesOf(records, length), 0, length);
  }

  /** The cells of all the records, by column. */
  columnsOf(records: Column, length: number): Column[] {
    const rows = Table.sampleOf(records, length).map((record) => this.cellsOf(record));
    if (!isParts(records)) return this.names.map((_, n) => rows.map((cells) => cells[n]));
    const { names, parts } = records;
    return this.names.map((name, n) => parts[names ? names.indexOf(name) : n] ?? new Array(length).fill(undefined));
  }

  cellsOf(record: unknown): unknown[] {
    const { names } = this;
    if (!isKeyed(record)) {
      const cells = Array.isArray(record) ? record : [record];
      const fits = this.#known
        ? names[0] === (Array.isArray(record) ? '_c0' : 'value') && cells.length <= names.length
        : cells.length === names.length;
      if (fits) return cells;
      throw unwritable(record, `under the columns ${names.join(', ')}`, 'Give every record the same shape.');
    }
    if (this.#known) {
      for (const name of Object.keys(record)) {
        if (this.#known.has(name)) continue;
        throw unwritable(
          record,
          `without losing ${show(name)}, which earlier records lack`,
          'List the columns to write in the option columns.',
        );
      }
    }
    // A getter of the record's class counts, but not what every object inherits.
    return names.map((name) => (name in Object.prototype && !Object.hasOwn(record, name) ? undefined : record[name]));
  }
}
