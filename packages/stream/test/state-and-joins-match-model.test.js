import fc from 'fast-check';
import { Context, session, sliding } from 'threadfold';
import { streamHarness } from 'threadfold/testing';
import { afterAll, describe, expect, test } from 'vitest';
import { byKey, elements, jobs, model } from './model.js';

const contexts = [1, 2, 3].map((workers) => new Context({ workers }));
afterAll(() => Promise.all(contexts.map((sc) => sc.stop())));

const small = (min, max) => fc.integer({ min, max });
const ttls = fc.option(small(1, 12), { nil: undefined });
const timed = (input, bound) => input.withEventTime((e) => e.time, { maxOutOfOrder: bound });
const keyed = (input, bound) => timed(input, bound).keyBy((e) => e.key);

/** Reads and writes its state, and sets and deletes timers, before and behind the watermark. */
const busy = {
  onElement({ id }, context) {
    const { key, time, state, watermark } = context;
    context.emit({ key, id, time, state, watermark });
    if (id % 5 < 3) context.state = id % 7 === 0 ? undefined : [...(state ?? []), id];
    if (id % 2 === 0) context.setTimer(time + (id % 11) - 3);
    if (id % 3 === 0) context.deleteTimer(time + (id % 4));
  },
  onTimer(time, context) {
    context.emit({ key: context.key, timer: time, state: context.state });
    if (time % 4 === 0) context.setTimer(time + 3);
    if (time % 5 === 0) context.state = [time];
  },
};

/** After each element, fires every timer that the watermark has reached, by looking at them all. */
function processed(input, { bound, ttl = Infinity }, processor) {
  const [results, states] = [[], new Map()];
  let [timers, watermark] = [[], -Infinity];
  const call = (key, time, work) => {
    if (states.get(key)?.expires <= time) states.delete(key);
    const without = (at) => timers.filter((timer) => timer.key !== key || timer.time !== at);
    work({
      ...{ key, time, watermark },
      get state() {
        return states.get(key)?.value;
      },
      set state(value) {
        if (value === undefined) states.delete(key);
        else {
          const limit = (watermark < Infinity ? Math.max(time, watermark) : time) + ttl;
          states.set(key, { value, expires: Math.max(limit, states.get(key)?.expires ?? -Infinity) });
        }
      },
      emit: (result) => results.push(result),
      setTimer: (at) => (timers = [...without(at), { key, time: at }]),
      deleteTimer: (at) => (timers = without(at)),
    });
  };
  const advance = (to) => {
    while (timers.sort((a, b) => a.time - b.time)[0]?.time <= to) {
      const { key, time } = timers.shift();
      call(key, time, (context) => processor.onTimer(time, context));
    }
    watermark = to;
    for (const [key, { expires }] of states) if (expires <= to + 1) states.delete(key);
  };
  for (const element of input) {
    call(element.key, element.time, (context) => processor.onElement(element, context));
    advance(watermark);
    advance(Math.max(watermark, element.time - bound - 1));
  }
  advance(Infinity);
  return results;
}

/** Each element is late or not by the watermark of its own side, as the sides are merged by watermark. */
function onTime(input, bound) {
  return input.filter(({ time }, n) => time >= Math.max(...input.slice(0, n).map((e) => e.time - bound - 1)));
}

const pairOf = ({ value: [left, right], ...rest }) => ({ ...rest, ids: [left.id, right.id] });
const sorted = (results) => results.map((result) => JSON.stringify(result)).sort();

/** Each has a property of settings, the stream, and what brute force gives, both in an order that can be compared. */
const OPERATORS = {
  process: {
    settings: fc.record({ bound: small(0, 6), ttl: ttls }),
    build:
      ({ bound, ttl }) =>
      (input) =>
        keyed(input, bound).process(busy, { ttl }),
    expected: (settings, input) => byKey(processed(input, settings, busy)),
    comparable: byKey,
  },
  'a rolling reduce with a ttl': {
    settings: fc.record({ bound: small(0, 6), ttl: small(1, 12) }),
    build:
      ({ bound, ttl }) =>
      (input) =>
        keyed(
          input.map((e) => ({ ...e, ids: [e.id] })),
          bound,
        )
          .reduce((a, b) => ({ ids: [...a.ids, ...b.ids] }), { ttl })
          .map(({ value }) => value.ids),
    expected: (settings, input) =>
      processed(input, settings, {
        onElement({ id }, context) {
          context.state = [...(context.state ?? []), id];
          context.emit(context.state);
        },
      }),
    comparable: (results) => results,
  },
  intervalJoin: {
    settings: fc
      .record({ bound: small(0, 6), before: small(-3, 8), after: small(-3, 8) })
      .filter(({ before, after }) => before + after >= 0),
    build:
      ({ bound, before, after }) =>
      (a, b) =>
        keyed(a, bound)
          .intervalJoin(keyed(b, bound), { before, after, onLate() {} })
          .map(pairOf),
    expected: ({ bound, before, after }, lefts, rights) =>
      sorted(
        onTime(lefts, bound).flatMap(({ key, time, id }) =>
          onTime(rights, bound)
            .filter((right) => right.key === key && right.time >= time - before && right.time <= time + after)
            .map((right) => ({ key, ids: [id, right.id] })),
        ),
      ),
    comparable: sorted,
  },
  windowJoin: {
    settings: jobs.filter(({ spec }) => spec.kind !== 'count'),
    build:
      ({ spec, bound, lateness }) =>
      (a, b) => {
        const windows =
          spec.kind === 'session' ? session(spec.gap) : sliding(spec.size, spec.slide, { offset: spec.offset });
        return keyed(a, bound)
          .windowJoin(keyed(b, bound), windows, { allowedLateness: lateness, onLate() {} })
          .map(pairOf);
      },
    expected(job, lefts, rights) {
      const marked = (input, side) =>
        input.map((e, n) => ({
          ...e,
          id: [side, e.id],
          mark: Math.max(...input.slice(0, n).map(({ time }) => time - job.bound - 1)),
        }));
      const merged = [...marked(lefts, 0), ...marked(rights, 1)].sort((a, b) =>
        a.mark === b.mark ? 0 : a.mark - b.mark,
      );
      const idsOf = (value, side) => value.filter(([own]) => own === side).map(([, id]) => id);
      return sorted(
        model(merged, job).results.flatMap(({ value, ...rest }) =>
          idsOf(value, 0).flatMap((left) => idsOf(value, 1).map((right) => ({ ...rest, ids: [left, right] }))),
        ),
      );
    },
    comparable: sorted,
  },
  mapAsync: {
    settings: fc.record({ bound: small(0, 6), concurrency: small(1, 9) }),
    build:
      ({ bound, concurrency }) =>
      (input) =>
        timed(input, bound)
          .mapAsync(
            async (e) => {
              for (let turns = (e.id * 7) % 13; turns > 0; turns--) await undefined;
              return { ...e, id: e.id + 1 };
            },
            { concurrency },
          )
          .keyBy((e) => e.key)
          .process(busy),
    expected: (settings, input) =>
      byKey(
        processed(
          input.map((e) => ({ ...e, id: e.id + 1 })),
          settings,
          busy,
        ),
      ),
    comparable: byKey,
  },
};

describe.each(Object.keys(OPERATORS))('%s', (name) => {
  const { settings, build, expected, comparable } = OPERATORS[name];

  async function inHarness(stream, inputs, cut) {
    const harness = await streamHarness(stream);
    for (const [n, input] of harness.inputs.entries()) input.push(...inputs[n].slice(0, cut));
    const results = harness.output();
    await harness.restore(harness.snapshot());
    for (const [n, input] of [...harness.inputs.entries()].reverse()) {
      for (const element of inputs[n].slice(cut)) input.push(element);
      await input.end();
    }
    return [...results, ...harness.output()];
  }

  test('gives what brute force gives, with a restore at any point', async () => {
    await fc.assert(
      fc.asyncProperty(settings, elements(50), elements(50), fc.nat(50), async (given, first, second, cut) => {
        expect(comparable(await inHarness(build(given), [first, second], cut))).toEqual(expected(given, first, second));
      }),
      { numRuns: 100 },
    );
  });

  test('gives the same on threads, in one order whatever the workers and the batches', async () => {
    await fc.assert(
      fc.asyncProperty(
        settings,
        elements(200),
        elements(200),
        fc.constantFrom(...contexts),
        small(1, 40),
        async (given, first, second, sc, size) => {
          const inBatches = (input) =>
            sc.stream({
              *read() {
                for (let at = 0; at < input.length; at += size)
                  yield { records: input.slice(at, at + size), position: at };
              },
            });
          const results = await build(given)(inBatches(first), inBatches(second)).collect();
          expect(results).toEqual(await inHarness(build(given), [first, second], 0));
        },
      ),
      { numRuns: 6 },
    );
  });
});
