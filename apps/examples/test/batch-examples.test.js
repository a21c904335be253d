import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, expect, test } from 'vitest';

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const folder = mkdtempSync(join(tmpdir(), 'threadfold-examples-'));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

function file(name, lines) {
  writeFileSync(join(folder, name), lines.join('\n'));
  return name;
}

/** What the example prints, and the cells of its tables' rows. A reducer that breaks a law fails it. */
function run(example, ...args) {
  const command = [pathOf('../../../dist/cli.js'), 'submit', '--workers', '2', pathOf(`../src/${example}.ts`), ...args];
  const env = { ...process.env, THREADFOLD_CHECK_REDUCERS: 'error' };
  const text = execFileSync(process.execPath, command, { cwd: folder, env, encoding: 'utf8', stdio: 'pipe' });
  const lines = text.split('\n');
  const rows = lines.filter(
    (line, n) => line.startsWith('  ') && ![line, lines[n + 1]].some((each) => /^ +-[- ]*$/.test(each)),
  );
  return { text, rows: rows.map((row) => row.trim().split(/ {3,}/)) };
}

const WAYS = ['reduceByKey', 'foldByKey', 'aggregateByKey', 'combineByKey'];
const ratings = file('ratings.csv', [
  'userId,movieId,rating,timestamp',
  ...['1,7,1,0', '1,8,2,0', '1,9,5,0'],
  ...Array.from({ length: 50 }, () => ['2,7,3,0', '2,8,4.5,0']).flat(),
]);

test('sum-min-max reduces five numbers', () => {
  expect(run('sum-min-max').text).toBe('sum 677\nmin 14\nmax 455\n');
});

test('sum-per-key gives the same sums four ways', () => {
  expect(run('sum-per-key').rows).toEqual(WAYS.map((way) => [way, '10', '7', '4']));
});

test('word-count ignores case and punctuation', () => {
  expect(run('word-count').rows[0]).toEqual(['the', '5']);
  expect(run('word-count', file('words.txt', ["Été, l'été;", 'été!'])).rows).toEqual([
    ['été', '2'],
    ["l'été", '1'],
  ]);
});

test('mean-ratings gives the same means every way, and shows the mean of means to be wrong', () => {
  const { text, rows } = run('mean-ratings', ratings);
  expect(text).not.toMatch('synthetic');
  expect(rows.slice(0, 5).map((row) => row.slice(0, 3))).toEqual(
    [...WAYS, 'groupByKey'].map((way) => [way, '2', '2.67']),
  );
  expect(rows[4][3]).toBe('103');
  expect(rows.slice(5)).toEqual([
    ['(a + b) / 2', '4.6875', expect.stringMatching(/^not associative/)],
    ['(sum, count)', '3.5', 'associative'],
  ]);
});

test('mean-ratings without a file says that its sample is synthetic', () => {
  const { text, rows } = run('mean-ratings');
  expect(text).toMatch('synthetic');
  expect(rows.slice(0, 5).map((row) => row.slice(1, 3))).toEqual(Array(5).fill(['1,000', rows[0][2]]));
});

test('top-movies joins titles, and leaves out movies with few ratings', () => {
  file('movies.csv', ['movieId,title', '7,Seven', '8,"Eight, The"', '9,Nine']);
  expect(run('top-movies', ratings).rows).toEqual([
    ['Eight, The', '4.45', '51'],
    ['Seven', '2.96', '51'],
  ]);
  expect(run('top-movies').rows).toHaveLength(10);
});

test('median-per-key handles odd and even counts', () => {
  expect(run('median-per-key', ratings).rows).toEqual([
    ['1', '3', '2.00'],
    ['2', '100', '3.75'],
  ]);
});

test('page-rank solves a graph with a dead end', () => {
  // With b = 1 - a, the equation a = 0.15 / 2 + 0.85 b / 2 gives a = 0.5 / 1.425.
  expect(run('page-rank', file('links.txt', ['# from to', 'a b', 'a b'])).rows).toEqual([
    ['b', '0.6491'],
    ['a', '0.3509'],
  ]);
  const { text, rows } = run('page-rank');
  expect([text, rows[0][0]]).toEqual([expect.stringMatching('synthetic'), 'page-0']);
});

test('k-means finds the centres', () => {
  const points = file('points.csv', ['x,y', '0,0', '10,10', '2,0', '10,14', '1,3']);
  expect(run('k-means', points, '2').rows).toEqual([
    ['1.00', '1.00', '3'],
    ['10.00', '12.00', '2'],
  ]);
  const { text, rows } = run('k-means');
  expect(text).toMatch('synthetic');
  expect(rows.flatMap(([x, y]) => [Number(x), Number(y)])).toEqual(
    [1, 1, 5, 9, 10, 2].map((n) => expect.closeTo(n, 1)),
  );
});
