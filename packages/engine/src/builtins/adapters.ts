import { copy, keysEqual } from '@threadfold/codec';

type Fn = (...args: unknown[]) => unknown;

const identity = (value: unknown) => value;
const keepFirst = (a: unknown) => a;
const keepLast = (_: unknown, b: unknown) => b;
const one = () => 1;
const increment = (count: number) => count + 1;
const plus = (a: number, b: number) => a + b;
const asKey = (record: unknown) => [record, 0];

export const adapters = {
  constant: identity,
  identity: () => identity,
  copy: () => copy,
  keepFirst: () => keepFirst,
  keepLast: () => keepLast,
  one: () => one,
  increment: () => increment,
  plus: () => plus,
  asKey: () => asKey,
  either: (a: Fn, b: Fn) => (record: unknown) => a(record) || b(record),
  hasKey: (key: unknown) => (pair: unknown[]) => keysEqual(pair[0], key),

  /** Pairs each record with `first`, `first + stride`, and so on. */
  numbering(first: number, stride: number) {
    let count = 0;
    return (record: unknown) => [record, first + stride * count++];
  },

  modulo: (fn: (key: unknown) => number, count: number) => (key: unknown) => ((fn(key) % count) + count) % count,

  withIndex: (fn: Fn, partition: number) => (records: unknown) => fn(partition, records),

  forEffect: (fn: Fn) => async (records: unknown) => {
    const result = await fn(records);
    // A generator's body runs only as it is read.
    if (/Generator/.test(Object(result)[Symbol.toStringTag])) for await (const _ of result as AsyncIterable<unknown>);
    return [];
  },

  // An aggregator takes the value first. `createAccumulator` may hand out one shared zero.
  aggregatorCreate: (own: Fn, createAccumulator: Fn, add: Fn) => (value: unknown) =>
    add(value, own(createAccumulator())),
  aggregatorAdd: (add: Fn) => (accumulator: unknown, value: unknown) => add(value, accumulator),
};
