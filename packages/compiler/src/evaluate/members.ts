import { types } from 'node:util';
import { guessOf } from '../guess.ts';
import { eachSettled, optionalText } from './conversions.ts';
import { rely } from './library/natives.ts';
import { groupOf } from './library/patterns.ts';
import { pieceAt, pieceCount } from './library/sequences.ts';
import { lengthOf } from './library/spans.ts';
import { type Machine, unsupported } from './machine.ts';
import {
  type Constant,
  constant,
  isIndex,
  isNullish,
  isPrimitiveConstant,
  type Made,
  type Scalar,
  type Simple,
  UNDEFINED,
  type Value,
} from './values.ts';

/** The longest array whose items are each given code of their own. */
export const LONGEST_UNROLLED = 32;
const LARGEST_INSPECTED = 1 << 16;

export function arrayOf(m: Machine, items: Value[]): Made {
  if (items.length > LONGEST_UNROLLED) unsupported('a long array');
  return m.make(
    'array',
    items.map((item, index) => [String(index), item]),
  );
}

/** An object's own properties, in the order that JavaScript gives them. */
export function entriesOf(m: Machine, value: Value): [string, Value][] {
  if (value.kind === 'object' || value.kind === 'array') return Object.entries(Object.fromEntries(m.fieldsOf(value)));
  return unsupported('listing the properties of this value');
}

/** What `for...in` goes through. */
export function namesIn(m: Machine, value: Value): Made {
  for (const _ in []) unsupported('an inherited property');
  return arrayOf(
    m,
    entriesOf(m, value).map(([name]) => constant(name)),
  );
}

/** The items of an array whose length is known. */
export function itemsOf(m: Machine, value: Value): Value[] {
  rely(Array.prototype, Symbol.iterator);
  if (value.kind === 'array') return [...m.fieldsOf(value).values()];
  const isShort = value.kind === 'constant' && isPlainArray(value.value) && value.value.length <= LONGEST_UNROLLED;
  if (!isShort || Object.keys(value.value as object).length !== (value.value as unknown[]).length)
    unsupported('iterating over this value');
  const { value: length } = capturedProperty(m, value, 'length') as Constant;
  return Array.from({ length: length as number }, (_, index) => capturedProperty(m, value, String(index)));
}

export function isPlainArray(value: unknown): value is unknown[] {
  return Array.isArray(value) && !types.isProxy(value) && Object.getPrototypeOf(value) === Array.prototype;
}

export function getMember(m: Machine, holder: Value, key: Value): Value {
  return eachSettled(m, holder, (object) => {
    if (isNullish(object)) return m.giveUp();
    return eachSettled(m, key, (name) => {
      if (isPrimitiveConstant(name)) return property(m, object, String(name.value));
      return name.kind === 'scalar' ? lookUp(m, object, name) : unsupported('an object used as a name');
    });
  });
}

function property(m: Machine, object: Value, name: string): Value {
  switch (object.kind) {
    case 'object':
    case 'array': {
      const fields = m.fieldsOf(object);
      if (object.kind === 'array' && name === 'length') return constant(fields.size);
      const inherits = name in (object.kind === 'array' ? Array.prototype : Object.prototype);
      return fields.get(name) ?? (inherits ? unsupported('an inherited property') : UNDEFINED);
    }
    case 'constant':
      return capturedProperty(m, object, name);
    case 'sequence':
      if (name === 'length') return pieceCount(m, object);
      return isIndex(name) ? pieceAt(m, object, Number(name)) : unsupported(`the ${name} of a split`);
    case 'match':
      return groupOf(m, object, name);
    case 'scalar':
      if (object.type !== 'string') break;
      if (name === 'length') return lengthOf(m, object);
      if (isIndex(name)) return optionalText(m, `${object.code}[${name}]`);
  }
  return unsupported(`the property ${name}`);
}

/** A captured object's property is taken for a constant, on condition that it stays what it is. */
function capturedProperty(m: Machine, holder: Constant, name: string): Value {
  for (let link = Object(holder.value); link; link = Object.getPrototypeOf(link)) {
    if (types.isProxy(link)) unsupported('a proxy');
    const own = Object.getOwnPropertyDescriptor(link, name);
    if (own && !('value' in own)) unsupported('a getter');
    if (own) break;
  }
  const value = constant(Object(holder.value)[name]);
  if (Object(holder.value) === holder.value && !STANDARD_OBJECTS.has(holder.value)) {
    m.assumptions.add(`Object.is(${m.of(holder)}[${JSON.stringify(name)}], ${m.of(value)})`);
  }
  return value;
}

const STANDARD_OBJECTS = new Set<unknown>([Math, Number, String, Date, Object, Array, JSON]);

/** A table of primitives, indexed by a value that only the loop knows. */
function lookUp(m: Machine, table: Value, key: Scalar): Value {
  if (table.kind === 'scalar' && table.type === 'string' && key.type === 'number')
    return optionalText(m, `${table.code}[${key.code}]`);
  let values: unknown = table.kind === 'constant' ? table.value : undefined;
  if (table.kind === 'object' || table.kind === 'array') {
    const entries = entriesOf(m, table);
    if (!entries.every(([, value]) => isPrimitiveConstant(value))) unsupported('a computed name');
    const known = entries.map(([name, value]) => [name, (value as Constant).value]);
    values = table.kind === 'array' ? known.map(([, value]) => value) : Object.fromEntries(known);
  }
  if (types.isTypedArray(values) && key.type === 'number')
    return lookedUp(m, `${m.reference(values)}[${key.code}]`, [values[0]]);
  const isPlain =
    isPlainArray(values) ||
    (typeof values === 'object' &&
      values !== null &&
      !types.isProxy(values) &&
      [Object.prototype, null].includes(Object.getPrototypeOf(values)));
  if (!isPlain) unsupported('a computed name');
  const names = namesOfSmallTable(values as object) ?? unsupported('a look-up in a large table');
  if (names.some((name) => !('value' in (Object.getOwnPropertyDescriptor(values, name) ?? {}))))
    unsupported('a getter');
  return lookedUp(m, `${m.reference(values)}[${key.code}]`, Object.values(values as object).slice(0, 64));
}

const largeTables = new WeakSet<object>();

/** Undefined for a large table. Listing its names is slow, so an array is judged by its length, and an object only once. */
function namesOfSmallTable(table: object): string[] | undefined {
  if (largeTables.has(table) || (Array.isArray(table) && table.length > LARGEST_INSPECTED)) return undefined;
  const names = Object.getOwnPropertyNames(table);
  if (names.length <= LARGEST_INSPECTED) return names;
  largeTables.add(table);
  return undefined;
}

/** The result of a look-up among values like these. An object could be changed by a later step, so it is not taken. */
export function lookedUp(m: Machine, expression: string, samples: unknown[]): Simple {
  const { type } = guessOf(samples);
  if (!type) unsupported('a table of objects');
  const found = m.now('any', expression, { guess: { type, nullish: true } });
  m.guard(`typeof ${found.code} === '${type}' || ${found.code} === undefined || ${found.code} === null`);
  return found;
}

export function setMember(m: Machine, holder: Value, key: Value, value: Value): void {
  m.each(holder, (object) =>
    m.each(key, (name) => {
      if (!isPrimitiveConstant(name) || (object.kind !== 'object' && object.kind !== 'array'))
        unsupported('this assignment');
      const text = String(name.value);
      const fits =
        object.kind === 'array'
          ? isIndex(text) && Number(text) <= m.fieldsOf(object).size
          : !(text in Object.prototype);
      if (!fits) unsupported('this assignment');
      m.setField(object, text, value);
      return UNDEFINED;
    }),
  );
}
