import { randomInt } from 'node:crypto';
import { pipeline } from 'node:stream/promises';
import { type Batch, type Batches, recordsOf, show, ThreadfoldError } from '@threadfold/codec';
import { isKeyed } from '@threadfold/io';
import { Connection, copyStreams } from '../connection/connection.ts';
import { INSUFFICIENT_PRIVILEGE } from '../connection/errors.ts';
import type { CopiedRows, PostgresTarget, TargetColumn } from '../plans.ts';
import { ambiguityOf, mayBeAmbiguous } from './ambiguities.ts';
import { checkNewColumn, formOf, newTypeOf, widerType } from './new-table.ts';
import { arrayItem, plainColumn, spell, unwritable } from './spelling.ts';

const NEEDS_CARE = /[\0\t\n\r\\\ud800-\udfff]/;
const ESCAPES: Record<string, string> = { '\t': '\\t', '\n': '\\n', '\r': '\\r', '\\': '\\\\' };

/** On a worker: stages one attempt's records in one COPY, each row with the attempt's number. */
export async function copyRows(target: PostgresTarget, batches: Batches, partition: number): Promise<CopiedRows> {
  const lines = new Lines(target, partition);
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
    await connection.begin('READ WRITE');
    const stream = connection.client.query(copyStreams().from(`COPY ${target.staging} FROM STDIN`));
    await pipeline(chunks(), stream);
    await connection.commit();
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
  readonly copied: CopiedRows = { attempt: String(randomInt(2 ** 48 - 1)), rows: 0, columns: new Map(), warnings: [] };
  readonly #known: Set<string>;
  /** The columns of a new table whose types are inferred, in the order of their cells. */
  readonly #inferred: string[] = [];
  /** The columns that may need a warning, and have not had it. */
  readonly #watched: Set<TargetColumn>;

  constructor(
    private readonly target: PostgresTarget,
    private readonly partition: number,
  ) {
    this.#known = new Set(target.ignored);
    this.#watched = new Set(target.columns.filter(mayBeAmbiguous));
    for (const name of target.chosen ?? []) this.#addColumn(name);
  }

  of(batch: Batch): string {
    const { columns, isNew, key } = this.target;
    const { attempt } = this.copied;
    let text = '';
    for (const given of recordsOf(batch)) {
      const record = this.#objectOf(given);
      text += attempt;
      if (key) text += this.#positionOf(record, key);
      this.copied.rows++;
      for (const column of columns) text += `\t${cellOf(propertyOf(record, column.name), column)}`;
      if (isNew) text += `\t${this.#inferredCells(record)}`;
      text += '\n';
      if (this.#watched.size > 0) this.#noteAmbiguities(record);
    }
    return text;
  }

  /** Postgres takes nulls for distinct, so a record with a null in its key would be added again by every save. */
  #positionOf(record: Record<string, unknown>, key: readonly string[]): string {
    const lacking = key.find((name) => (propertyOf(record, name) ?? null) === null);
    if (lacking === undefined) return `\t${this.partition}\t${this.copied.rows}`;
    throw new ThreadfoldError(
      'UNWRITABLE_VALUE',
      `Cannot upsert ${show(record)} into ${this.target.table}: it has no value for ${show(lacking)}, which is in the option key. Filter such records out.`,
    );
  }

  #objectOf(record: unknown): Record<string, unknown> {
    const { chosen, table } = this.target;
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
        `Cannot write ${show(record)} under the columns ${chosen.join(', ')}. It has none of them. Rename its properties with map, or correct the option columns.`,
      );
    }
    for (const name in record) if (!this.#known.has(name) && record[name] !== undefined) this.#addColumn(name);
    return record;
  }

  #addColumn(name: string): void {
    const { columns, forbidden, isNew, table } = this.target;
    if (!columns.some((column) => column.name === name)) {
      if (!isNew)
        throw new ThreadfoldError(
          'MISSING_COLUMN',
          `${table} has no column ${show(name)}. It has ${columns.map((column) => column.name).join(', ')}. Rename the property, or list those to write in the option columns.`,
        );
      checkNewColumn(name);
      this.#inferred.push(name);
    }
    if (forbidden.includes(name))
      throw new ThreadfoldError(
        'POSTGRES_FAILED',
        `This user may not insert into the column ${show(name)} of ${table}. Grant that, or list the others in the option columns.`,
        { cause: Object.assign(new Error('permission denied'), { code: INSUFFICIENT_PRIVILEGE }) },
      );
    this.#known.add(name);
    this.copied.columns.set(name, undefined);
  }

  #noteAmbiguities(record: Record<string, unknown>): void {
    for (const column of this.#watched) {
      const warning = ambiguityOf(propertyOf(record, column.name), column, this.target.table);
      if (!warning) continue;
      this.copied.warnings.push(warning);
      this.#watched.delete(column);
    }
  }

  #inferredCells(record: Record<string, unknown>): string {
    const { columns } = this.copied;
    const items = this.#inferred.map((name) => {
      const value = propertyOf(record, name);
      if (value === null || value === undefined) return 'NULL';
      const type = newTypeOf(value);
      columns.set(name, widerType(columns.get(name), type, name));
      return escaped(arrayItem(spell(value, plainColumn(name, formOf(type)))), value, name);
    });
    return `{${items.join(',')}}`;
  }
}

/** What every object inherits is no property of a record. */
function propertyOf(record: Record<string, unknown>, name: string): unknown {
  const value = record[name];
  return (typeof value === 'function' || name === '__proto__') && !Object.hasOwn(record, name) ? undefined : value;
}

function cellOf(value: unknown, column: TargetColumn): string {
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
