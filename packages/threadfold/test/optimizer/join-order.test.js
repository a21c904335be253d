// Joins are reordered with `optimize: false` too, so these tests compare with nested loops over arrays.
import fc from 'fast-check';
import { Context } from 'threadfold';
import { afterAll, describe, expect, test, vi } from 'vitest';

vi.stubEnv('THREADFOLD_OPTIMIZE_AFTER', '0');
const [sc, plain] = [true, false].map((optimize) => new Context({ workers: 2, maxTaskAttempts: 1, optimize }));
afterAll(() => Promise.all([sc.stop(), plain.stop()]));

const rows = (length, make) => Array.from({ length }, (_, n) => make(n));
const TABLES = {
  // Some sales have no shop, some shops no city, and some cities no region.
  sales: rows(900, (n) => ({ sale: n, shopId: (n * 7) % 64, productId: n % 23, price: (n % 97) / 7 })),
  shops: rows(60, (n) => ({ shop: n, cityName: `city ${n % 14}`, note: n % 5 ? 'open' : null })),
  products: rows(22, (n) => ({ product: n, weight: n % 4 })),
  cities: rows(12, (n) => ({ city: `city ${n}`, regionId: n % 4 })),
  regions: rows(3, (n) => ({ region: n, tax: n + 1 })),
};
const KEYS = {
  shops: [(row) => row.shopId, (shop) => shop.shop],
  products: [(row) => row.productId, (product) => product.product],
  cities: [(row) => row.cityName, (city) => city.city],
  regions: [(row) => row.regionId, (region) => region.region],
};
const merge = ([, [left, right]]) => ({ ...left, ...right });
const isEvenSale = (row) => (row.sale + row.shop) % 2 === 0;

function chain(context, links, partitions = 3) {
  const open = (name) => context.parallelize(TABLES[name], partitions);
  return links.reduce((joined, { name, isSwapped, isFiltered }) => {
    const [own, other] = [joined.keyBy(KEYS[name][0]), open(name).keyBy(KEYS[name][1])];
    const merged = (isSwapped ? other.join(own) : own.join(other)).map(merge);
    return isFiltered ? merged.filter(isEvenSale) : merged;
  }, open('sales'));
}

function nestedLoops(links) {
  return links.reduce((joined, { name, isFiltered }) => {
    const [own, other] = KEYS[name];
    const merged = joined.flatMap((a) => TABLES[name].filter((b) => own(a) === other(b)).map((b) => ({ ...a, ...b })));
    return isFiltered ? merged.filter(isEvenSale) : merged;
  }, TABLES.sales);
}

async function observed(context, action) {
  const rules = [];
  const stop = context.on('stageStart', (stage) => rules.push(...(stage.rules ?? [])));
  return { result: await action().finally(stop), isReordered: rules.includes('reorder-joins') };
}

const named = (...names) => names.map((name) => ({ name }));
const SNOWFLAKE = named('shops', 'cities', 'regions');

test('a reordered chain has the rows of nested loops, and sums that round alike without the rules', async () => {
  const flags = fc.record({ isSwapped: fc.boolean(), isFiltered: fc.boolean() });
  const chains = fc
    .tuple(fc.array(flags, { minLength: 4, maxLength: 4 }), fc.nat(3))
    .map(([each, at]) => SNOWFLAKE.toSpliced(at, 0, { name: 'products' }).map((link, n) => ({ ...link, ...each[n] })));
  let reorderings = 0;
  await fc.assert(
    fc.asyncProperty(chains, fc.integer({ min: 1, max: 5 }), async (links, partitions) => {
      const totals = (context) =>
        chain(context, links, partitions)
          .map((row) => [`${row.sale} ${row.city} ${row.region} ${row.product}`, row.tax * row.weight])
          .reduceByKey((a, b) => a + b)
          .collect();
      const expected = nestedLoops(links).map((row) => [
        `${row.sale} ${row.city} ${row.region} ${row.product}`,
        row.tax * row.weight,
      ]);
      const { result, isReordered } = await observed(sc, () => totals(sc));
      reorderings += Number(isReordered);
      expect(new Map(result)).toEqual(new Map(expected));
      expect(await totals(plain)).toEqual(result);

      const sum = (context) =>
        chain(context, links, partitions)
          .filter((row) => row.tax > 1 && row.price < 11)
          .map((row) => row.price * row.tax)
          .sum();
      expect(await sum(sc)).toBe(await sum(plain));
    }),
    { numRuns: 25 },
  );
  expect(reorderings).toBeGreaterThan(10);
});

test('the key of a moved join is still in its pairs', async () => {
  const pairs = chain(sc, named('shops'))
    .keyBy((row) => row.cityName)
    .join(sc.parallelize(TABLES.cities, 2).keyBy((city) => city.city));
  const { result, isReordered } = await observed(sc, () => pairs.map(([key]) => key.length).sum());
  expect(isReordered).toBe(true);
  expect(result).toBe(nestedLoops(named('shops', 'cities')).reduce((sum, row) => sum + row.city.length, 0));
});

test('an action that observes the order gets the order as written, also after one that did not', async () => {
  const joined = chain(sc, SNOWFLAKE);
  expect((await observed(sc, () => joined.count())).isReordered).toBe(true);
  expect(await joined.glom().collect()).toEqual(await chain(plain, SNOWFLAKE).glom().collect());
});

test('a cache that is asked for later is filled', async () => {
  const withShops = chain(sc, named('shops'));
  const joined = withShops
    .keyBy((row) => row.cityName)
    .join(sc.parallelize(TABLES.cities, 2).keyBy((city) => city.city));
  const first = await observed(sc, () => joined.count());
  withShops.cache();
  expect([first, await observed(sc, () => joined.count())]).toEqual([
    { result: first.result, isReordered: true },
    { result: first.result, isReordered: false },
  ]);
});

describe('a chain stays as written', () => {
  const thenCities = (joined, cities = TABLES.cities) =>
    joined.keyBy((row) => row.cityName).join(sc.parallelize(cities, 1).keyBy((city) => city.city));

  test('if the small table repeats its keys', async () => {
    const repeated = rows(4, () => TABLES.cities.slice(0, 3)).flat();
    const { result, isReordered } = await observed(sc, () => thenCities(chain(sc, named('shops')), repeated).count());
    expect(isReordered).toBe(false);
    expect(result).toBe(4 * nestedLoops(named('shops')).filter((row) => row.shop % 14 < 3).length);
  });

  test('if a step would throw on a row that the last join drops', async () => {
    const failing = chain(sc, named('shops')).filter((row) => row.shop !== 55 || row.note.length > 0);
    await expect(thenCities(failing).count()).rejects.toThrow(/Cannot read properties of null/);
  });

  test('if a step counts its calls', async () => {
    const calls = sc.accumulator(0);
    await thenCities(chain(sc, named('shops')).filter(() => calls.add(1) ?? true)).count();
    expect(calls.value).toBe(nestedLoops(named('shops')).length);
  });
});
