// Reads, writes, tests and lists the properties of any value.
import { types } from 'node:util';
import { objectsBehind } from '../guess.ts';
import { inheritedMember, lookUpProperty } from './classes.ts';
import { eachSettled, optionalText, truthOf } from './conversions.ts';
import { firstOf, heapListOf, heapProperty, isPlainArray, itemSamplesOf, lookedUp, MOST_SAMPLES } from './heap.ts';
import { groupOf } from './library/patterns.ts';
import { pieceAt, pieceCount } from './library/sequences.ts';
import { lengthOf } from './library/spans.ts';
import { LONGEST_UNROLLED } from './limits.ts';
import { arrayOf, indexedOf, itemAt, lengthOfList, setItem } from './lists.ts';
import type { Machine } from './machine.ts';
import { strictlyEqual } from './operators.ts';
import {
  type Constant,
  constant,
  isIndex,
  isNullish,
  isPrimitiveConstant,
  type Made,
  mayBeAbsent,
  needsBuffer,
  type Scalar,
  type Simple,
  UNDEFINED,
  unsupported,
  type Value,
} from './values.ts';

const LARGEST_INSPECTED = 1 << 16;

type Entry = [name: string, value: Value];

const hasProperties = (value: Value): value is Made & { kind: 'object' | 'instance' } =>
  value.kind === 'object' || value.kind === 'instance';
const prototypeOf = (made: Made): object => made.prototype ?? (made.kind === 'array' ? Array : Object).prototype;
const inOrder = (entries: Iterable<Entry>) => Object.entries(Object.fromEntries(entries));

/** An object's own properties, in the order that JavaScript gives them. */
export function entriesOf(m: Machine, value: Value): Entry[] {
  if (hasProperties(value) || value.kind === 'array') return inOrder(m.fieldsOf(value));
  const object = value.kind === 'constant' ? value.value : undefined;
  const names = isPlainTable(object) && !Array.isArray(object) ? namesOfSmallTable(object) : undefined;
  if (!names || names.length > LONGEST_UNROLLED || Reflect.ownKeys(object as object).length > names.length)
    unsupported('listing the properties of this value');
  const keys = Object.keys(object as object);
  m.assumptions.add(`${m.reference(hasKeys)}(${m.reference(object)}, ${m.reference(keys)})`);
  return keys.map((name) => [name, capturedProperty(m, value as Constant, name)]);
}

function hasKeys(object: object, keys: string[]): boolean {
  let n = 0;
  for (const key in object) if (key !== keys[n++]) return false;
  return n === keys.length;
}

/** Applies `use` to the properties of whichever shape an object turns out to have. */
export function eachShape(m: Machine, value: Value, use: (entries: Entry[]) => Value): Value {
  return m.each(value, (one) => {
    if (!hasProperties(one)) return use(entriesOf(m, one));
    const from = ([first, ...rest]: Entry[], present: Entry[]): Value => {
      if (!first) return use(inOrder(present));
      if (!mayBeAbsent(first[1])) return from(rest, [...present, first]);
      return m.each(first[1], (field) => from(rest, mayBeAbsent(field) ? present : [...present, [first[0], field]]));
    };
    return from([...m.possibleFieldsOf(one)], []);
  });
}

/** What `for...in` goes through. */
export function namesIn(m: Machine, value: Value): Value {
  for (const _ in value.kind === 'instance' ? value.prototype : []) unsupported('an inherited property');
  return arrayOf(
    m,
    entriesOf(m, value).map(([name]) => constant(name)),
  );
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
    case 'instance':
    case 'array': {
      const fields = m.possibleFieldsOf(object);
      if (object.kind === 'array' && name === 'length') return constant(fields.size);
      const inherited = () => {
        if (object.prototype) return inheritedMember(m, object.prototype, name, object);
        return name in prototypeOf(object) ? unsupported('an inherited property') : UNDEFINED;
      };
      const own = fields.get(name);
      return !own ? inherited() : mayBeAbsent(own) ? m.each(own, (one) => (mayBeAbsent(one) ? inherited() : one)) : own;
    }
    case 'constant':
      return capturedProperty(m, object, name);
    case 'heap':
      return heapProperty(m, object, name);
    case 'list':
      if (name === 'length') return lengthOfList(m, object);
      if (isIndex(name)) return itemOfList(m, object, constant(Number(name)));
      break;
    case 'collection':
      if (name === 'size') return lengthOfList(m, object.keys);
      break;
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

function itemOfList(m: Machine, list: Value, index: Simple): Value {
  if (list.kind !== 'list' || !list.heap || list.arrayClass || m.speculative)
    return itemAt(m, indexedOf(m, list), index);
  return lookedUp(m, `${list.heap.code}[${m.of(index)}]`, itemSamplesOf(list.heap));
}

/** A captured object's property is taken for a constant, on condition that it stays what it is. */
export function capturedProperty(m: Machine, holder: Constant, name: string): Value {
  const { value } = holder;
  const isSized = types.isTypedArray(value)
    ? name === 'length'
    : (types.isMap(value) || types.isSet(value)) && name === 'size';
  if (isSized) return m.now('number', `${m.reference(value)}.${name}`, { integer: true });
  if (Object(value) === value) return inheritedMember(m, value as object, name, holder);
  const { descriptor = { value: undefined } } = lookUpProperty(Object(value), name) ?? {};
  return 'value' in descriptor ? constant(descriptor.value) : unsupported('a getter');
}

/** A property whose name only the loop knows. */
function lookUp(m: Machine, table: Value, key: Scalar): Value {
  const known = table.kind === 'constant' ? table.value : undefined;
  if (key.type === 'number') {
    if (table.kind === 'scalar' && table.type === 'string') return optionalText(m, `${table.code}[${key.code}]`);
    if (isPlainArray(known) || types.isTypedArray(known)) return itemOfList(m, heapListOf(m, known), key);
    if (table.kind === 'list' || table.kind === 'sequence') return itemOfList(m, table, key);
  }
  if (table.kind === 'heap')
    return lookedUp(m, `${table.code}[${key.code}]`, objectsBehind(table.guess).slice(0, 4).flatMap(samplesOfTable));
  if (table.kind !== 'object' && table.kind !== 'array')
    return isPlainTable(known)
      ? lookedUp(m, `${m.reference(known)}[${key.code}]`, samplesForKey(known, key))
      : unsupported('a computed name');
  const entries = entriesOf(m, table);
  if (entries.every(([, value]) => isPrimitiveConstant(value))) {
    const values = entries.map(([name, value]) => [name, (value as Constant).value]);
    const real = table.kind === 'array' ? values.map(([, value]) => value) : Object.fromEntries(values);
    return lookedUp(m, `${m.reference(real)}[${key.code}]`, Object.values(real));
  }
  if (table.kind === 'array' && key.type === 'number') return itemAt(m, indexedOf(m, table), key);
  if (key.type !== 'string' || entries.length > LONGEST_UNROLLED) unsupported('a computed name');
  return m.join((leave) => {
    for (const [name, value] of entries)
      m.leaveIf(truthOf(m, strictlyEqual(m, key, constant(name))), () => leave(value));
    return m.giveUp();
  });
}

function isPlainTable(value: unknown): value is object {
  if (typeof value !== 'object' || value === null || types.isProxy(value)) return false;
  return isPlainArray(value) || [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

const sampledTables = new WeakMap<object, unknown[]>();

/** Some values of a table. Listing the names of a large one is slow, so that is done only once. */
function samplesOfTable(table: object): unknown[] {
  if (Array.isArray(table)) return firstOf(table);
  const known = sampledTables.get(table);
  if (known) return known;
  const names = Object.getOwnPropertyNames(table);
  const inspected = names.slice(0, LARGEST_INSPECTED).map((name) => Object.getOwnPropertyDescriptor(table, name) ?? {});
  if (inspected.some((descriptor) => !('value' in descriptor))) unsupported('a getter');
  const samples = inspected.slice(0, MOST_SAMPLES).map(({ value }) => value);
  if (names.length > LARGEST_INSPECTED) sampledTables.set(table, samples);
  return samples;
}

/** A TypeScript enum has its names under numbers, and its numbers under names, so the type of the key tells which. */
function samplesForKey(table: object, key: Scalar): unknown[] {
  const all = samplesOfTable(table);
  const names = Array.isArray(table) ? [] : (namesOfSmallTable(table) ?? []).slice(0, LARGEST_INSPECTED);
  const fitting = names.filter((name) => isIndex(name) === (key.type === 'number')).slice(0, MOST_SAMPLES);
  return fitting.length > 0 && fitting.length < names.length ? fitting.map((name) => Reflect.get(table, name)) : all;
}

function namesOfSmallTable(table: object): string[] | undefined {
  return sampledTables.has(table) ? undefined : Object.getOwnPropertyNames(table);
}

/** The `in` operator or, with `isOwn`, `Object.hasOwn`. */
export function hasMember(m: Machine, holder: Value, key: Value, isOwn: boolean): Value {
  return eachSettled(m, holder, (object) =>
    eachSettled(m, key, (name) => {
      if (name.kind !== 'scalar' && !isPrimitiveConstant(name)) unsupported('an object used as a name');
      if (object.kind === 'heap' || (object.kind === 'constant' && isPlainTable(object.value))) {
        const code = object.kind === 'heap' ? object.code : m.of(object);
        return m.attempt('boolean', isOwn ? `Object.hasOwn(${code}, ${m.of(name)})` : `${m.of(name)} in ${code}`);
      }
      if (!hasProperties(object) || name.kind !== 'constant') unsupported('this test for a property');
      const isInherited = !isOwn && String(name.value) in prototypeOf(object);
      const own = m.possibleFieldsOf(object).get(String(name.value));
      if (isInherited || !own || !mayBeAbsent(own)) return constant(isInherited || own !== undefined);
      return m.each(own, (one) => constant(!mayBeAbsent(one)));
    }),
  );
}

export function setMember(m: Machine, holder: Value, key: Value, value: Value): void {
  m.each(holder, (object) =>
    eachSettled(m, key, (name) => {
      if (object.kind === 'sequence') needsBuffer(object.site, 'a change to a split');
      const text = isPrimitiveConstant(name) ? String(name.value) : undefined;
      const index = name.kind === 'scalar' && name.type === 'number' ? name : undefined;
      if (text !== undefined && mayAssign(m, object, text)) m.setField(object, text, value);
      else if ((object.kind === 'array' || object.kind === 'list') && (index || isIndex(text ?? '')))
        setItem(m, object, index ?? constant(Number(text)), value);
      else unsupported('this assignment');
      return UNDEFINED;
    }),
  );
}

/** Whether an assignment just sets or adds this property, with no setter and no hole. */
function mayAssign(m: Machine, object: Value, name: string): object is Made {
  if (object.kind === 'array') return isIndex(name) && Number(name) <= m.fieldsOf(object).size;
  if (object.kind !== 'instance') return object.kind === 'object' && !(name in Object.prototype);
  return lookUpProperty(prototypeOf(object), name)?.descriptor.writable ?? !(name in prototypeOf(object));
}

export function deleteMember(m: Machine, holder: Value, key: Value): Value {
  return m.each(holder, (object) => {
    if (!hasProperties(object) || !isPrimitiveConstant(key)) unsupported('this delete');
    m.setField(object, String(key.value), undefined);
    return constant(true);
  });
}
