// Parses an Avro schema with avsc, which resolves its names, into the types that the decoders go by.

import { parseJson } from '../json/parse.ts';
import { load } from '../packing/load.ts';
import { Flaw } from '../source/bad-records.ts';
import type { Kind } from '../table/kinds.ts';

export type AvroType =
  | { is: 'null' | 'boolean' | 'float' | 'double' | 'string' | 'date' | 'duration' | 'uuid' }
  | { is: 'int' | 'long'; timeUnit?: string }
  | { is: 'timestamp'; ticksPerSecond: number }
  /** Without a `size`, each value starts with its length. */
  | { is: 'bytes'; size?: number }
  | { is: 'decimal'; size?: number; precision: number; scale: number }
  /** `fallback` is what a reader gives for a symbol that it does not have. */
  | { is: 'enum'; names: string[]; symbols: string[]; fallback?: string }
  | { is: 'array' | 'map'; inner: AvroType }
  | { is: 'union'; branches: AvroType[] }
  | AvroRecord;

export interface AvroRecord {
  is: 'record';
  /** Its name and then its aliases, without their namespaces. */
  names: string[];
  /** A field's type may be the record itself. */
  fields: Map<string, AvroType>;
  /** By field: its default, as the schema's JSON has it, and its former names. */
  defaults: Map<string, unknown>;
  aliases: Map<string, string[]>;
}

interface Declaration {
  type?: unknown;
  name?: string;
  namespace?: string;
  logicalType?: string;
  precision?: number;
  scale?: number;
  symbols?: string[];
  aliases?: string[];
  default?: string;
  fields?: { name: string; type: unknown; default?: unknown; aliases?: string[] }[];
}

/** The parts of avsc's types that are used here. */
interface Parsed {
  typeName: string;
  size: number;
  itemsType: Parsed;
  valuesType: Parsed;
  types: Parsed[];
  fields: { type: Parsed }[];
}

const TIMESTAMP = /^(?:local-)?timestamp-(millis|micros|nanos)$/;
const TICKS_PER_SECOND: Record<string, number> = { millis: 1e3, micros: 1e6, nanos: 1e9 };

/** Escapes what the specification does not allow in a type's name, such as the hyphen in `my-topic.value`. */
function legalName<Name extends string | undefined>(name: Name): Name {
  const escaped = name?.replace(/[^\w.]|(?<=^|\.)\d/g, (character) => `_x${character.charCodeAt(0).toString(16)}_`);
  return (escaped === '' ? '_unnamed_' : escaped) as Name;
}

/** `references` are the schemas that declare the names which this one uses, each after those that it needs itself. */
export function parseSchema(json: string, references: string[] = []): AvroType {
  const { Type } = load<{ Type: { forSchema(schema: unknown, options: object): Parsed } }>('avsc/lib/types.js');
  const declarations = new Map<Parsed, Declaration>();
  const simplified = new Set<unknown>();
  // avsc refuses names and defaults that other writers allow, and forgets logical types. So it is given a simpler
  // form of each declaration, and the original is kept.
  const typeHook = (declared: Declaration | string, options: object) => {
    if (typeof declared === 'string' && legalName(declared) !== declared)
      return Type.forSchema(legalName(declared), options);
    if (typeof declared !== 'object' || Array.isArray(declared) || simplified.has(declared)) return undefined;
    const fields = declared.fields?.map(({ type }, n) => ({ name: `f${n}`, type }));
    const [name, namespace] = [legalName(declared.name), declared.namespace && legalName(declared.namespace)];
    const symbols = declared.symbols?.map((_, n) => `s${n}`);
    const simpler = { ...declared, name, namespace, fields, symbols, aliases: undefined, default: undefined };
    simplified.add(simpler);
    const parsed = Type.forSchema(simpler, options);
    if (!declarations.has(parsed)) declarations.set(parsed, declared);
    return parsed;
  };
  const records = new Map<Parsed, AvroType>();
  const typeOf = (parsed: Parsed): AvroType => {
    const declared = declarations.get(parsed) ?? {};
    const names = [declared.name, declared.aliases ?? []].flat().map((name) => String(name).replace(/.*\./, ''));
    switch (parsed.typeName) {
      case 'record':
      case 'error': {
        const known = records.get(parsed);
        if (known) return known;
        const record: AvroRecord = { is: 'record', names, fields: new Map(), defaults: new Map(), aliases: new Map() };
        records.set(parsed, record);
        for (const [n, field] of (declared.fields ?? []).entries()) {
          if (typeof field.name !== 'string' || record.fields.has(field.name))
            throw new Error('its fields need distinct names');
          record.fields.set(field.name, typeOf(parsed.fields[n].type));
          if ('default' in field) record.defaults.set(field.name, field.default);
          if (Array.isArray(field.aliases)) record.aliases.set(field.name, field.aliases);
        }
        return record;
      }
      case 'union:wrapped':
        return { is: 'union', branches: parsed.types.map(typeOf) };
      case 'array':
      case 'map':
        return { is: parsed.typeName, inner: typeOf(parsed.itemsType ?? parsed.valuesType) };
      case 'enum':
        return { is: 'enum', names, symbols: (declared.symbols ?? []).map(String), fallback: declared.default };
      default:
        return leafOf(parsed, declared);
    }
  };
  const options = { typeHook, wrapUnions: true, registry: Object.create(null) };
  return typeOf([...references, json].map((text) => Type.forSchema(declarationIn(text), options)).at(-1) as Parsed);
}

/** A long's default may have more digits than a number holds. */
function declarationIn(json: string): unknown {
  const declaration = parseJson(json, { bigIntegers: 'bigint' });
  if (declaration instanceof Flaw) throw new Error(declaration.reason);
  return declaration;
}

/** As the specification says, a logical type that is unknown or does not suit its type is ignored. */
function leafOf({ typeName, size }: Parsed, { logicalType = '', precision = 0, scale = 0 }: Declaration): AvroType {
  const unit = TIMESTAMP.exec(logicalType)?.[1];
  if (typeName === 'long' && unit) return { is: 'timestamp', ticksPerSecond: TICKS_PER_SECOND[unit] };
  if (typeName === 'int' && logicalType === 'date') return { is: 'date' };
  if (typeName === 'int' || typeName === 'long')
    return { is: typeName, timeUnit: /^time-(\w+)$/.exec(logicalType)?.[1] };
  if (typeName !== 'bytes' && typeName !== 'fixed') return { is: typeName as 'null' };
  if (logicalType === 'duration' && size === 12) return { is: 'duration' };
  if (logicalType === 'uuid' && size === 16) return { is: 'uuid' };
  const isDecimal =
    logicalType === 'decimal' && Number.isInteger(scale) && scale >= 0 && scale <= Math.min(precision, 1000);
  return isDecimal ? { is: 'decimal', size, precision, scale } : { is: 'bytes', size };
}

/** For a union of null and one other type: that type, and the number of the null branch. */
export function optionalOf(type: AvroType): { inner: AvroType; nullBranch: number } | undefined {
  const nullBranch =
    type.is === 'union' && type.branches.length === 2 ? type.branches.findIndex(({ is }) => is === 'null') : -1;
  return type.is === 'union' && nullBranch >= 0 ? { inner: type.branches[1 - nullBranch], nullBranch } : undefined;
}

const KINDS: Partial<Record<AvroType['is'], Kind>> = {
  boolean: 'boolean',
  int: 'int32',
  long: 'int64',
  float: 'number',
  double: 'number',
  string: 'string',
  enum: 'string',
  uuid: 'string',
  bytes: 'bytes',
  date: 'date',
  timestamp: 'date',
};

/** `outer` has the records that the type lies in. */
export function kindOf(given: AvroType, outer: AvroType[] = []): Kind {
  const type = optionalOf(given)?.inner ?? given;
  if (type.is === 'null') return undefined;
  if ('timeUnit' in type && type.timeUnit) return `time in ${type.timeUnit}`;
  if (type.is === 'decimal') return { scale: type.scale };
  if (type.is === 'array') return { item: kindOf(type.inner, outer) };
  if (type.is === 'map') return { value: kindOf(type.inner, outer) };
  if (type.is !== 'record' || outer.includes(type)) return KINDS[type.is] ?? 'other';
  return { fields: new Map([...type.fields].map(([name, field]) => [name, kindOf(field, [...outer, type])])) };
}

/** The type as an error names it. */
export function describeType(type: AvroType): string {
  if (type.is === 'union') return type.branches.map(describeType).join(' or ');
  if (type.is === 'decimal') return `decimal(${type.precision},${type.scale})`;
  if (type.is === 'bytes' && type.size !== undefined) return `fixed(${type.size})`;
  if ('timeUnit' in type && type.timeUnit) return `time-${type.timeUnit}`;
  if (type.is === 'enum') return `enum of ${type.symbols.join(', ')}`;
  return type.is === 'record' ? `record ${type.names[0]}` : type.is;
}

/** For a type that is stored as `fixed`, its number of bytes. */
export function fixedSizeOf(type: AvroType): number | undefined {
  return type.is === 'uuid' ? 16 : type.is === 'duration' ? 12 : 'size' in type ? type.size : undefined;
}
