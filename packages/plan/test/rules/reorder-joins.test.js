import { NUMBER, STRING } from '@threadfold/ir';
import { expect, test } from 'vitest';
import { orders, reordered, shops, table } from '../plans.js';

const cities = () => table('cities', { name: STRING, tax: NUMBER }, { rows: 50 }).keyBy((city) => city.name);
const sales = ({ type, shopRows = 1000 } = {}) =>
  orders()
    .keyBy((order) => order.shop)
    .join(
      shops({ rows: shopRows }).keyBy((shop) => shop.id),
      type,
    );
const merged = (join = sales()) => join.map(([, [order, shop]]) => ({ ...order, ...shop }));
const byCity = (rows) => rows.keyBy((row) => row.city);

test('a join moves to the smaller table that its key comes from', () => {
  expect(reordered(byCity(merged()).join(cities()))).toMatchInlineSnapshot(`
    "
    map [r[1][1][1], [{ ...r[1][0], ...r[1][1][0] }, r[1][1][2]]]
      inner join
        exchange by hash
          keyBy
            orders
        exchange by hash
          map [r[1][0][0], [r[1][0][1], r[0], r[1][1]]]
            inner join
              exchange by hash
                map [r[1].city, r]
                  keyBy
                    shops
              exchange by hash
                keyBy
                  cities
    "
  `);
});

test('a filter between the joins stays between the same steps, and the sides keep their places', () => {
  const expensive = merged().filter((row) => row.price > row.rate);
  expect(reordered(cities().join(byCity(expensive)))).toMatchInlineSnapshot(`
    "
    map [r[1][1][1], [r[1][1][2], { ...r[1][0], ...r[1][1][0] }]]
      filter r[1][0].price > r[1][1][0].rate
        inner join
          exchange by hash
            keyBy
              orders
          exchange by hash
            map [r[1][1][0], [r[1][1][1], r[0], r[1][0]]]
              inner join
                exchange by hash
                  keyBy
                    cities
                exchange by hash
                  map [r[1].city, r]
                    keyBy
                      shops
    "
  `);
});

test.each([
  ['its key comes from the large table', () => merged().keyBy((row) => row.note)],
  ['its key needs both tables', () => merged().keyBy((row) => row.city + row.note)],
  ['the tables are of about the same size', () => byCity(merged(sales({ shopRows: 500_000 })))],
  ['the other join is an outer join', () => byCity(merged(sales({ type: 'left' })))],
  ['the rows between the joins are cached', () => byCity(merged().cache())],
  ['a step between the joins may throw', () => byCity(merged().filter((row) => row.note.length > 1))],
  ['a step between the joins has an effect', () => byCity(merged().filter((row) => console.log(row) ?? true))],
])('a join stays where it is if %s', (_, pairs) => {
  expect(reordered(pairs().join(cities()))).toBeUndefined();
});

test('an outer join stays where it is', () => {
  expect(reordered(byCity(merged()).join(cities(), 'left'))).toBeUndefined();
});
