import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { failsWith, keys, sequence } from '../support/arrays.js';
import { testContext } from '../support/context.js';

const sc = testContext();

async function* slowly(records) {
  yield* records;
}

test('ingested records come back in order, as often as they are asked for', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(keys, { size: 'medium' }),
      fc.integer({ min: 1, max: 5 }),
      async (records, partitions) => {
        const rdd = await sc.ingest(slowly(records), { partitions });
        expect([await rdd.collect(), await rdd.count(), rdd.getNumPartitions()]).toEqual([
          records,
          records.length,
          partitions,
        ]);
      },
    ),
    { numRuns: 6 },
  ));

test('even a few records are dealt out evenly', async () => {
  const sizes = await (await sc.ingest(Readable.from(sequence(0, 200)), { partitions: 4 }))
    .glom()
    .map((all) => all.length)
    .collect();
  expect(Math.min(...sizes)).toBeGreaterThan(15);
});

test('each record is taken as it was when it was given, with its class', async () => {
  class Row {
    n = 0;
    get double() {
      return 2 * this.n;
    }
  }
  async function* reusing() {
    for (const row = new Row(); row.n < 500; row.n++) yield row;
  }
  expect(await (await sc.ingest(reusing())).sum((row) => row.double)).toBe(500 * 499);
});

test('much data gets more partitions', async () => {
  const rdd = await sc.ingest(slowly(sequence(0, 40).map((n) => String(n).padEnd(1e6))), { partitions: 1 });
  expect([rdd.getNumPartitions(), await rdd.map(Number).collect()]).toEqual([3, sequence(0, 40)]);
});

test("the source's error is the ingest's, and a signal ends a source that waits", async () => {
  async function* failing() {
    yield 1;
    throw new Error('cursor closed');
  }
  await expect(sc.ingest(failing())).rejects.toThrow('cursor closed');
  await expect(sc.ingest(new Readable({ read() {} }), { signal: AbortSignal.timeout(10) })).rejects.toThrow(/abort/);
  await failsWith('INVALID_ARGUMENT', /an async iterable/, () => sc.ingest('text'));
  await failsWith('NOT_SERIALIZABLE', /^ingest at /, () => sc.ingest([{ run() {} }]));
});
