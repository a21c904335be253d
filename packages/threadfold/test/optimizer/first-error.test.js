import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { testContext, testFolder } from '../support/context.js';

const folder = testFolder();

describe.each([true, false])('with optimize %s', (optimize) => {
  const sc = testContext({ optimize, maxTaskAttempts: 1 });
  const failingAt = (bad) => sc.range(0, 9000, 1, 1).map((n) => (n === bad ? n.missing.field : n));

  test.each([2, 30, 8000])('an unwritable record is reported before record %i, on which a step throws', async (bad) => {
    const saved = failingAt(bad)
      .map((n) => ({ ratio: 1 / (n - bad + 1) }))
      .saveAsJsonFile(join(folder, `${optimize}-${bad}`));
    await expect(saved).rejects.toMatchObject({ code: 'UNWRITABLE_VALUE' });
  });

  test.each([2, 30, 8000])('a later step gets every record before record %i, and then its error', async (bad) => {
    const reading = (wanted) =>
      failingAt(bad)
        .mapPartitions((records) => {
          for (const n of records) if (n === wanted) return [n];
          return [];
        })
        .collect();
    expect(await reading(bad - 1)).toEqual([bad - 1]);
    await expect(reading(bad + 1)).rejects.toThrow("reading 'field'");
  });
});
