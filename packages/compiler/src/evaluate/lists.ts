// Arrays in a lambda, in their three forms:
//
//   a short array of known length     a symbolic value for each item (`Made`), so that it costs nothing at run time
//   a list from a column or the heap  read in place (`List`)
//   any other array that is made      in a list buffer (`List`), which all records reuse
//
// An array starts in the first form. If it turns out to need another, `needsBuffer` has the loop compiled again.
import { BufferStorage } from './buffer-storage.ts';
import { heapListOf, isPlainArray } from './heap.ts';
import { repeat } from './iteration.ts';
import { rely } from './library/natives.ts';
import { LONGEST_UNROLLED } from './limits.ts';
import { type Leave, type Machine, UNREACHABLE } from './machine.ts';
import { capturedProperty } from './members.ts';
import {
  constant,
  type Indexed,
  type ItemIterator,
  isInteger,
  type List,
  type Made,
  needsBuffer,
  type Simple,
  scalar,
  typeOf,
  UNDEFINED,
  unsupported,
  type Value,
} from './values.ts';

const allocations = new WeakMap<Machine, Map<object | undefined, unknown[]>>();

/** The run-time storage for the present evaluation of the present site. Every pass over a loop's body gets the same one. */
export function allocated<T>(m: Machine, make: () => T): T {
  const bySite = allocations.get(m) ?? new Map<object | undefined, unknown[]>();
  const made = bySite.get(m.site) ?? [];
  allocations.set(m, bySite.set(m.site, made));
  const n = m.nextAllocation();
  made[n] ??= make();
  return made[n] as T;
}

export function emptyList(m: Machine, storage = allocated(m, () => new BufferStorage(m, m.nextId))): List {
  storage.id = m.nextId;
  const start = m.now('number', `${storage.name}.kept | 0`).code;
  return m.create<List>({ kind: 'list', storage, start }, [['length', constant(0)]]);
}

/** An array that no lambda allocates, such as a pair. */
export function tupleOf(m: Machine, items: Value[], site?: object): Made {
  return m.make(
    'array',
    items.map((item, index) => [String(index), item]),
    { site },
  );
}

/** A new array of the present allocation site. */
export function arrayOf(m: Machine, items: Value[], isBuffered = false): Made | List {
  if (!isBuffered && !m.bufferedSites.has(m.site) && items.length <= LONGEST_UNROLLED) return tupleOf(m, items, m.site);
  const list = emptyList(m);
  for (const item of items) push(m, list, item);
  return list;
}

/** The sum of two indexes or lengths. */
export function plus(m: Machine, a: Simple, b: Simple | number): Simple {
  const other = typeof b === 'number' ? constant(b) : b;
  if (a.kind === 'constant' && other.kind === 'constant') return constant(Number(a.value) + Number(other.value));
  return m.now('number', `(${m.of(a)} + ${m.of(other)}) | 0`, { integer: true });
}

export function lengthOfList(m: Machine, list: List): Simple {
  // A later step that is not compiled may change a real array while its items flow past.
  if (list.heap && !list.arrayClass) return m.now('number', `${list.heap.code}.length`, { integer: true });
  return m.fieldsOf(list).get('length') as Simple;
}

const positionOf = (m: Machine, { start }: List, index: Simple) =>
  start === '0' ? m.of(index) : m.now('number', `(${start} + ${m.of(index)}) | 0`).code;

/** The buffer of an array that is about to be changed in a way that needs one. */
export function bufferOf(array: Value): BufferStorage {
  if (array.kind === 'list' && array.storage instanceof BufferStorage) return array.storage;
  return needsBuffer('site' in array ? array.site : undefined, 'a change to this array');
}

export function push(m: Machine, array: Value, item: Value, isDistinct = false): void {
  if (array.kind === 'array' && m.fieldsOf(array).size < LONGEST_UNROLLED) {
    m.setField(array, String(m.fieldsOf(array).size), item);
    return;
  }
  const [buffer, list] = [bufferOf(array), array as List];
  const length = lengthOfList(m, list);
  const position = positionOf(m, list, length);
  buffer.reserve(position);
  buffer.write(position, item, isDistinct);
  m.setField(list, 'length', plus(m, length, 1));
}

/** Replaces an item, and bails out if there is none at this index. */
export function setItem(m: Machine, array: Value, index: Simple, item: Value): void {
  if (array.kind === 'array' && !array.site) {
    setItemOfTuple(m, array, index, item);
    return;
  }
  const [buffer, list] = [bufferOf(array), array as List];
  const length = lengthOfList(m, list);
  const replace = () => {
    m.guard(isWithin(m, index, length));
    buffer.write(positionOf(m, list, index), item, false);
    return UNDEFINED;
  };
  const append = () => {
    push(m, list, item);
    return UNDEFINED;
  };
  // V8 runs arithmetic on a matrix of real arrays faster than on lists within a list buffer.
  if (m.aliased.has(list)) unsupported('a change to an array that is in a list or comes from a loop');
  m.branch(m.now('boolean', `${m.of(index)} === ${m.of(length)}`).code, append, replace);
}

/** For an accumulator such as a histogram, whose items have to stay separate variables. */
function setItemOfTuple(m: Machine, tuple: Made, index: Simple, item: Value): void {
  const items = numbersIn(m, tuple);
  if (typeOf(item) !== 'number') unsupported('this assignment');
  m.guard(isWithin(m, index, constant(items.length)));
  for (const [n, old] of items.entries())
    m.setField(tuple, String(n), m.now('number', `${m.of(index)} === ${n} ? ${m.of(item as Simple)} : ${m.of(old)}`));
}

function numbersIn(m: Machine, tuple: Made): Simple[] {
  const items = [...m.fieldsOf(tuple).values()];
  return items.every((item) => typeOf(item) === 'number') ? (items as Simple[]) : unsupported('a computed index');
}

function isWithin(m: Machine, index: Simple, length: Simple): string {
  const code = m.of(index);
  return `${isInteger(index) ? `${code} >= 0` : `(${code} >>> 0) === ${code}`} && ${code} < ${m.of(length)}`;
}

/** The item at any number, which is undefined outside the array. */
export function itemAt(m: Machine, items: Indexed, index: Simple): Value {
  const length = items.length();
  if (index.kind === 'constant' && (!isInteger(index) || Number(index.value) < 0)) unsupported('this index');
  if (index.kind === 'constant' && length.kind === 'constant')
    return Number(index.value) < Number(length.value) ? items.at(index) : UNDEFINED;
  const test = isWithin(m, index, length);
  if (!m.speculative)
    return m.branch(
      m.now('boolean', test).code,
      () => items.at(index),
      () => UNDEFINED,
    );
  m.guard(test);
  return items.at(index);
}

/** The items of an array in any form. They are read when they are asked for, since a callback may change the array. */
export function indexedOf(m: Machine, array: Value): Indexed {
  if (array.kind === 'sequence') needsBuffer(array.site, 'this use of a split');
  if (array.kind === 'array') {
    const at = (index: Simple) => {
      if (index.kind === 'constant') return m.fieldsOf(array).get(String(index.value)) as Value;
      if (array.site) needsBuffer(array.site, 'a computed index');
      const tests = numbersIn(m, array).map((item, n) => `${index.code} === ${n} ? ${m.of(item)} : `);
      return m.now('number', `${tests.join('')}0`);
    };
    return { length: () => constant(m.fieldsOf(array).size), at, isFixed: true, isDistinct: () => false };
  }
  if (array.kind === 'constant') return indexedOfCaptured(m, array.value);
  if (array.kind !== 'list') unsupported('iterating over this value');
  return {
    length: () => lengthOfList(m, array),
    at: (index) => array.storage.read(positionOf(m, array, index)),
    isFixed: false,
    isDistinct: () => array.storage.objects() !== 'repeated',
  };
}

function indexedOfCaptured(m: Machine, array: unknown): Indexed {
  const inHeap = indexedOf(m, heapListOf(m, array));
  if (!isPlainArray(array) || array.length > LONGEST_UNROLLED || Object.keys(array).length !== array.length)
    return inHeap;
  const known = (name: unknown) => capturedProperty(m, constant(array), String(name));
  return {
    length: () => known('length') as Simple,
    at: (index) => (index.kind === 'constant' ? known(index.value) : inHeap.at(index)),
    isFixed: true,
    isDistinct: () => false,
  };
}

/** What `for...of` and a spread go through. */
export function iterableOf(m: Machine, value: Value): Indexed {
  rely(Array.prototype, Symbol.iterator);
  if (value.kind === 'collection')
    return value.values ? pairsOf(m, value.keys, value.values) : indexedOf(m, value.keys);
  if (value.kind !== 'iterator') return indexedOf(m, value);
  if (m.possibleFieldsOf(value).has('isUsed')) unsupported('an iterator that is used twice');
  m.setField(value, 'isUsed', constant(true));
  return value.items;
}

export function iteratorOf(m: Machine, items: Indexed): Value {
  return m.create<ItemIterator>({ kind: 'iterator', items }, []);
}

function pairsOf(m: Machine, keys: List, values: List): Indexed {
  const [ofKeys, ofValues] = [indexedOf(m, keys), indexedOf(m, values)];
  return { ...ofValues, at: (index) => tupleOf(m, [ofKeys.at(index), ofValues.at(index)]) };
}

/** The items of an iterable whose length is known. */
export function itemsOf(m: Machine, value: Value): Value[] {
  const items = iterableOf(m, value);
  const length = items.length();
  if (length.kind !== 'constant' || Number(length.value) > LONGEST_UNROLLED) unsupported('an array of unknown length');
  return Array.from({ length: Number(length.value) }, (_, index) => items.at(constant(index)));
}

/** Visits items as `for...of` does, which also reaches those that are added meanwhile. */
export function forEachItem(
  m: Machine,
  items: Indexed,
  body: (item: Value, exit: Leave) => void,
  mayUnroll = items.isFixed,
): Value {
  const repetition = { count: () => items.length(), otherwise: UNDEFINED, mayUnroll };
  return repeat(m, repetition, (index, exit) => body(items.at(index), exit));
}

/**
 * Writes a plain `for` loop, whose body cannot change what exists and may `continue`. The body reads the item, which may
 * bail out, when it is ready to.
 */
export function writeForEach(m: Machine, iterable: Value, body: (read: () => Value, index: string) => void): void {
  const [items, index] = [iterableOf(m, iterable), m.name('index')];
  const writeRound = () => {
    m.write(`if (${index} >= ${m.of(items.length())}) break;`);
    body(() => items.at(scalar('number', index, { integer: true })), index);
  };
  m.block(`for (let ${index} = 0; ; ${index}++)`, () => m.frame(() => m.apart(writeRound)));
}

/** Shows `inspect` what an item may be, and writes no code. It is not called for a list that is always empty. */
export function withSampleItem<R>(m: Machine, list: List, inspect: (item: Value) => R): R | undefined {
  const rollBack = m.checkpoint();
  try {
    return inspect(list.storage.read('0'));
  } catch (error) {
    if (error !== UNREACHABLE) throw error;
    return undefined;
  } finally {
    rollBack();
  }
}

/** Adds all items to an array. */
export function pushAll(m: Machine, array: Value, items: Indexed): void {
  const length = indexedOf(m, array).length();
  const isDistinct = length.kind === 'constant' && length.value === 0 && items.isDistinct();
  forEachItem(m, items, (item) => push(m, array, item, isDistinct));
}

export function copyOf(m: Machine, items: Indexed): Made | List {
  const copy = arrayOf(m, [], !items.isFixed);
  pushAll(m, copy, items);
  return copy;
}
