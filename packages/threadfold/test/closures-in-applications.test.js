import { appendFileSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import { Context, perWorker } from 'threadfold';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { testContext, testFolder } from './support/context.js';

const sc = testContext();
const numbers = sc.parallelize([1, 2, 6], 2);

async function warningsOf(action) {
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  try {
    await action();
    return write.mock.calls.map(([text]) => text);
  } finally {
    write.mockRestore();
  }
}

describe('this', () => {
  class Base {
    get twice() {
      return 2 * this.rate;
    }
  }

  class Job extends Base {
    #offset = 100;
    sc = sc;
    field = (n) => n * this.rate;

    constructor(rate) {
      super();
      this.rate = rate;
    }

    #shift(n) {
      return n + this.#offset;
    }

    scale(n) {
      return this.#shift(n * this.twice);
    }

    mapper() {
      return (n) => n * this.rate;
    }

    run(fn = (n) => this.scale(n)) {
      return this.sc.parallelize([1, 2]).map(fn).collect();
    }
  }

  test('reaches methods, getters and private members, though the object holds the context', async () => {
    expect(await new Job(3).run()).toEqual([106, 112]);
  });

  test('is that of the object which made the function, whichever hands it over', async () => {
    const [three, five] = [new Job(3), new Job(5)];
    three.field = five.field;
    expect([await three.run(five.mapper()), await three.run(three.field)]).toEqual([
      [5, 10],
      [5, 10],
    ]);
  });

  test('may be bound', async () => {
    const job = new Job(1);
    expect(await job.run(job.scale.bind(job))).toEqual([102, 104]);
  });

  test('is found without running the function', async () => {
    const file = join(testFolder(), 'calls');
    const job = {
      file,
      make() {
        return async ({ a: [b] }) => appendFileSync(this.file, `${b}`);
      },
    };
    await sc
      .parallelize([{ a: [7] }])
      .mapAsync(job.make())
      .count();
    expect(readFileSync(file, 'utf8')).toBe('7');
  });

  test('is refused by the member that cannot travel', () => {
    const job = {
      sc,
      run() {
        return numbers.map(() => this.sc);
      },
    };
    expect(() => job.run()).toThrow(/'this.sc' exists only on the driver/);
  });
});

describe('of an object that cannot travel whole', () => {
  const config = { ready: Promise.resolve(), tax: { rate: 2, loaded: new WeakSet() }, seen: [] };
  const rateOf = ({ tax }) => tax.rate;

  test.each([
    ['a member', (n) => n * config.tax?.rate],
    [
      'a destructured one',
      (n) => {
        const {
          tax: { rate },
        } = config;
        return n * rate;
      },
    ],
    ['one that a helper reads', (n) => n * rateOf(config)],
  ])('%s travels', async (_name, fn) => {
    expect(await numbers.map(fn).collect()).toEqual([2, 4, 12]);
  });

  test('two functions share a member', async () => {
    const last = () => config.seen.at(-1);
    await warningsOf(async () =>
      expect(await numbers.map((n) => config.seen.push(n) && last()).collect()).toEqual([1, 2, 6]),
    );
  });

  test('a use that may need any member is refused', () => {
    expect(() => numbers.map((n) => config[n])).toThrow(/'config.ready' is an instance of Promise.*perWorker/);
  });
});

test('a method that changes its captured object draws the warning', async () => {
  const ids = {
    n: 0,
    next() {
      return this.step();
    },
    step() {
      return this.n++;
    },
    peek() {
      return this.n;
    },
  };
  const warnings = await warningsOf(() => [numbers.map(() => ids.next()), numbers.map(() => ids.peek())]);
  expect(warnings).toEqual([expect.stringMatching(/changes 'ids' with `ids.next\(\)`/)]);
});

test.runIf(isBuiltin('node:sqlite'))('a module that has only a prefixed name travels by reference', async () => {
  const { DatabaseSync } = process.getBuiltinModule('node:sqlite');
  const doubled = numbers.map((n) => new DatabaseSync(':memory:').prepare('SELECT 2 * ? AS n').get(n).n);
  expect(await doubled.collect()).toEqual([2, 4, 12]);
});

test('a lazily built table is pointed to perWorker', () => {
  let table;
  const get = () => (table ??= new Map());
  expect(() => numbers.map((n) => get().get(n))).toThrow(/'table'.*perWorker/);
});

test('a callback that expects an index is warned, and one with an optional parameter is not', async () => {
  const pad = (n, width) => String(n).padStart(width ?? 2);
  const warnings = await warningsOf(() => [numbers.filter((_n, i) => i > 0), numbers.map(parseInt), numbers.map(pad)]);
  expect(warnings).toEqual([expect.stringMatching(/filter at .*'i'.*zipWithIndex/)]);
});

test('a helper with the name of a global is not taken for it', async () => {
  // biome-ignore lint/suspicious/noShadowRestrictedNames: that is the case
  const String = (a, b) => Object.assign(a, { n: a.n + b.n });
  const shared = numbers.mapPartitions(() => {
    const one = { n: 1 };
    return [
      ['a', one],
      ['b', one],
      ['a', one],
      ['b', one],
    ];
  });
  expect(await shared.reduceByKey((a, b) => String(a, b)).collectAsMap()).toEqual(
    new Map([
      ['a', { n: 4 }],
      ['b', { n: 4 }],
    ]),
  );
});

describe("an accumulator's getter follows its changes", () => {
  const empty = () => ({
    sum: 0,
    n: 0,
    get mean() {
      return this.sum / this.n;
    },
  });
  const add = (a, n) => Object.assign(a, { sum: a.sum + n, n: a.n + 1 });
  const merge = (a, b) => Object.assign(a, { sum: a.sum + b.sum, n: a.n + b.n });
  const mean = { createAccumulator: () => empty(), add: (n, a) => add(a, n), merge, getResult: (a) => a.mean };
  const pairs = numbers.keyBy(() => 'k');

  test.each([
    ['aggregate', async () => (await numbers.aggregate(empty(), add, merge)).mean],
    ['aggregateByKey', async () => (await pairs.aggregateByKey(empty(), add, merge).values().first()).mean],
    ['an aggregator', () => pairs.aggregateByKey(mean).values().first()],
    [
      'a stream',
      async () =>
        (
          await sc
            .stream([1, 2, 6])
            .keyBy(() => 'k')
            .aggregate(mean)
            .collect()
        ).at(-1).value,
    ],
  ])('in %s', async (_name, job) => {
    expect(await job()).toBe(3);
  });

  test('or there is a warning', async () => {
    const warnings = await warningsOf(() => pairs.combineByKey((n) => add(empty(), n), add, merge).count());
    expect(warnings).toEqual([expect.stringMatching(/has a getter.*class/)]);
  });
});

test('workers follow a change of the time zone', async () => {
  onTestFinished(() => vi.unstubAllEnvs());
  const hours = sc.range(0, 8, 1, 8).map(() => new Date(0).getHours());
  for (const [zone, hour] of [
    ['Asia/Tokyo', 9],
    ['America/New_York', 19],
  ]) {
    vi.stubEnv('TZ', zone);
    expect(new Set(await hours.collect())).toEqual(new Set([hour]));
  }
});

test("a stream's workers are set up, and dispose of their values when it ends", async () => {
  const file = join(testFolder(), 'log');
  const own = new Context({ workers: 1, setup: () => appendFileSync(file, 'setup ') });
  onTestFinished(() => own.stop());
  const step = perWorker(() => 10, { dispose: () => appendFileSync(file, 'dispose') });
  const sums = own
    .stream([1, 2])
    .keyBy(() => 'k')
    .reduce((a, b) => a + b * step.value);
  expect((await sums.collect()).at(-1).value).toBe(21);
  expect(readFileSync(file, 'utf8')).toBe('setup dispose');
});

test('a failure of setup fails the job, and names its line', async () => {
  const own = new Context({ workers: 1, setup: () => JSON.parse('{') });
  onTestFinished(() => own.stop());
  await expect(own.range(0, 1).count()).rejects.toThrow(/thrown at \S*closures-in-applications.test.js:\d+/);
});
