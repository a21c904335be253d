// Avro as the format of messages, where each holds one value and its schema is kept elsewhere.
import { isDeepStrictEqual } from 'node:util';
import { type Column, ColumnBuilder, type Demand, structOf } from '@threadfold/codec';
import type { ReadEnvironment, Settings } from '../source/types.ts';
import { check } from '../storage/errors.ts';
import { isDemanded } from '../table/folder-values.ts';
import { ValueRules } from '../table/value-rules.ts';
import { BATCH_ROWS, columnDecoderOf, genericDecoder } from './columns.ts';
import { Cursor } from './cursor.ts';
import { Resolver } from './resolution.ts';
import type { AvroRecord, AvroType } from './schema.ts';
import type { Decode } from './values.ts';

export { avroEncoder } from './encode.ts';
export { type AvroType, parseSchema } from './schema.ts';

export interface AvroReading extends Pick<Settings, 'int64' | 'decimals'>, Pick<ReadEnvironment, 'warn'> {
  /** Names the writer's schema in errors. */
  label: string;
  writer: AvroType;
  /** The form that values are to have. */
  reader: AvroType;
  demand: Demand;
}

type Visit = (bytes: Buffer, start: number, end: number) => void;

/** Decodes the messages of one writer's schema. */
export class AvroMessages {
  readonly #decode: Decode;
  /** One for each of the writer's fields, in order. Only a record has them. */
  readonly #steps: ((cursor: Cursor, row: number) => void)[] = [];
  readonly #columns = new Map<string, (length: number) => Column>();
  readonly #hasColumns: boolean;

  constructor({ label, writer, reader, demand, int64, decimals, warn }: AvroReading) {
    const rulesWith = (settings: object, path: string) => new ValueRules(label, path, settings as Settings, { warn });
    const rulesOf = (path: string) => rulesWith({ int64, decimals }, path || 'value');
    const resolver = new Resolver(label, rulesOf, rulesWith({ int64: 'bigint', decimals: 'bigint' }, ''));
    this.#decode = resolver.decoder(writer, reader, '');
    this.#hasColumns = writer.is === 'record' && reader.is === 'record';
    if (this.#hasColumns) this.#planColumns(writer as AvroRecord, reader as AvroRecord, demand, resolver, rulesOf);
  }

  /** Throws if the bytes are not exactly one value. */
  one(bytes: Buffer, start: number, end: number): unknown {
    const cursor = new Cursor(bytes.subarray(start, end));
    const value = this.#decode(cursor);
    check(cursor.position === end - start, 'it has bytes after its value');
    return value;
  }

  /** The demanded fields of all messages. It is valid until the next call. After it has thrown, the reader must not be used again. */
  all(forEach: (visit: Visit) => void): { column: Column; length: number } | undefined {
    if (!this.#hasColumns) return undefined;
    const [steps, full] = [this.#steps, new ColumnBuilder()];
    let [cursor, rows] = [new Cursor(Buffer.alloc(0)), 0];
    forEach((bytes, start, end) => {
      if (rows === BATCH_ROWS) {
        full.append(this.#finish(rows), rows);
        rows = 0;
      }
      if (cursor.bytes !== bytes) cursor = new Cursor(bytes);
      cursor.position = start;
      for (let n = 0; n < steps.length; n++) steps[n](cursor, rows);
      check(cursor.position === end, 'a message is not as long as its value');
      rows++;
    });
    if (full.length === 0) return { column: this.#finish(rows), length: rows };
    full.append(this.#finish(rows), rows);
    return { column: full.view(), length: full.length };
  }

  #finish(length: number): Column {
    return structOf(
      [...this.#columns.keys()],
      Array.from(this.#columns.values(), (finish) => finish(length)),
    );
  }

  #planColumns(
    writer: AvroRecord,
    reader: AvroRecord,
    demand: Demand,
    resolver: Resolver,
    rulesOf: (path: string) => ValueRules,
  ): void {
    const [targets, decoded] = [resolver.targetsOf(writer, reader), new Map<string, (length: number) => Column>()];
    for (const [name, type] of writer.fields) {
      const target = targets.get(name);
      if (target === undefined || !isDemanded(target, demand)) {
        this.#steps.push(resolver.skipper(type));
        continue;
      }
      const wanted = reader.fields.get(target) as AvroType;
      const { read, finish } = isDeepStrictEqual(type, wanted)
        ? columnDecoderOf(type, undefined, rulesOf(target))
        : genericDecoder(resolver.decoder(type, wanted, target));
      this.#steps.push(read);
      decoded.set(target, finish);
    }
    for (const name of reader.fields.keys()) {
      if (!isDemanded(name, demand)) continue;
      const fallback = decoded.has(name) ? undefined : resolver.defaultOf(reader, name, name);
      this.#columns.set(name, decoded.get(name) ?? ((length) => Array.from({ length }, fallback as () => unknown)));
    }
  }
}
