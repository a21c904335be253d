// Reads of real objects that are only known at run time: the entries of captured tables, and records that are not in typed
// columns. The compiler looks at a few samples to guess the type of each read, and the generated code checks the guess.
// Such objects are never changed by compiled code, so a record that bails out finds them as they were.
import { types } from 'node:util';
import { viewTypeOf } from '@threadfold/codec';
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
  else if (samples.every(types.isTypedArray))
    m.guardOnce(
      `ArrayBuffer.isView(${heap.code}) && ${heap.code}.constructor === ${m.reference(samples[0].constructor)}`,
    );
  else return heap;
  return listOver(m, heap);
}

/**
 * Checks at once that a value which is expected to be an array is one. A type is otherwise checked where the value is
 * used, which for an array is in every round of a loop.
 */
export function checkedIfArray(m: Machine, value: Scalar): Value {
  const { code, guess } = value;
  const isArray = (sample: object) => isPlainArray(sample) || types.isTypedArray(sample);
  if (!m.speculative || guess?.type !== 'object' || guess.nullish) return value;
  const samples = objectsBehind(guess);
  if (!samples.every((sample) => isArray(sample) && sample.constructor === samples[0].constructor)) return value;
  return inHeap(m, { kind: 'heap', code, guess });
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

/** The class of a typed array has been checked, and that decides the type of every item. */
function typedItem(m: Machine, sample: ArrayBufferView, code: string): Scalar {
  const type = viewTypeOf(sample);
  if (type.startsWith('Big')) return m.now('bigint', code);
  return m.now('number', code, { integer: !type.startsWith('Float') && type !== 'Uint32Array' });
}

function listOver(m: Machine, heap: HeapObject): List {
  const [sample] = objectsBehind(heap.guess);
  const storage: ItemStorage = {
    name: heap.code,
    read(position) {
      // Such loops take far longer than building the record, and V8 runs them faster without the compiler's guards.
      if (m.loopDepth > 1) unsupported('nested loops over real arrays');
      if (types.isTypedArray(sample)) return typedItem(m, sample, `${heap.code}[${position}]`);
      const item = m.now('any', `${heap.code}[${position}]`, { guess: guessOf(itemSamplesOf(heap)) });
      // The methods of an array pass over its holes, which only the plain lambda does here.
      m.guard(`${item.code} !== undefined`);
      return checkedIfArray(m, item);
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
    return checkedIfArray(m, m.attempt('any', read, { guess: guessOf(values, !m.speculative) }));
  }
  if (name === 'size' && samples.every((sample) => types.isMap(sample) || types.isSet(sample)))
    return m.attempt('any', read, { guess: guessOf([0]) });
  const prototype = Object.getPrototypeOf(samples[0]);
  m.guardOnce(`Object.getPrototypeOf(${heap.code}) === ${m.reference(prototype)}`);
  m.guardOnce(`!Object.hasOwn(${heap.code}, ${JSON.stringify(name)})`);
  return inheritedMember(m, prototype, name, heap);
}
