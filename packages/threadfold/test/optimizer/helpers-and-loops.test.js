// Lambdas whose IR could leave out, or misplace, a part of what they do.
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { testContext, testFolder } from '../support/context.js';

const sc = testContext();
const path = join(testFolder(), 'rows');
const ROWS = Array.from({ length: 10_000 }, (_, id) => ({ id, name: `n${id % 3}`, count: id % 7 }));
const RATES = { tax: 2 };
const groups = () => sc.parallelize(ROWS, 2).groupBy((row) => row.id % 2);

beforeAll(() => sc.parallelize(ROWS, 2).saveAsParquetFile(path));

function ratesFor(row) {
  if (row.name === undefined) throw new Error('The row has no name.');
  return RATES;
}
function roundingFor(row) {
  if (row.name === undefined) throw new Error('The row has no name.');
  return Math.floor;
}
const label = (strings, row) => strings[0] + row.name;
function thrice(n) {
  const slots = Array(3);
  let total = 0;
  for (let i = 0; i < slots.length; i++) total += n;
  return total;
}

test.each([
  ['a helper that checks a row and gives a captured object', (row) => ratesFor(row).tax * row.count > 6],
  ['a helper that checks a row and gives a function of Math', (row) => roundingFor(row)(row.count / 2) > 1],
  ['a tagged template', (row) => label`row ${row}` === 'row n1'],
  ['a counting loop over an array with holes', (row) => thrice(row.count) > 9],
])('%s selects the rows that it does in an array', async (_, isWanted) => {
  const expected = ROWS.filter(isWanted).length;
  expect(await sc.parquetFile(path).filter(isWanted).count()).toBe(expected);
  const counts = groups().mapValues((rows) => rows.filter(isWanted).length);
  expect(await counts.values().sum()).toBe(expected);
});

test('an error in the argument of a helper that gives a captured object is not lost', async () => {
  const ratesOf = (_region) => RATES;
  const counts = groups().mapValues((rows) => rows.filter((row) => ratesOf(row.place.region).tax > 1).length);
  await expect(counts.collect()).rejects.toThrow("reading 'region'");
});

test('a string that grows under 26 conditions is compiled without doubling its code at each', async () => {
  const fields = [...'abcdefghijklmnopqrstuvwxyz'];
  const rows = ROWS.map(({ id }) =>
    Object.fromEntries(fields.map((name, n) => [name, (id >> (n % 9)) & 1 ? 'x' : ''])),
  );
  const emptyFieldsOf = (row) => {
    let text = '';
    for (const name of fields) if (row[name] === '') text += `${name};`;
    return text;
  };
  expect(await sc.parallelize(rows, 1).map(emptyFieldsOf).collect()).toEqual(rows.map(emptyFieldsOf));
});

test('a look-up in a long array is compiled', async () => {
  const ranks = Array.from({ length: 70_000 }, (_, n) => n % 7);
  const ranked = sc.parallelize(ROWS, 1).map((row) => ranks[row.id]);
  expect(await ranked.collect()).toEqual(ranks.slice(0, ROWS.length));
  expect(await ranked.explain({ analyze: true })).toContain('[compiled]');
});
