import { Context, ThreadfoldError } from 'threadfold';
import { afterAll, expect, test, vi } from 'vitest';

const sc = new Context({ workers: 2 });
const numbers = sc.parallelize([1, 2, 3, 4], 2);
afterAll(() => sc.stop());

async function failureOf(action) {
  try {
    await action();
  } catch (error) {
    return error;
  }
  throw new Error('It did not fail');
}

test('counting into an outer variable fails, naming it and pointing to accumulators', async () => {
  let n = 0;
  const error = await failureOf(() => numbers.map(() => n++));
  expect(error).toBeInstanceOf(ThreadfoldError);
  expect(error.code).toBe('CAPTURED_ASSIGNMENT');
  expect(error.message).toMatch(/closures-pitfalls\.test\.js:\d+.*'n'.*accumulator/);
});

test('pushing to an outer array warns that it is a copy, and leaves it empty', async () => {
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  const out = [];
  await numbers.map((x) => out.push(x)).count();
  const warnings = write.mock.calls.map(([text]) => text);
  write.mockRestore();
  expect(warnings).toEqual([expect.stringMatching(/'out'.*a copy on each worker/)]);
  expect(out).toEqual([]);
});

test.each([
  ['an RDD', numbers],
  ['the context', sc],
])('%s inside map fails at the call, suggesting a join or a broadcast', (_, inner) => {
  expect(() => numbers.map(() => inner)).toThrow(/'inner' exists only on the driver.*(join|broadcast)/s);
});

test('a task never sees what another task did to a captured object', async () => {
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  const seen = [];
  const sizes = sc.parallelize([1, 2, 3, 4], 4).map((x) => seen.push(x));
  write.mockRestore();
  expect([await sizes.collect(), await sizes.collect()]).toEqual([Array(4).fill(1), Array(4).fill(1)]);
});

test('instances in the input keep their class though no function mentions it', async () => {
  class Point {
    constructor(x) {
      this.x = x;
    }
    moved() {
      return new Point(this.x + 1);
    }
  }
  const points = sc.parallelize([new Point(1), new Point(2)], 2);
  expect(await points.map((point) => point.moved()).collect()).toStrictEqual([new Point(2), new Point(3)]);
});

test('instances made in one map are instances in the next, after a shuffle too', async () => {
  class Tag {}
  const tagged = numbers.map((x) => [x % 2, new Tag()]);
  const checks = tagged.groupByKey().flatMap(([, tags]) => tags.map((tag) => tag.constructor === Tag));
  expect(await checks.collect()).toEqual([true, true, true, true]);
});

test('an instance of a class declared inside the function cannot leave it, and the error says so', async () => {
  const error = await failureOf(() => numbers.map(() => new (class Local {})()).collect());
  expect(error.message).toMatch(/class Local.*outside the function/);
});

test('an instance with private fields cannot leave its worker, and the error says so', async () => {
  class Vault {
    #code = 1;
    code() {
      return this.#code;
    }
  }
  expect(await numbers.map(() => new Vault().code()).collect()).toEqual([1, 1, 1, 1]);
  const error = await failureOf(() => numbers.map(() => new Vault()).collect());
  expect(error.message).toMatch(/Vault.*private/);
});

test("the methods of input instances see each call's values", async () => {
  let rate = 1;
  class Price {
    total() {
      return rate;
    }
  }
  const totals = () => sc.parallelize([new Price()]).map((price) => price.total());
  const before = totals();
  rate = 2;
  expect([await totals().collect(), await before.collect()]).toEqual([[2], [1]]);
});

test("process.argv inside a function is the job's", async () => {
  expect(await numbers.map(() => process.argv).take(1)).toEqual([process.argv]);
});

test('a property that the job put on globalThis is refused rather than read as undefined', () => {
  vi.stubGlobal('threshold', 3);
  expect(() => numbers.filter((x) => x > globalThis.threshold)).toThrow(/'globalThis.threshold' is not set on workers/);
  vi.unstubAllGlobals();
});
