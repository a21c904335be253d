import { describe, expect, test } from 'vitest';
import { tumbling } from '../src/index.ts';
import { events, sourceColumns, topic } from './plans.js';

const revenue = {
  createAccumulator: () => 0,
  add: (e, total) => total + e.price,
  merge: (a, b) => a + b,
  getResult: (total) => total,
};
const timed = (stream) => stream.withEventTime((e) => e.time);
const byUser = (stream) => stream.keyBy((e) => e.user);
const windowed = (stream, options) => byUser(stream).window(tumbling(10), options).aggregate(revenue);
const joined = () =>
  byUser(timed(events()))
    .intervalJoin(byUser(timed(events())), { after: 5 })
    .map(({ value: [order, click] }) => order.price + click.page);
const lookedUp = () => events().mapAsync(async (e) => e.url);

test('steps require the columns that they read, and the sink requires whole results', () => {
  const valid = events().filter((e) => e.isValid);
  expect(sourceColumns(valid)).toEqual(['*']);
  expect(sourceColumns(valid.map((e) => e.id))).toEqual(['id, isValid']);
  expect(sourceColumns(lookedUp())).toEqual(['url']);
});

test('an aggregation requires the timestamp, the key and what its add method reads', () => {
  expect(sourceColumns(windowed(timed(events())))).toEqual(['price, time, user']);
});

test('a processor requires what its onElement method reads', () => {
  const stream = byUser(events()).process({ onElement: (e, context) => context.emit(e.page) });
  expect(sourceColumns(stream)).toEqual(['page, user']);
});

test('a reducer, a window function and onLate require whole elements', () => {
  const keyed = byUser(timed(events()));
  expect(sourceColumns(keyed.reduce((a) => a).map(({ key }) => key))).toEqual(['*']);
  expect(sourceColumns(keyed.window(tumbling(10)).process((key) => [key]))).toEqual(['*']);
  expect(sourceColumns(windowed(timed(events()), { onLate() {} }))).toEqual(['*']);
});

test('each side of a join requires what is read of that side', () => {
  expect(sourceColumns(joined())).toEqual(['price, time, user', 'page, time, user']);
});

test('a source with several consumers gives the columns of them all', () => {
  const source = events();
  expect(sourceColumns(source.map((e) => e.a).union(source.map((e) => e.b)))).toEqual(['a, b']);
});

test('no column is pruned when the optimizer is off', () => {
  expect(sourceColumns(lookedUp(), { optimizes: false })).toEqual(['*']);
});

describe('with checkpoints', () => {
  const checkpointed = (stream) => sourceColumns(stream, { isCheckpointed: true });

  test('elements that never wait are still pruned', () => {
    expect(checkpointed(windowed(timed(events())))).toEqual(['price, time, user']);
    expect(checkpointed(windowed(events().union(topic())))).toEqual(['price, user', 'price, user']);
  });

  test('elements that may wait in a join or a mapAsync are whole', () => {
    expect(checkpointed(joined())).toEqual(['*', '*']);
    expect(checkpointed(lookedUp())).toEqual(['*']);
  });

  test('elements that may wait for the watermark of another input or partition are whole', () => {
    expect(checkpointed(windowed(timed(events()).union(timed(events()))))).toEqual(['*', '*']);
    expect(checkpointed(windowed(timed(topic())))).toEqual(['*']);
    expect(sourceColumns(windowed(timed(topic())))).toEqual(['price, time, user']);
  });
});
