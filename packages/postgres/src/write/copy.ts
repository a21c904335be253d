import { randomInt } from 'node:crypto';
import { pipeline } from 'node:stream/promises';
import { type Batch, type Batches, recordsOf, show, ThreadfoldError } from '@threadfold/codec';
import { isKeyed } from '@threadfold/io';
import { Connection, copyStreams } from '../connection.ts';
import type { CopiedRows, PostgresColumn, PostgresTarget } from '../plans.ts';
import { arrayItem, formOf, newTypeOf, spell, unwritable, widerType } from './spelling.ts';

const NEEDS_CARE = /[\0\t\n\r\\\ud800-\udfff]/;
const ESCAPES: Record<string, string> = { '\t': '\\t', '\n': '\\n', '\r': '\\r', '\\': '\\\\' };

/** On a worker: stages one attempt's records in one COPY, each row with the attempt's number. */
export async function copyRows(target: PostgresTarget, batches: Batches): Promise<CopiedRows> {
  const lines = new Lines(target);
  let connection: Connection | undefined;
  const thrown: unknown[] = [];
  async function* chunks() {
    try {
      for await (const batch of batches) yield Buffer.from(lines.of(batch));
    } catch (error) {
      thrown.push(error);
      throw error;
    }
  }
  try {
    connection = await Connection.open(target.url);
    const stream = connection.client.query(copyStreams().from(`COPY ${target.staging} FROM STDIN`));
    await pipeline(chunks(), stream);
    return lines.copied;
  } catch (error) {
    // What the job's own functions threw stays as it is.
    throw thrown.length > 0 ? thrown[0] : (connection?.explain(error) ?? error);
  } finally {
    await connection?.close();
  }
}

/** Spells records in the text format of COPY. */
class Lines {
  readonly copied: CopiedRows = { attempt: String(randomInt(2 ** 48 - 1)), rows: 0, columns: new Map() };
  readonly #known: Set<string>;

  constructor(private readonly target: PostgresTarget) {
    this.#known = new Set(target.ignored);
    for (const name of target.chosen ?? []) this.copied.columns.set(name, undefined);
  }

  of(batch: Batch): string {
    const { columns } = this.target;
    const { attempt } = this.copied;
    let text = '';
    for (const given of recordsOf(batch)) {
      const record = this.#objectOf(given);
      text += attempt;
      if (columns) for (const column of columns) text += `\t${cellOf(propertyOf(record, column.name), column)}`;
      else text += `\t${this.#newCells(record)}`;
      text += '\n';
    }
    this.copied.rows += batch.length;
    return text;
  }

  #objectOf(record: unknown): Record<string, unknown> {
    const { chosen, columns, table } = this.target;
    if (chosen && Array.isArray(record) && record.length === chosen.length)
      return Object.fromEntries(chosen.map((name, n) => [name, record[n]]));
    if (!isKeyed(record))
      throw new ThreadfoldError(
        'UNWRITABLE_VALUE',
        `Cannot write ${show(record)} as a row of ${table}. Map it to an object, or name each item of an array in the option columns.`,
      );
    if (chosen) {
      if (chosen.some((name) => name in record) || Object.keys(record).length === 0) return record;
      throw new ThreadfoldError(
        'UNWRITABLE_VALUE',
        `Cannot write ${show(record)} under the columns ${chosen.join(', ')}. It has none of them.`,
      );
    }
    for (const name in record) {
      if (this.#known.has(name) || record[name] === undefined) continue;
      if (columns && !columns.some((column) => column.name === name))
        throw new ThreadfoldError(
          'MISSING_COLUMN',
          `${table} has no column ${show(name)}. It has ${columns.map((column) => column.name).join(', ')}. Rename the property, or list those to write in the option columns.`,
        );
      this.#known.add(name);
      this.copied.columns.set(name, undefined);
    }
    return record;
  }

  #newCells(record: Record<string, unknown>): string {
    const { columns } = this.copied;
    const items = Array.from(columns, ([name, before]) => {
      const value = propertyOf(record, name);
      if (value === null || value === undefined) return 'NULL';
      const type = newTypeOf(value);
      columns.set(name, widerType(before, type, name));
      return escaped(arrayItem(spell(value, { name, form: formOf(type), isArray: false })), value, name);
    });
    return `{${items.join(',')}}`;
  }
}

/** What every object inherits is no property of a record. */
function propertyOf(record: Record<string, unknown>, name: string): unknown {
  const value = record[name];
  return (typeof value === 'function' || name === '__proto__') && !Object.hasOwn(record, name) ? undefined : value;
}

function cellOf(value: unknown, column: PostgresColumn): string {
  return value === null || value === undefined ? '\\N' : escaped(spell(value, column), value, column.name);
}

function escaped(text: string, value: unknown, column: string): string {
  if (!NEEDS_CARE.test(text)) return text;
  if (text.includes('\0'))
    throw unwritable(value, column, 'Postgres cannot hold the character U+0000. Remove it with map');
  if (!text.isWellFormed())
    throw unwritable(value, column, 'it holds half of a surrogate pair. Mend it with toWellFormed()');
  return text.replace(/[\t\n\r\\]/g, (character) => ESCAPES[character]);
}
