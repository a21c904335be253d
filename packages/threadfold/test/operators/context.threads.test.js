import { availableParallelism } from 'node:os';
import { Context, parallelize, range } from 'threadfold';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { failsWith } from '../support/arrays.js';

beforeEach(() => vi.stubEnv('THREADFOLD_MASTER', ''));
afterEach(() => vi.unstubAllEnvs());

async function using(options, variables, work) {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(`THREADFOLD_${name}`, value);
  const sc = new Context(options);
  try {
    return await work(sc);
  } finally {
    await sc.stop();
  }
}

test.each([
  [{}, {}, availableParallelism()],
  [{ workers: 3 }, {}, 3],
  [{ master: 'local' }, {}, 1],
  [{ master: 'local[3]' }, {}, 3],
  [{ master: 'local[*]' }, {}, availableParallelism()],
  [{}, { WORKERS: '3' }, 3],
  [{}, { MASTER: 'local[3]' }, 3],
  [{ workers: 1 }, { WORKERS: '3' }, 1],
  [{ workers: 1 }, { MASTER: 'local[3]' }, 1],
  [{ master: 'local[1]' }, { WORKERS: '3' }, 1],
])('%j with the variables %j has %i workers', async (options, variables, workers) => {
  expect(await using(options, variables, (sc) => sc.defaultParallelism)).toBe(workers);
});

test('code beats a variable, which beats the default', async () => {
  const nameOf = (sc) => sc.appName;
  expect(await using({}, {}, nameOf)).toBe('threadfold');
  expect(await using({}, { APP_NAME: 'outer' }, nameOf)).toBe('outer');
  expect(await using({ appName: 'inner' }, { APP_NAME: 'outer' }, nameOf)).toBe('inner');
});

test('maxTaskAttempts bounds the retries', () =>
  using({ workers: 1 }, { MAX_TASK_ATTEMPTS: '2' }, async (sc) => {
    await expect(
      sc
        .range(1)
        .map((n) => n.a.b)
        .count(),
    ).rejects.toMatchObject({ attempts: 2 });
    expect(sc.lastJob.stages[0].failedAttempts).toBe(2);
  }));

test.each([
  [{ workers: 0 }, {}, /workers option/],
  [{ worker: 2 }, {}, /no option 'worker'/],
  [{ master: 'localhost' }, {}, /master option/],
  [{ memory: 512 }, {}, /in bytes/],
  [{ memory: 'lots' }, {}, /memory option/],
  [{ checkReducers: true }, {}, /'warn', 'error' or 'off'/],
  [{}, { WORKERS: 'two' }, /THREADFOLD_WORKERS/],
])('%j with the variables %j is refused', (options, variables, message) =>
  failsWith('INVALID_ARGUMENT', message, () => using(options, variables, () => {})),
);

test('a stopped context refuses actions', async () => {
  const rdd = await using({ workers: 1 }, {}, (sc) => sc.range(3));
  await failsWith('CONTEXT_STOPPED', /stopped/, () => rdd.count());
});

test('top-level sources share a context, which is not one of the user', async () => {
  expect(await parallelize([7]).union(range(2)).collect()).toEqual([7, 0, 1]);
  await failsWith('CONTEXT_MISMATCH', /two contexts/, () =>
    using({ workers: 1 }, {}, (sc) => sc.range(1).union(range(1))),
  );
});
