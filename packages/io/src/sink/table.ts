import { type Column, isTyped, valueAt, valuesOf } from '@threadfold/codec';
import type { Schema } from './schema.ts';
import { isKeyed, unwritable } from './values.ts';

/** A file needs a column, so one of records with no properties has this, until it is written again. */
const NO_COLUMN = '(none)';

const isParts = (column: Column) => isTyped(column) && column.type === 'parts';
const formOf = (record: unknown): Schema['form'] =>
  Array.isArray(record) ? 'arrays' : isKeyed(record) ? 'objects' : 'single values';

/** Enough of the records to tell all their names. */
export function sampleOf(records: Column, length: number): unknown[] {
  return isParts(records) ? [valueAt(records, 0)] : Array.prototype.slice.call(valuesOf(records, length), 0, length);
}

/** The columns of some records, with no types yet. */
export function schemaOf(sample: unknown[]): Schema {
  const schema: Schema = { form: formOf(sample[0]), columns: new Map() };
  for (const record of sample) {
    if (formOf(record) !== schema.form)
      throw unwritable(
        record,
        `under the columns ${[...schema.columns.keys()].join(', ')}`,
        'Give every record the same shape.',
      );
    const names = Array.isArray(record)
      ? Array.from(record, (_, n) => `_c${n}`)
      : isKeyed(record)
        ? Object.keys(record)
        : ['value'];
    for (const name of names) schema.columns.set(name, 'null');
  }
  return schema;
}

/** Reads records as the rows of a table: objects by property, arrays by position, anything else as one `value`. */
export class Table {
  private constructor(
    readonly names: readonly string[],
    private readonly isChosen: boolean,
  ) {}

  static of({ columns }: Schema): Table {
    return new Table(columns.size > 0 ? [...columns.keys()] : [NO_COLUMN], false);
  }

  /** With the names in the option `columns`. */
  static chosen(names: readonly string[], sample: unknown[]): Table {
    const isStranger = (record: unknown) => isKeyed(record) && !names.some((name) => name in record);
    if (sample.every(isStranger) && sample.some((record) => Object.keys(record as object).length > 0))
      throw unwritable(sample[0], `under the columns [${names.join(', ')}]`, 'It has none of them.');
    return new Table(names, true);
  }

  /** The cells of all the records, by column. */
  columnsOf(records: Column, length: number): Column[] {
    const rows = sampleOf(records, length).map((record) => this.cellsOf(record));
    if (!isParts(records)) return this.names.map((_, n) => rows.map((cells) => cells[n]));
    const { names, parts } = records;
    return this.names.map((name, n) => parts[names ? names.indexOf(name) : n] ?? new Array(length).fill(undefined));
  }

  cellsOf(record: unknown): unknown[] {
    const { names, isChosen } = this;
    if (!isKeyed(record)) {
      const cells = Array.isArray(record) ? record : [record];
      if (!isChosen || cells.length === names.length) return cells;
      throw unwritable(record, `under the columns ${names.join(', ')}`, 'Give every record the same shape.');
    }
    // A getter of the record's class counts, but not what every object inherits.
    return names.map((name) => (name in Object.prototype && !Object.hasOwn(record, name) ? undefined : record[name]));
  }
}
