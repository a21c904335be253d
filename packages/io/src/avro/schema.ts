// Parses an Avro schema with avsc, which resolves its names, into the types that the decoders go by.
import { load } from '../packing/load.ts';
import type { Kind } from '../table/kinds.ts';

export type AvroType =
  | { is: 'null' | 'boolean' | 'float' | 'double' | 'string' | 'date' | 'duration' | 'uuid' }
  | { is: 'int' | 'long'; timeUnit?: string }
  | { is: 'timestamp'; ticksPerSecond: number }
  /** Without a `size`, each value starts with its length. */
  | { is: 'bytes'; size?: number }
  | { is: 'decimal'; size?: number; precision: number; scale: number }
  | { is: 'enum'; symbols: string[] }
  | { is: 'array' | 'map'; inner: AvroType }
  | { is: 'union'; branches: AvroType[] }
  /** A field's type may be the record itself. */
  | { is: 'record'; fields: Map<string, AvroType> };

interface Declaration {
  type?: unknown;
  name?: string;
  namespace?: string;
  logicalType?: string;
  precision?: number;
  scale?: number;
  symbols?: string[];
  fields?: { name: string; type: unknown }[];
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

export function parseSchema(json: string): AvroType {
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
    switch (parsed.typeName) {
      case 'record':
      case 'error': {
        const known = records.get(parsed);
        if (known) return known;
        const record = { is: 'record' as const, fields: new Map<string, AvroType>() };
        records.set(parsed, record);
        for (const [n, { name }] of (declared.fields ?? []).entries()) {
          if (typeof name !== 'string' || record.fields.has(name)) throw new Error('its fields need distinct names');
          record.fields.set(name, typeOf(parsed.fields[n].type));
        }
        return record;
      }
      case 'union:wrapped':
        return { is: 'union', branches: parsed.types.map(typeOf) };
      case 'array':
      case 'map':
        return { is: parsed.typeName, inner: typeOf(parsed.itemsType ?? parsed.valuesType) };
      case 'enum':
        return { is: 'enum', symbols: (declared.symbols ?? []).map(String) };
      default:
        return leafOf(parsed, declared);
    }
  };
  return typeOf(Type.forSchema(JSON.parse(json), { typeHook, wrapUnions: true, registry: Object.create(null) }));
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
