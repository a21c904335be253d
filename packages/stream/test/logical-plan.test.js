import { expect, test } from 'vitest';
import { countWindow, session, sliding, tumbling } from '../src/index.ts';
import { events, jobOf, planText, topic } from './plans.js';

const sum = (a, b) => a + b;
const byUser = (stream) => stream.withEventTime((e) => e.time).keyBy((e) => e.user);

test('element steps and unions are the operators that RDDs use', () => {
  const left = events()
    .filter((e) => e.isValid)
    .flatMap((e) => e.items);
  expect(planText(left.union(topic().mapAsync(async (e) => e)).map((e) => e.id))).toMatchInlineSnapshot(`
    "
    map
      union
        flatMap
          filter
            stream
        mapAsync
          kafka
    "
  `);
});

test('a keyed operator reads a hash exchange of pairs', () => {
  expect(planText(byUser(events()).window(tumbling(10)).reduce(sum))).toMatchInlineSnapshot(`
    "
    reduce in tumbling windows
      exchange by hash
        keyBy
          event time
            stream
    "
  `);
});

test('a join has an exchange for each side', () => {
  expect(planText(byUser(events()).intervalJoin(byUser(topic()), { after: 5 }))).toMatchInlineSnapshot(`
    "
    intervalJoin
      exchange by hash
        keyBy
          event time
            stream
      exchange by hash
        keyBy
          event time
            kafka
    "
  `);
});

test('a keyed operator is printed with its kind of window', () => {
  const keyed = byUser(events());
  const streams = [
    keyed.process({ onElement() {} }),
    keyed.window(sliding(10, 5)).reduce(sum),
    keyed.window(countWindow(3)).process((_key, values) => values),
    keyed.windowJoin(keyed, session(5)),
  ];
  expect(streams.map((stream) => planText(stream).split('\n')[1])).toEqual([
    'process',
    'reduce in sliding windows',
    'process in count windows',
    'windowJoin in session windows',
  ]);
});

test('only stateful operators have ids, which stateless steps do not change', () => {
  const keyed = byUser(events());
  const job = jobOf(keyed.reduce(sum).union(keyed.window(session(30)).reduce(sum)));
  const idsOf = ({ descriptions }) => [...descriptions.values()].map(({ id }) => id);
  expect(idsOf(job)).toEqual(['stream-1', 'withEventTime-1', 'reduce-1', 'reduce-2', 'union-1']);
  const filtered = byUser(events().filter(Boolean));
  const edited = filtered
    .reduce(sum)
    .map(String)
    .union(filtered.window(session(30)).reduce(sum));
  expect(idsOf(jobOf(edited))).toEqual(idsOf(job));
});
