// Sets and Maps. One that a lambda makes is a list of keys, a list of values and an index, none of which is allocated for
// each record. One that exists already, such as a captured table, is only read.
import { objectsBehind } from '../../guess.ts';
import { KeyPositions } from '../../runtime/key-positions.ts';
import { LookUpMemo } from '../../runtime/look-up-memo.ts';
import { BufferStorage } from '../buffer-storage.ts';
import { eachSettled, truthOf } from '../conversions.ts';
import { firstOf, lookedUp } from '../heap.ts';
import {
  allocated,
  emptyList,
  forEachItem,
  indexedOf,
  iterableOf,
  iteratorOf,
  lengthOfList,
  push,
  setItem,
} from '../lists.ts';
import type { Machine } from '../machine.ts';
import { getMember } from '../members.ts';
import { binary } from '../operators.ts';
import {
  type Collection,
  constant,
  isNullish,
  type Scalar,
  type Simple,
  typeOf,
  UNDEFINED,
  unsupported,
  type Value,
} from '../values.ts';
import { withPrimitives } from './globals.ts';
import { rely } from './natives.ts';

export function newCollection(m: Machine, isMap: boolean, [source = UNDEFINED]: Value[]): Collection {
  rely((isMap ? Map : Set).prototype, isMap ? 'set' : 'add');
  const storage = allocated(m, () => ({
    keys: new BufferStorage(m, m.nextId),
    values: new BufferStorage(m, m.nextId),
    index: m.reference(new KeyPositions()),
  }));
  m.write(`${storage.index}.clear();`);
  const [keys, values] = [emptyList(m, storage.keys), isMap ? emptyList(m, storage.values) : undefined];
  const collection: Collection = { kind: 'collection', keys, values, index: storage.index };
  eachSettled(m, source, (items) => {
    if (isNullish(items)) return UNDEFINED;
    return forEachItem(m, iterableOf(m, items), (item) => {
      if (!isMap) return put(m, collection, item, UNDEFINED);
      m.each(item, (entry) => (typeOf(entry) === 'string' ? m.giveUp() : entry));
      put(m, collection, getMember(m, item, constant(0)), getMember(m, item, constant(1)));
    });
  });
  return collection;
}

/** Applies `use` to the key's position, or -1, and to a function that gives the statement which adds the key. */
function find(
  m: Machine,
  { index }: Collection,
  key: Value,
  use: (position: Scalar, key: Simple, adding: (position: string) => string) => Value,
): Value {
  return withPrimitives(m, [key], ([one]) => {
    const isString = typeOf(one) === 'string';
    const [token, kind] = isString ? [codeOf(m, `${index}.dictionary`, one), 'Code'] : [m.of(one), 'Value'];
    const position = m.now('number', `${index}.find${kind}(${token})`, { integer: true });
    // A Set turns -0 into 0, and so does this sum.
    const stored = typeOf(one) === 'number' ? (binary(m, '+', one, constant(0)) as Simple) : one;
    return use(position, stored, (at) => `${index}.add${kind}(${token}, ${at});`);
  });
}

function codeOf(m: Machine, dictionary: string, text: Simple): string {
  const { span, coded } = text as Partial<Scalar>;
  const call = span
    ? `codeOf(${span.column}View, ${span.start}, ${span.end}, true)`
    : coded
      ? `codeFrom(${coded.dictionary}, ${coded.code})`
      : `codeOfString(${m.of(text)})`;
  const { code } = m.now('number', `${dictionary}.${call}`);
  m.guard(`${code} >= 0`);
  return code;
}

const isFound = (m: Machine, position: Scalar) => m.now('boolean', `${position.code} >= 0`);

function put(m: Machine, collection: Collection, key: Value, value: Value): void {
  const { keys, values } = collection;
  find(m, collection, key, (position, stored, adding) => {
    const replace = () => {
      if (values) setItem(m, values, position, value);
      return UNDEFINED;
    };
    const add = () => {
      m.write(adding(m.of(lengthOfList(m, keys))));
      push(m, keys, stored);
      if (values) push(m, values, value);
      return UNDEFINED;
    };
    return m.branch(truthOf(m, isFound(m, position)), replace, add);
  });
}

export function collectionMethod(m: Machine, self: Collection, name: string, args: Value[]): Value {
  const [{ keys, values }, [key = UNDEFINED, value = UNDEFINED]] = [self, args];
  if (name !== 'keys' || values) rely((values ? Map : Set).prototype, name);
  if (name === 'has') return find(m, self, key, (position) => isFound(m, position));
  if (name === 'keys' || name === 'values')
    return iteratorOf(m, indexedOf(m, name === 'keys' ? keys : (values ?? keys)));
  if (name === 'entries' && values) return iteratorOf(m, iterableOf(m, self));
  if (name === 'get' && values) {
    const found = (position: Scalar) => () => indexedOf(m, values).at(position);
    return find(m, self, key, (position) => m.branch(isFound(m, position).code, found(position), () => UNDEFINED));
  }
  if (name !== (values ? 'set' : 'add')) unsupported(`the method ${name}`);
  put(m, self, key, value);
  return self;
}

/** Of a captured Set or Map, or of one in the heap. */
export function realCollectionMethod(m: Machine, self: Value, name: string, [key = UNDEFINED]: Value[]): Value {
  const samples = self.kind === 'heap' ? objectsBehind(self.guess) : [(self as Simple & { value: object }).value];
  const prototype = samples[0] instanceof Set ? Set.prototype : Map.prototype;
  const isPlain = (sample: object) =>
    Object.getPrototypeOf(sample) === prototype && Reflect.ownKeys(sample).length === 0;
  if (!samples.every(isPlain) || (name !== 'has' && name !== 'get')) unsupported(`the method ${name}`);
  rely(prototype, name);
  const code = self.kind === 'heap' ? self.code : m.reference(samples[0]);
  if (self.kind === 'heap') m.guardOnce(`${code}.${name} === ${m.reference(Reflect.get(prototype, name))}`);
  return withPrimitives(m, [key], ([one]) => {
    const expression =
      (self.kind === 'constant' && memoized(m, samples[0], name, one)) || `${code}.${name}(${m.of(one)})`;
    if (name === 'has') return m.attempt('boolean', expression);
    const values = samples.slice(0, 4).flatMap((sample) => firstOf((sample as Set<unknown>).values()));
    return lookedUp(m, expression, values);
  });
}

function memoized(m: Machine, collection: object, name: 'has' | 'get', key: Simple): string | undefined {
  if (key.kind !== 'scalar' || !(key.span || key.coded)) return undefined;
  const memo = m.reference(new LookUpMemo((text) => (collection as Map<string, unknown>)[name](text)));
  m.invalidations.push(`${memo}.revalidate();`);
  if (!key.coded) return `${memo}.resultOf(${codeOf(m, `${memo}.dictionary`, key)})`;
  m.setup.push(`${memo}.use(${key.coded.dictionary});`);
  return `${memo}.resultOf(${key.coded.code})`;
}
