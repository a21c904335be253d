// Parses the options `types` and `columns` of a save, such as `{ price: 'decimal(12,2)', tags: 'list<string>' }`.
import { show } from '@threadfold/codec';
import { invalidArgument, isRecord, rule } from '../check-options.ts';
import type { LeafType, Shape } from './schema.ts';

const LEAVES = [
  'string',
  'number',
  'float32',
  'int8',
  'int16',
  'int32',
  'bigint',
  'boolean',
  'date',
  'day',
  'bytes',
  'json',
];
const ALIASES = new Map([['int64', 'bigint']]);
const MOST_DECIMAL_DIGITS = 38;

const isTypes = (value: unknown) => isRecord(value) && !(value instanceof Map) && Object.keys(value).length > 0;

export function columnTypes(value: unknown, option: string): Map<string, Shape> {
  rule("an object such as { id: 'int32' }", isTypes)(value, option);
  return new Map(Object.entries(value as object).map(([name, type]) => [name, shapeNamed(type, `${option}.${name}`)]));
}

function shapeNamed(type: unknown, option: string): Shape {
  if (isTypes(type)) return { fields: columnTypes(type, option) };
  const shape = typeof type === 'string' ? parsed(type) : undefined;
  if (shape) return shape;
  throw invalidArgument(
    `The option ${option} must be a type, not ${show(type)}. The types are ${LEAVES.join(', ')}, decimal(precision,scale) with up to ${MOST_DECIMAL_DIGITS} digits, list<type>, map<type, type> and struct<name: type, ...>.`,
  );
}

function parsed(given: string): Shape | undefined {
  const text = ALIASES.get(given.trim()) ?? given.trim();
  if (LEAVES.includes(text)) return text as LeafType;
  const decimal = /^decimal\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\)$/.exec(text);
  if (decimal) {
    const [precision, scale] = [Number(decimal[1]), Number(decimal[2] ?? 0)];
    const isValid = precision >= 1 && precision <= MOST_DECIMAL_DIGITS && scale <= precision;
    return isValid ? `decimal(${precision},${scale})` : undefined;
  }
  const [, container, inside] = /^(list|map|struct)\s*<(.*)>$/s.exec(text) ?? [];
  if (!container) return undefined;
  const parts = splitAtCommas(inside);
  if (container === 'struct') return structOf(parts);
  const [first, second] = parts.map(parsed);
  if (container === 'list') return parts.length === 1 && first ? { item: first } : undefined;
  return parts.length === 2 && first && second ? { key: first, value: second } : undefined;
}

function structOf(parts: string[]): Shape | undefined {
  const fields = new Map<string, Shape>();
  for (const part of parts) {
    const [, name, type = ''] = /^\s*([^:]*[^:\s])\s*:(.*)$/s.exec(part) ?? [];
    const shape = parsed(type);
    if (!shape || fields.has(name)) return undefined;
    fields.set(name, shape);
  }
  return { fields };
}

/** Commas inside brackets belong to an inner type. */
function splitAtCommas(text: string): string[] {
  const parts = [''];
  let depth = 0;
  for (const character of text) {
    depth += Number('<('.includes(character)) - Number('>)'.includes(character));
    if (character === ',' && depth === 0) parts.push('');
    else parts[parts.length - 1] += character;
  }
  return parts;
}
