import fc from 'fast-check';
import { expect, test } from 'vitest';
import { freshPath } from '../../../io/test/support.ts';
import { grouped } from '../support/arrays.js';
import { testContext } from '../support/context.js';

const sc = testContext();
const COLUMNS = {
  number: fc.oneof(fc.integer({ min: -3, max: 3 }), fc.constant(0.5)),
  bigint: fc.bigInt({ min: -2n, max: 2n }),
  string: fc.constantFrom('', 'a', 'é', 'b'.repeat(20)),
  boolean: fc.boolean(),
  date: fc.integer({ min: -2, max: 2 }).map((day) => new Date(day * 864e5)),
};

function plainDescription(records, name) {
  const values = records.map((record) => record[name]).filter((value) => value !== null && value !== undefined);
  const sorted = values.toSorted((a, b) => Number(a > b) - Number(a < b));
  const counts = [...grouped(values.map((value) => [value, 1]))].map(([value, ones]) => ({
    value,
    count: ones.length,
  }));
  const hasMean = values.length > 0 && (name === 'number' || name === 'bigint');
  return {
    name,
    type: values.length > 0 ? name : 'null',
    nulls: records.length - values.length,
    distinct: counts.length,
    min: sorted[0] ?? null,
    max: sorted.at(-1) ?? null,
    mean: hasMean ? values.reduce((sum, value) => sum + Number(value), 0) / values.length : null,
    top: counts.sort((a, b) => b.count - a.count).slice(0, 5),
  };
}

test('describe agrees with plain arrays, however the records are partitioned, and whichever properties they lack', async () => {
  const model = Object.fromEntries(Object.entries(COLUMNS).map(([name, values]) => [name, fc.option(values)]));
  const records = fc
    .boolean()
    .chain((areUneven) =>
      fc.array(fc.record(model, { noNullPrototype: true, ...(areUneven && { requiredKeys: [] }) }), { size: 'medium' }),
    );
  await fc.assert(
    fc.asyncProperty(records, fc.integer({ min: 1, max: 12 }), async (rows, partitions) => {
      const names = [...new Set(rows.flatMap(Object.keys))];
      expect(await sc.parallelize(rows, partitions).describe()).toEqual(
        names.map((name) => plainDescription(rows, name)),
      );
    }),
    { numRuns: 40 },
  );
});

test('among many distinct values, it finds the frequent ones and lists no others, in one pass', async () => {
  const path = freshPath();
  await sc
    .range(0, 200_000, 1, 5)
    .map((n) => ({ id: n, name: n % 10 === 3 ? 'common' : n % 100 === 0 ? 'rarer' : `n${n}` }))
    .saveAsParquetFile(path);
  const [id, name] = await sc.parquetFile(path).describe({ details: true });
  expect(sc.lastJob.stages).toHaveLength(1);
  expect([id.top, id.mean, name.top]).toEqual([
    [],
    99_999.5,
    [
      { value: 'common', count: 20_000 },
      { value: 'rarer', count: 2000 },
    ],
  ]);
  expect(id.distinct / 200_000).toBeCloseTo(1, 1);
  for (const count of id.details.histogram) expect(count / 20_000).toBeCloseTo(1, 1);
});

test('it names the types of nested and mixed columns, and takes records that are not objects', async () => {
  const records = [
    {
      tags: ['a', 1],
      at: { x: 1 },
      any: 1,
      raw: Uint8Array.of(1),
      byId: Object.fromEntries(Array.from({ length: 99 }, (_, n) => [`k${n}`, n])),
    },
    { tags: null, at: { x: 2, 'a b': new Set() }, any: 'one', raw: Uint8Array.of(1), byId: {} },
  ];
  const columns = await sc.parallelize(records, 2).describe({ details: true });
  expect(columns.map(({ type, distinct, min, details }) => [type, distinct, min, details.typeScript])).toEqual([
    ['array', 1, null, 'Array<number | string> | null'],
    ['object', 2, null, '{ x: number; "a b"?: Set<unknown> }'],
    ['mixed', 2, null, 'number | string'],
    ['bytes', 1, null, 'Uint8Array'],
    ['object', 2, null, 'Record<string, number>'],
  ]);
  expect(await sc.parallelize([1, NaN, Infinity]).describe()).toMatchObject([
    { name: 'value', min: 1, max: Infinity, mean: NaN },
  ]);
  expect((await sc.parallelize([['a', 1]]).describe()).map(({ name }) => name)).toEqual(['0', '1']);
  expect(await sc.emptyRDD().describe()).toEqual([]);
});

test('the mean of many large numbers keeps their last digit', async () => {
  const [{ mean }] = await sc
    .range(0, 300_000)
    .map(() => 1_700_000_000_001)
    .describe();
  expect(mean).toBeCloseTo(1_700_000_000_001, 2);
});
