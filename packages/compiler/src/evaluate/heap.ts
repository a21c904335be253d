// Reads of real objects that are only known at run time: the entries of captured tables, and records that are not in typed
// columns. The compiler looks at a few samples to guess the type of each read, and the generated code checks the guess.
// Such objects are never changed by compiled code, so a record that bails out finds them as they were.
import { types } from 'node:util';
import { guessOf, objectsBehind } from '../guess.ts';
import { inheritedMember, lookUpProperty } from './classes.ts';
import type { Machine } from './machine.ts';
import { type HeapObject, type ItemStorage, type List, type Scalar, unsupported, type Value } from './values.ts';

export const MOST_SAMPLES = 64;

export function isPlainArray(value: unknown): value is unknown[] {
  return Array.isArray(value) && !types.isProxy(value) && Object.getPrototypeOf(value) === Array.prototype;
}

/** Evaluates a look-up among values like these, which may also find nothing. */
export function lookedUp(m: Machine, expression: string, samples: unknown[]): Scalar {
  return m.attempt('any', expression, { guess: guessOf(samples, true) });
}

export function firstOf(values: Iterable<unknown>, count = MOST_SAMPLES): unknown[] {
  const first: unknown[] = [];
  for (const value of values) if (first.push(value) === count) break;
  return first;
}

/** Takes a value that is known to be an object for one of the kind of its samples. */
export function inHeap(m: Machine, heap: HeapObject): HeapObject | List {
  const samples = objectsBehind(heap.guess);
  if (samples.some((sample) => types.isProxy(sample))) unsupported('a proxy');
  if (samples.every(isPlainArray)) m.guardOnce(`Array.isArray(${heap.code}) && ${heap.code}.constructor === Array`);
  else if (samples.every(types.isTypedArray)) m.guardOnce(`${m.reference(types.isTypedArray)}(${heap.code})`);
  else return heap;
  return listOver(m, heap);
}

/** A captured array or typed array. */
export function heapListOf(m: Machine, array: unknown): List {
  if (!isPlainArray(array) && !types.isTypedArray(array)) unsupported('iterating over this value');
  return listOver(m, { kind: 'heap', code: m.reference(array), guess: guessOf([array]) });
}

export function isTypedArray({ heap }: List): boolean {
  return heap !== undefined && types.isTypedArray(objectsBehind(heap.guess)[0]);
}

export function itemSamplesOf({ guess }: HeapObject): unknown[] {
  const arrays = objectsBehind(guess) as unknown[][];
  return arrays.flatMap((array) =>
    firstOf(Array.prototype.values.call(array), Math.ceil(MOST_SAMPLES / arrays.length)),
  );
}

function listOver(m: Machine, heap: HeapObject): List {
  const storage: ItemStorage = {
    name: heap.code,
    read(position) {
      const item = m.now('any', `${heap.code}[${position}]`, { guess: guessOf(itemSamplesOf(heap)) });
      // The methods of an array pass over its holes, which only the plain lambda does here.
      m.guard(`${item.code} !== undefined`);
      return item;
    },
    objects: () => 'distinct',
  };
  return m.create<List>({ kind: 'list', storage, start: '0', heap }, []);
}

export function heapProperty(m: Machine, heap: HeapObject, name: string): Value {
  const samples = objectsBehind(heap.guess);
  const found = samples.map((sample) => lookUpProperty(sample, name));
  const read = `${heap.code}[${JSON.stringify(name)}]`;
  if (found.every((property, n) => !property || (property.owner === samples[n] && 'value' in property.descriptor))) {
    const values = found.map((property) => property?.descriptor.value);
    return m.attempt('any', read, { guess: guessOf(values, !m.speculative) });
  }
  if (name === 'size' && samples.every((sample) => types.isMap(sample) || types.isSet(sample)))
    return m.attempt('any', read, { guess: guessOf([0]) });
  const prototype = Object.getPrototypeOf(samples[0]);
  m.guardOnce(`Object.getPrototypeOf(${heap.code}) === ${m.reference(prototype)}`);
  m.guardOnce(`!Object.hasOwn(${heap.code}, ${JSON.stringify(name)})`);
  return inheritedMember(m, prototype, name, heap);
}
