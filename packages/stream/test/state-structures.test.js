import { classDirectory } from '@threadfold/closure';
import { keysEqual, RowCodec } from '@threadfold/codec';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stateKeyOf, timerKeyOf, timerOf } from '../src/state/database-keys.ts';
import { Lists } from '../src/state/lists.ts';
import { MemoryStore } from '../src/state/memory-store.ts';
import { TimerQueue } from '../src/state/timer-queue.ts';

test('lists that share an array behave as separate sorted arrays do', () => {
  const action = fc.tuple(
    fc.nat(3),
    fc.constantFrom('insert', 'insert', 'insert', 'remove', 'trim', 'clear'),
    fc.nat(40),
  );
  const property = fc.property(fc.array(action, { size: 'large' }), (actions) => {
    const store = new MemoryStore({}, 5);
    store.groupsOf(Int32Array.of(0, 1, 2, 3), 4);
    const [lists, arrays] = [new Lists(store, 2, 2), [[], [], [], []]];
    for (const [step, [group, kind, value]] of actions.entries()) {
      const array = arrays[group];
      const [before, upTo] = [
        array.filter(([key]) => key < value).length,
        array.filter(([key]) => key <= value).length,
      ];
      if (kind === 'insert') {
        const at = lists.insert(group, lists.after(group, value));
        lists.entries.set([value, step], at);
        array.splice(upTo, 0, [value, step]);
      } else if (kind === 'trim') {
        lists.removeBefore(group, lists.from(group, value));
        array.splice(0, before);
      } else if (kind === 'clear' && value < 10) {
        lists.clear(group);
        array.length = 0;
      } else if (before < array.length) {
        lists.remove(group, lists.from(group, value));
        array.splice(before, 1);
      }
    }
    expect(arrays.map((_, group) => lists.map(group, (at) => [...lists.entries.subarray(at, at + 2)]))).toEqual(arrays);
  });
  fc.assert(property);
});

test('timers come by time and then by sequence number, also if they are added while others are taken', () => {
  const property = fc.property(fc.array(fc.option(fc.tuple(fc.nat(5), fc.nat(50))), { size: 'large' }), (actions) => {
    const [queue, model] = [new TimerQueue((group) => -group), []];
    for (const timer of actions) {
      if (timer) queue.add(...timer);
      if (timer) model.push(timer);
      else if (model.length > 0)
        expect([queue.next, queue.take()]).toEqual(model.sort((a, b) => a[0] - b[0] || b[1] - a[1]).shift());
    }
    expect(queue.size).toBe(model.length);
  });
  fc.assert(property);
});

test('keys have the same bytes exactly if they are equal', () => {
  const leaves = [
    0,
    -0,
    1,
    '1',
    1n,
    Number.NaN,
    'NaN',
    null,
    undefined,
    'null',
    true,
    '',
    '\ud800',
    '\ud801',
    'a,b',
    'a',
    'b',
  ];
  const keys = [
    ...leaves,
    ...leaves.flatMap((leaf) => [[leaf], { leaf }, new Set([leaf]), new Map([[leaf, 1]])]),
    ...[[], [[]], {}, ['a', 'b'], { a: 1, b: 2 }, { b: 2, a: 1 }, new Set([1, 2]), new Set([2, 1]), new Date(1), /1/],
    ...[Uint8Array.of(1), Int8Array.of(1), Buffer.of(1), 'x'.repeat(300), 'x'.repeat(301)],
  ];
  const differing = keys.flatMap((a) =>
    keys
      .filter((b) => keysEqual(a, b) !== stateKeyOf(a, classDirectory).equals(stateKeyOf(b, classDirectory)))
      .map((b) => [a, b]),
  );
  expect(differing).toEqual([]);
});

test('the keys of timers sort as their times do', () => {
  const timers = [-1e300, -2, -1, 0, 1, 1.7e12, Number.MAX_VALUE].flatMap((time) =>
    [0, 1, 2 ** 40].map((sequence) => [time, sequence]),
  );
  expect(timers.toReversed().map(timerKeyOf).sort(Buffer.compare).map(timerOf)).toEqual(timers);
});

test('rows are decoded whole, also after more property names than the codec keeps', () => {
  const codec = new RowCodec(classDirectory);
  const rows = Array.from({ length: 12_000 }, (_, n) => ({ [`name ${n}`]: [n, -0], when: new Date(n) }));
  expect(rows.map((row) => Buffer.from(codec.encode(row))).map((bytes) => codec.decode(bytes))).toEqual(rows);
});
