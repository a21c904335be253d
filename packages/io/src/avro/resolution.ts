// Schema resolution, as Avro's specification defines it: decodes what was written with one schema into the form of another.
//
//   writer { id: int, old: string }  +  reader { id: long, note: string = '' }   gives   { id: 7n, note: '' }
//
// Fields are matched by name or alias. The reader's other fields get their defaults, and the writer's are skipped. Schemas that
// cannot be resolved are an error at once, except in a branch of the writer's union, which fails only if a value uses it.
import { defineOwn, ThreadfoldError } from '@threadfold/codec';
import { check } from '../storage/errors.ts';
import type { ValueRules } from '../table/value-rules.ts';
import { skipperOf } from './columns.ts';
import { Cursor } from './cursor.ts';
import { encodedDefault } from './defaults.ts';
import { type AvroRecord, type AvroType, describeType, fixedSizeOf } from './schema.ts';
import { type Decode, decoderOf, itemsOf, readString } from './values.ts';

/** The types that are stored alike. A logical type counts as the type that it annotates. */
const PHYSICAL: Partial<Record<AvroType['is'], string>> = {
  date: 'int',
  timestamp: 'long',
  string: 'bytes',
  decimal: 'bytes',
  uuid: 'bytes',
  duration: 'bytes',
};
/** Each may be promoted to any later one. */
const NUMBERS = ['int', 'long', 'float', 'double'];

const physicalOf = (type: AvroType) => `${PHYSICAL[type.is] ?? type.is}${fixedSizeOf(type) ?? ''}`;

function mayResolve(writer: AvroType, reader: AvroType): boolean {
  if (writer.is === 'decimal' && reader.is === 'decimal' && writer.scale > reader.scale) return false;
  // Days would be taken for ticks.
  if (writer.is === 'date' && reader.is === 'timestamp') return false;
  const [from, to] = [physicalOf(writer), physicalOf(reader)];
  return from === to || (NUMBERS.includes(from) && NUMBERS.indexOf(from) < NUMBERS.indexOf(to));
}

/** The branch of the reader's type that a value of the writer's becomes. */
function branchFor(writer: AvroType, reader: AvroType): AvroType | undefined {
  const branches = (reader.is === 'union' ? reader.branches : [reader]).filter((branch) => mayResolve(writer, branch));
  const alike = branches.filter(({ is }) => is === writer.is);
  const namesake = alike.find((branch) => 'name' in branch && 'name' in writer && branch.name === writer.name);
  return namesake ?? alike[0] ?? branches[0];
}

export class Resolver {
  /** The decoders of records, by writer and reader, so that a recursive type ends. */
  readonly #records = new Map<AvroRecord, Map<AvroRecord, Decode>>();

  /** `label` names the writer's schema in errors. `exactRules` never refuse a value, and serve for skipped fields. */
  constructor(
    private readonly label: string,
    private readonly rulesOf: (path: string) => ValueRules,
    private readonly exactRules: ValueRules,
  ) {}

  /** `path` is the field's, such as `customer.name`. */
  decoder(writer: AvroType, given: AvroType, path: string): Decode {
    if (writer.is === 'union') {
      const branches = writer.branches.map((branch) => this.#branchDecoder(branch, given, path));
      return (cursor) => branches[cursor.index(branches.length)](cursor);
    }
    const reader = branchFor(writer, given);
    if (!reader)
      throw this.#mismatch(path, `is ${describeType(writer)} there, and cannot be read as ${describeType(given)}`);
    if (writer.is === 'record' && reader.is === 'record') return this.#recordDecoder(writer, reader, path);
    if ('inner' in writer && 'inner' in reader) {
      const item = this.decoder(writer.inner, reader.inner, path);
      const entry = (cursor: Cursor) => [readString(cursor), item(cursor)];
      return writer.is === 'array'
        ? (cursor) => itemsOf(cursor, item)
        : (cursor) => Object.fromEntries(itemsOf(cursor, entry));
    }
    if (writer.is === 'enum' && reader.is === 'enum') {
      const symbols = writer.symbols.map((symbol) => (reader.symbols.includes(symbol) ? symbol : reader.fallback));
      return (cursor) => {
        const index = cursor.index(symbols.length);
        check(symbols[index] !== undefined, `the schema has no symbol ${writer.symbols[index]} for ${path}`);
        return symbols[index];
      };
    }
    const rules = this.rulesOf(path);
    if (reader.is === 'float' || reader.is === 'double') {
      const stored = decoderOf({ is: physicalOf(writer) as 'int' }, undefined, this.exactRules);
      return (cursor) => Number(stored(cursor));
    }
    // Only the writer knows its unit of time, and its decimals' scale.
    const type = writer.is === reader.is ? writer : reader;
    return decoderOf(type, reader.is === 'decimal' ? { scale: reader.scale } : undefined, rules);
  }

  /** For each of the writer's fields, the reader's field that it fills, if any. */
  targetsOf(writer: AvroRecord, reader: AvroRecord): Map<string, string> {
    const sourceOf = (name: string) =>
      [name, ...(reader.aliases.get(name) ?? [])].find((each) => writer.fields.has(each));
    return new Map(
      [...reader.fields.keys()].flatMap((name) =>
        sourceOf(name) === undefined ? [] : [[sourceOf(name) as string, name]],
      ),
    );
  }

  /** For a field that the writer lacks. */
  defaultOf(reader: AvroRecord, name: string, path: string): () => unknown {
    const bytes = encodedDefault(reader, name);
    if (!bytes) throw this.#mismatch(path, 'is missing there, and has no default that suits its type');
    const decode = decoderOf(reader.fields.get(name) as AvroType, undefined, this.rulesOf(path));
    return () => decode(new Cursor(bytes));
  }

  skipper(type: AvroType): (cursor: Cursor) => void {
    return skipperOf(type, false) ?? decoderOf(type, undefined, this.exactRules);
  }

  #branchDecoder(branch: AvroType, reader: AvroType, path: string): Decode {
    try {
      return this.decoder(branch, reader, path);
    } catch (error) {
      return () => {
        throw error;
      };
    }
  }

  #recordDecoder(writer: AvroRecord, reader: AvroRecord, path: string): Decode {
    const known = this.#records.get(writer) ?? new Map<AvroRecord, Decode>();
    if (known.has(reader)) return known.get(reader) as Decode;
    const blank: Record<string, unknown> = {};
    for (const name of reader.fields.keys()) defineOwn(blank, name, null);
    const steps: [target: string | undefined, decode: Decode][] = [];
    const decode = (cursor: Cursor) => {
      const record = { ...blank };
      for (const [target, step] of steps) {
        const value = step(cursor);
        if (target !== undefined) record[target] = value;
      }
      return record;
    };
    this.#records.set(writer, known.set(reader, decode));
    const [targets, pathOf] = [this.targetsOf(writer, reader), (name: string) => (path ? `${path}.${name}` : name)];
    try {
      for (const [name, type] of writer.fields) {
        const target = targets.get(name);
        const wanted = reader.fields.get(target as string);
        steps.push([target, wanted ? this.decoder(type, wanted, pathOf(target as string)) : this.skipper(type)]);
      }
      for (const name of reader.fields.keys())
        if (![...targets.values()].includes(name)) steps.push([name, this.defaultOf(reader, name, pathOf(name))]);
    } catch (error) {
      // A union's branch may survive the error, and must not leave a decoder that lacks fields.
      known.delete(reader);
      throw error;
    }
    return decode;
  }

  #mismatch(path: string, problem: string): ThreadfoldError {
    return new ThreadfoldError(
      'SCHEMA_MISMATCH',
      `The option schema does not fit ${this.label}: ${path ? `the field ${path}` : 'the value'} ${problem}. Change the option, or leave it out to read each message by its own schema.`,
    );
  }
}
