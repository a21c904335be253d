// A checkpoint of one version of a job is restored into another.
import { aggregators, countWindow, session, sliding, tumbling } from 'threadfold';
import { streamHarness } from 'threadfold/testing';
import { describe, expect, test } from 'vitest';

const { all, count, mean, sum } = aggregators;
const plus = (a, b) => a + b;
const byParity = (input) => input.keyBy((n) => n % 2);
const timed = (input) => input.withEventTime((n) => n).keyBy(() => 0);
const values = (harness) => harness.output().map(({ value }) => value);

/** Gives `elements` to the job `before`, and returns a harness of `after` that has been restored from its snapshot. */
async function upgraded(before, elements, after, options) {
  const old = await streamHarness(before);
  await old.push(...elements);
  const harness = await streamHarness(after, options);
  await harness.restore(old.snapshot());
  return harness;
}

const mismatch = (text) => ({ code: 'CHECKPOINT_MISMATCH', message: expect.stringContaining(text) });

describe('which operator gets which state', () => {
  const totals = (input) => byParity(input).reduce(plus);

  test('stateless steps may be added anywhere', async () => {
    const edited = (input) =>
      totals(input.filter((n) => n < 100).flatMap((n) => [n])).map(({ value }) => ({ value: -value }));
    const harness = await upgraded(totals, [1, 2, 3], edited);
    harness.push(5, 101, 4);
    expect(values(harness)).toEqual([-9, -6]);
  });

  test('two unnamed operators that change places keep their own state', async () => {
    const highest = (input) => byParity(input).reduce((a, b) => Math.max(a, b));
    const harness = await upgraded(
      (input) => totals(input).union(highest(input)),
      [2, 6, 4],
      (input) => highest(input).union(totals(input)),
    );
    await Promise.all([harness.push(2), harness.end()]);
    expect(
      values(harness)
        .slice(-2)
        .sort((a, b) => a - b),
    ).toEqual([6, 14]);
  });

  test('so do two ready aggregators that differ only in what they select', async () => {
    const units = (input) => byParity(input).aggregate(sum((n) => n));
    const cents = (input) => byParity(input).aggregate(sum((n) => 100 * n));
    const harness = await upgraded(
      (input) => units(input).union(cents(input)),
      [2],
      (input) => cents(input).union(units(input)),
    );
    await Promise.all([harness.push(4), harness.end()]);
    expect(
      values(harness)
        .slice(-2)
        .sort((a, b) => a - b),
    ).toEqual([6, 600]);
  });

  test('state follows its id when the function changes, and a new operator starts empty', async () => {
    const harness = await upgraded(
      (input) => byParity(input).reduce(plus, { id: 'totals' }),
      [2, 4],
      (input) => byParity(totals(input).map(({ value }) => value)).reduce((a, b) => b + a, { id: 'totals' }),
    );
    harness.push(10, 10);
    expect(values(harness)).toEqual([16, 36]);
  });

  test('an operator may be given an id later', async () => {
    const harness = await upgraded(totals, [2, 4], (input) => byParity(input).reduce(plus, { id: 'totals' }));
    harness.push(10);
    expect(values(harness)).toEqual([16]);
  });

  test('state that no operator claims is an error, unless it is discarded', async () => {
    const named = (id) => (input) => byParity(input).reduce(plus, { id });
    const refusal = upgraded(named('old'), [2], named('new'));
    await expect(refusal).rejects.toMatchObject(mismatch("discard: [ 'old' ]"));
    await expect(refusal).rejects.toMatchObject(mismatch('This stream has: stream-1 (stream), new (reduce)'));
    const harness = await upgraded(named('old'), [2], named('new'), { discard: ['old'] });
    harness.push(4);
    expect(values(harness)).toEqual([4]);
  });

  test('discarding the state of one unnamed operator leaves that of the next in place', async () => {
    const job = (size, reducer) => (input) =>
      byParity(
        timed(input)
          .window(countWindow(size))
          .reduce(reducer)
          .map(({ value }) => value),
      ).reduce(reducer);
    const edited = job(2, (a, b) => b + a);
    const harness = await upgraded(job(1, plus), [2, 4], edited, { discard: ['reduce-1'] });
    harness.push(10, 20);
    expect(values(harness)).toEqual([36]);
  });

  test('a discard that is left in the code drops no state that fits', async () => {
    const harness = await upgraded(totals, [2], totals, { discard: ['reduce-1'] });
    harness.push(4);
    expect(values(harness)).toEqual([6]);
  });

  test('other windows, and a source that has gone, are refused', async () => {
    const windowed = (size) => (input) => timed(input).window(tumbling(size), { id: 'w' }).reduce(plus);
    await expect(upgraded(windowed(10), [1], windowed(20))).rejects.toMatchObject(mismatch('time 20 every 20'));
    const joined = (left, right) => timed(left).intervalJoin(timed(right), { after: 5 });
    const alone = (input) => joined(input, input);
    await expect(upgraded(joined, [1], alone)).rejects.toMatchObject(mismatch('stream-2'));
  });

  test('two operators cannot have one id', async () => {
    const twice = (input) => byParity(input).reduce(plus, { id: 'a' }).keyBy(String).reduce(plus, { id: 'a' });
    await expect(streamHarness(twice)).rejects.toThrow("has the id 'a' too");
  });
});

const KEYED = {
  'a rolling result': (input) => timed(input),
  'tumbling windows': (input, options) => timed(input).window(tumbling(100), options),
  'sliding windows': (input, options) => timed(input).window(sliding(100, 10), options),
  sessions: (input, options) => timed(input).window(session(100), options),
  'count windows': (input, options) => timed(input).window(countWindow(3, { slide: 1 }), options),
};

describe.each(Object.keys(KEYED))('the accumulators of %s', (kind) => {
  const aggregating = (aggregator, options) => (input) =>
    kind === 'a rolling result'
      ? KEYED[kind](input).aggregate(aggregator, options)
      : KEYED[kind](input, options).aggregate(aggregator);
  const [EARLY, LATE] = [
    [1, 12, 25, 37],
    [48, 59],
  ];

  /** Checks that the upgraded job goes on as if `after` had run from the start. */
  async function expectSeamless(before, after) {
    const [harness, reference] = [await upgraded(before, EARLY, after), await streamHarness(after)];
    await reference.push(...EARLY);
    reference.output();
    for (const each of [harness, reference]) await Promise.all([each.push(...LATE), each.end()]);
    const expected = reference.output();
    expect([expected.length > 0, harness.output()]).toEqual([true, expected]);
  }

  test('go by name when the parts of aggregators.all are reordered or removed', async () => {
    const before = aggregating(all({ n: count(), average: mean(), inner: all({ a: sum(), b: count() }) }));
    await expectSeamless(before, aggregating(all({ inner: all({ b: count(), a: sum() }), n: count() })));
  });

  test('start a new part empty', async () => {
    const harness = await upgraded(
      aggregating(all({ n: count() })),
      [1],
      aggregating(all({ total: sum(), n: count() })),
    );
    await Promise.all([harness.push(2), harness.end()]);
    expect(values(harness)).toContainEqual({ total: 2, n: 2 });
  });

  test('are refused by an aggregator of another kind', async () => {
    await expect(upgraded(aggregating(mean()), EARLY, aggregating(sum()))).rejects.toMatchObject(
      mismatch('has mean, where its operator now has sum'),
    );
    await expect(
      upgraded(aggregating(all({ x: mean() })), EARLY, aggregating(all({ x: count() }))),
    ).rejects.toMatchObject(mismatch("mean in 'x'"));
  });

  test('are converted by migrate', async () => {
    const boxed = {
      createAccumulator: () => ({ total: 0 }),
      add: (n, { total }) => ({ total: total + n }),
      merge: (a, b) => ({ total: a.total + b.total }),
      getResult: ({ total }) => total,
    };
    const migrate = (total, from) => ({ total: from === 1 ? total : Number.NaN });
    await expectSeamless(aggregating(sum()), aggregating(boxed, { version: 2, migrate }));
  });

  test('need migrate for a higher version, and cannot go to a lower one', async () => {
    const [first, second] = [aggregating(sum()), aggregating(sum(), { version: 2 })];
    await expect(upgraded(first, EARLY, second)).rejects.toMatchObject(mismatch('Pass the option migrate'));
    await expect(upgraded(second, EARLY, first)).rejects.toMatchObject(mismatch('only version 1'));
  });
});

test("migrate converts the state of process, and the elements of a window's process and of a join", async () => {
  const options = { version: 2, migrate: (n) => ({ n }) };
  const keyed = (input, box) =>
    input
      .withEventTime((n) => n)
      .map(box)
      .keyBy(() => 0);
  const pairing = {
    onElement(element, context) {
      if (context.state) context.emit({ value: [context.state, element] });
      context.state = element;
    },
  };
  const jobs = {
    process: (stream, given) => stream.process(pairing, given),
    window: (stream, given) => stream.window(tumbling(10), given).process((_, value) => [{ value }]),
    join: (stream, given) => stream.intervalJoin(stream, { before: -1, after: 5, ...given }),
  };
  for (const [name, job] of Object.entries(jobs)) {
    const harness = await upgraded(
      (input) => job(keyed(input, (n) => n)),
      [1],
      (input) =>
        job(
          keyed(input, (n) => ({ n })),
          options,
        ),
    );
    await Promise.all([harness.push(2), harness.end()]);
    expect([name, values(harness)]).toEqual([name, [[{ n: 1 }, { n: 2 }]]]);
  }
});

describe('ttl', () => {
  const totals = (ttl) => (input) => timed(input).reduce(plus, { ttl });
  const firstSeen = (ttl) => (input) =>
    input
      .withEventTime(({ time }) => time)
      .keyBy(({ id }) => id)
      .process(
        {
          onElement({ id }, context) {
            if (!context.state) context.emit({ value: id });
            context.state = true;
          },
        },
        { ttl },
      );

  test.each([
    [1000, 10, [50]],
    [10, 1000, [55]],
    [undefined, 10, [50]],
    [10, undefined, [55]],
  ])('a change from %s to %s holds for the state that is restored', async (before, after, expected) => {
    const harness = await upgraded(totals(before), [5], totals(after));
    harness.push(50);
    expect(values(harness)).toEqual(expected);
    const processed = await upgraded(firstSeen(before), [{ id: 'a', time: 5 }], firstSeen(after));
    processed.push({ id: 'a', time: 50 });
    expect(values(processed)).toEqual(expected[0] === 50 ? ['a'] : []);
  });

  test('state that is written behind the watermark lives as long as any other', async () => {
    const harness = await streamHarness(firstSeen(60));
    const old = { id: 'old', time: 0 };
    harness.push({ id: 'new', time: 120 }, old, old, old);
    expect(values(harness)).toEqual(['new', 'old']);
  });
});

describe.each([
  ['tumbling', tumbling(10)],
  ['session', session(5)],
])('allowedLateness of %s windows', (_, windows) => {
  const totals = (allowedLateness) => (input) => timed(input).window(windows, { allowedLateness }).reduce(plus);

  test('when it is raised, a window that has been dropped does not fire again with a part of its elements', async () => {
    const harness = await upgraded(totals(0), [1, 2, 21], totals(100));
    await Promise.all([harness.push(3, 41, 22), harness.end()]);
    expect([values(harness), harness.metrics.lateRecords]).toEqual([[21, 43, 41], 1]);
  });

  test('when it is lowered, a window that has fired does not fire again', async () => {
    const harness = await upgraded(totals(100), [1, 2, 21], totals(0));
    await Promise.all([harness.push(3), harness.end()]);
    expect([values(harness), harness.metrics.lateRecords]).toEqual([[21], 1]);
  });
});
