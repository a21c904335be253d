import { once } from 'node:events';
import { createServer } from 'node:http';
import { perWorker } from 'threadfold';
import { expect, onTestFinished, test } from 'vitest';
import { agreement, failsWith, integers, sequence } from '../support/arrays.js';
import { testContext } from '../support/context.js';

const sc = testContext();
const agrees = agreement(sc);

/** A service on loopback. `answer` gets the number that was asked for, how often it was before, and the response. */
async function serve(answer) {
  const requests = [];
  const server = createServer((request, response) => {
    const n = Number(request.url.slice(1));
    const before = requests.filter((earlier) => earlier.n === n).length;
    requests.push({ n, at: performance.now() });
    answer(n, before, response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const base = `http://127.0.0.1:${server.address().port}`;
  const ask = async (n, { signal }) => {
    const response = await fetch(`${base}/${n}`, { signal });
    const text = await response.text();
    if (!response.ok) throw Object.assign(new Error(`status ${response.status}`), { response });
    return Number(text);
  };
  return { ask, requests, timesOf: (n) => requests.filter((request) => request.n === n).map(({ at }) => at) };
}

const doubled = (n, response) => response.end(String(2 * n));
const evens = (count) => sequence(0, count).map((n) => 2 * n);

test('mapBatches gives the results of each list, in order', () =>
  agrees(
    integers,
    (rdd) => rdd.mapBatches(async (list) => list.filter((n) => n % 3), { size: 2 }),
    (all) => all.filter((n) => n % 3),
  ));

test('only the last list of a partition is short, and results may be promises', async () => {
  const lengths = sc.range(0, 40_000, 1, 1).mapBatches((list) => [Promise.resolve(list.length)], { size: 7000 });
  expect(await lengths.collect()).toEqual([7000, 7000, 7000, 7000, 7000, 5000]);
  await failsWith('NOT_ITERABLE', /mapBatches at .* returned undefined/, () =>
    sc
      .range(0, 3)
      .mapBatches(async () => {}, { onError: 'skip', retries: 2 })
      .count(),
  );
});

test('failures are retried after ever longer waits, and no other call is repeated', async () => {
  const { ask, requests, timesOf } = await serve((n, before, response) =>
    n % 5 === 0 && before < 3 ? response.writeHead(500).end() : doubled(n, response),
  );
  expect(await sc.range(0, 20).mapAsync(ask, { retries: 3, retryDelay: 20 }).collect()).toEqual(evens(20));
  expect(requests).toHaveLength(20 + 4 * 3);
  const times = timesOf(5);
  for (const n of [0, 1, 2]) expect(times[n + 1] - times[n]).toBeGreaterThan(18 * 2 ** n);
});

test('a call that has had its retries fails the job with its own error, and is not made again', async () => {
  const { ask, timesOf } = await serve((n, _, response) =>
    n === 3 ? response.writeHead(503).end() : doubled(n, response),
  );
  const error = await failsWith('TASK_FAILED', /status 503/, () =>
    sc.range(0, 6).mapAsync(ask, { retries: 2, retryDelay: 1 }).count(),
  );
  expect([error.cause.message, timesOf(3).length]).toEqual(['status 503', 3]);
});

test('a server that throttles is left alone for as long as it asks', async () => {
  const { ask, timesOf } = await serve((n, before, response) =>
    before === 0 ? response.writeHead(429, { 'retry-after': '0.3' }).end() : doubled(n, response),
  );
  expect(await sc.range(0, 2).mapAsync(ask, { retries: 1, retryDelay: 0 }).collect()).toEqual([0, 2]);
  expect(timesOf(1)[1] - timesOf(1)[0]).toBeGreaterThan(290);
});

test('a call that stalls is aborted and made again', async () => {
  const hangUps = [];
  const { ask } = await serve((n, before, response) =>
    n === 1 && before === 0 ? hangUps.push(once(response, 'close')) : doubled(n, response),
  );
  expect(await sc.range(0, 4).mapAsync(ask, { timeout: '1s', retries: 20, retryDelay: 0 }).collect()).toEqual(evens(4));
  expect(await Promise.all(hangUps)).toHaveLength(1);
});

test('a timeout ends a call that ignores its signal', async () => {
  const stuck = sc.range(0, 3).mapAsync((n) => (n === 1 ? new Promise(() => {}) : n), { timeout: 30, retries: 0 });
  await failsWith('TASK_FAILED', /TimeoutError: A call of mapAsync at .*services.* timeout of 30 ms/, () =>
    stuck.count(),
  );
});

test('a failure aborts the other calls of its task', async () => {
  const waiting = sc
    .range(0, 4, 1, 1)
    .mapAsync((n, { signal }) =>
      n === 0
        ? Promise.reject(new Error('first'))
        : new Promise((_, reject) => signal.addEventListener('abort', reject)),
    );
  await failsWith('TASK_FAILED', /first/, () => waiting.count());
});

test.each([1, 2, 9])(
  'in %i partitions, the rate limit holds for all tasks together, retries included',
  async (partitions) => {
    const { ask, requests } = await serve((n, before, response) =>
      n % 4 === 0 && before === 0 ? response.writeHead(500).end() : doubled(n, response),
    );
    const stamped = async (n, call) => [Date.now(), await ask(n, call)];
    const results = await sc
      .range(0, 48, 1, partitions)
      .mapAsync(stamped, { rateLimit: 100, retries: 1, retryDelay: 0 })
      .collect();
    expect([results.map(([, n]) => n), requests.length]).toEqual([evens(48), 60]);
    // Of the 60 turns, the 12 that failed left no time. At least 47 whole intervals lie between the others.
    const times = results.map(([time]) => time);
    expect(Math.max(...times) - Math.min(...times)).toBeGreaterThan(400);
  },
);

test.each([
  ['a concurrency', { concurrency: 60 }],
  ['a rate limit alone', { rateLimit: 500 }],
])('with %s, one partition has all its calls in flight at once', async (_, options) => {
  const waiting = [];
  const { ask } = await serve((n, _, response) => {
    if (waiting.push(() => doubled(n, response)) === 60) for (const reply of waiting) reply();
  });
  expect(await sc.range(0, 60, 1, 1).mapAsync(ask, options).collect()).toEqual(evens(60));
});

test('one slow call does not hold up the calls after it', async () => {
  let first;
  const { ask } = await serve((n, _, response) => {
    if (n === 0) first = response;
    else doubled(n, response);
    if (n === 199) doubled(0, first);
  });
  expect(await sc.range(0, 200, 1, 1).mapAsync(ask, { concurrency: 2 }).collect()).toEqual(evens(200));
});

test('no more calls than the concurrency are in flight', async () => {
  const state = perWorker(() => ({ now: 0 }));
  const counted = async () => {
    const now = ++state.value.now;
    await new Promise((resolve) => setTimeout(resolve, 1));
    state.value.now--;
    return [now];
  };
  expect(await sc.range(0, 200, 1, 1).mapBatches(counted, { size: 5, concurrency: 3 }).max()).toBe(3);
});

test("a helper's optional second parameter stays undefined unless the options ask for a call", async () => {
  const greet = async (name, greeting = 'hello') => `${greeting} ${name}`;
  expect(await sc.parallelize(['a']).mapAsync(greet, { concurrency: 2 }).collect()).toEqual(['hello a']);
});

test.each([
  { retries: -1 },
  { timeout: 0 },
  { timeout: '30d' },
  { rateLimit: 0 },
  { size: 0 },
  { retry: 3 },
  { onError: 'ignore' },
])('%o is refused at the call', (options) =>
  failsWith('INVALID_ARGUMENT', /mapBatches at /, () => sc.range(0, 1).mapBatches((list) => list, options)),
);
