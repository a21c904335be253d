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

/** What a type's stored value stands for, if that is more than its physical type says. */
function meaningOf(type: AvroType): string | undefined {
  if ('timeUnit' in type && type.timeUnit) return `time-${type.timeUnit}`;
  return type.is in PHYSICAL ? type.is : undefined;
}

function mayResolve(writer: AvroType, reader: AvroType): boolean {
  if (writer.is === 'decimal' && reader.is === 'decimal' && writer.scale > reader.scale) return false;
  // A meaning may be added or dropped, but not changed. Otherwise a count of days would be read as one of milliseconds.
  const meanings = [meaningOf(writer), meaningOf(reader)];
  if (!meanings.includes(undefined) && meanings[0] !== meanings[1]) return false;
  const [from, to] = [physicalOf(writer), physicalOf(reader)];
  return from === to || (NUMBERS.includes(from) && NUMBERS.indexOf(from) < NUMBERS.indexOf(to));
}

/** The branch of the reader's type that a value of the writer's becomes. Names count only where a union has to tell types apart. */
function branchFor(writer: AvroType, reader: AvroType, isInUnion: boolean): AvroType | undefined {
  const hasName = (branch: AvroType) =>
    !('names' in branch && 'names' in writer) || branch.names.includes(writer.names[0]);
  const branches = (reader.is === 'union' ? reader.branches : [reader]).filter(
    (branch) => mayResolve(writer, branch) && (hasName(branch) || (!isInUnion && reader.is !== 'union')),
  );
  return branches.find(({ is }) => is === writer.is) ?? branches[0];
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
  decoder(writer: AvroType, given: AvroType, path: string, isInUnion = false): Decode {
    if (writer.is === 'union') {
      const branches = writer.branches.map((branch) => this.#branchDecoder(branch, given, path));
      return (cursor) => branches[cursor.index(branches.length)](cursor);
    }
    const reader = branchFor(writer, given, isInUnion);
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
    const targets = new Map(
      [...writer.fields.keys()].flatMap((name) => (reader.fields.has(name) ? [[name, name]] : [])),
    );
    for (const [name, aliases] of reader.aliases) {
      const source = aliases.find((alias) => writer.fields.has(alias) && !targets.has(alias));
      if (source !== undefined && !writer.fields.has(name)) targets.set(source, name);
    }
    return targets;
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
      return this.decoder(branch, reader, path, true);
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
