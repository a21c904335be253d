import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { batchOf } from '@threadfold/codec';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PendingOutput, writePartition } from '../src/index.ts';
import { failure, fileOf, folderOf, freshPath, read, save } from './support.ts';

const firstPart = (folder) => readFileSync(join(folder, readdirSync(folder).sort()[1]), 'utf8');

test('output is numbered parts and _SUCCESS, gzipped on request', async () => {
  const folder = await save('text', [['a', 1], [], [['k', 2n], new Date(0)]], { compression: 'gzip' });
  expect(readdirSync(folder).sort()).toEqual(['_SUCCESS', 'part-00000.gz', 'part-00001.gz', 'part-00002.gz']);
  expect(await read('text', folder)).toEqual(['a', '1', '["k",2]', '1970-01-01T00:00:00.000Z']);
});

test('only the attempt that is committed appears, and nothing does before then', async () => {
  const folder = join(folderOf({}), 'out');
  const output = new PendingOutput('text', folder, undefined);
  const { target } = output;
  const winner = await writePartition(target, { partition: 0, attempt: '1' }, [batchOf(['winner'])]);
  await writePartition(target, { partition: 0, attempt: '2' }, [batchOf(['late'])]);
  expect(await read('text', dirname(folder))).toEqual([]);
  await output.commit([winner]);
  expect(await read('text', folder)).toEqual(['winner']);
  expect(readdirSync(dirname(folder))).toEqual(['out']);
});

test('a failed save leaves nothing, not even the parent folders that it made', async () => {
  const top = freshPath();
  expect(await failure(save('json', [[1], [Symbol('s')]], {}, join(top, 'a', 'out')))).toMatch(/^UNWRITABLE_VALUE/);
  expect(existsSync(top)).toBe(false);
});

test('an existing folder is refused, survives a failed overwrite, and is replaced whole by a good one', async () => {
  const folder = await save('text', [['a'], ['b']]);
  expect(await failure(save('text', [['c']], {}, folder))).toMatch(/^OUTPUT_EXISTS.*overwrite: true/);
  expect(await failure(save('text', [['c'], ['\ud83d']], { overwrite: true }, folder))).toMatch(/surrogate/);
  expect(await read('text', folder)).toEqual(['a', 'b']);
  await save('text', [['c']], { overwrite: true }, folder);
  expect(await read('text', folder)).toEqual(['c']);
});

test('of two saves to one new folder, the second to finish is refused', async () => {
  const folder = freshPath();
  const slow = new PendingOutput('text', folder, undefined);
  await save('text', [['first']], {}, folder);
  expect(await failure(slow.commit([]))).toMatch(/^OUTPUT_EXISTS/);
  slow.abort();
  expect(await read('text', folder)).toEqual(['first']);
});

test('overwrite replaces neither a file nor the current folder', async () => {
  expect(await failure(save('text', [], { overwrite: true }, fileOf('keep')))).toMatch(/is a file/);
  const [home, folder] = [process.cwd(), folderOf({ 'project/job.js': '' })];
  process.chdir(join(folder, 'project'));
  try {
    expect(await failure(save('text', [], { overwrite: true }, '..'))).toMatch(/would delete the current/);
  } finally {
    process.chdir(home);
  }
});

test('CSV text cannot run as a formula, while numbers stay as they are', async () => {
  const records = [{ '=h': '=1+1', b: '@x', c: '-2+3', d: '-5', e: -5, f: -7n, g: '\t+x' }];
  expect(firstPart(await save('csv', [records]))).toBe(`'=h,b,c,d,e,f,g\n'=1+1,'@x,'-2+3,-5,-5,-7,"'\t+x"\n`);
  expect(firstPart(await save('csv', [records], { escapeFormulas: false, header: false }))).toMatch(/^=1\+1,@x,-2\+3,/);
});

test('CSV reads back as it was written', async () => {
  const text = fc
    .array(fc.constantFrom('a', 'é', ',', ';', '"', '\\', '\n', '\r', ' ', '\t', '|'), { maxLength: 5 })
    .map((chars) => chars.join(''));
  const row = fc.record(
    {
      s: text,
      n: fc.option(fc.double()),
      b: fc.option(fc.bigInt()),
      d: fc.option(fc.date({ noInvalidDate: true })),
      t: text,
    },
    { noNullPrototype: true },
  );
  const columns = { s: 'string', n: 'number?', b: 'bigint?', d: 'date?', t: 'string' };
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.array(row, { maxLength: 4 }), { maxLength: 2 }),
      fc.constantFrom(',', '\t'),
      async (parts, delimiter) => {
        expect(await read('csv', await save('csv', parts, { delimiter, escapeFormulas: false }), { columns })).toEqual(
          parts.flat(),
        );
      },
    ),
  );
});

test('CSV takes pairs and rows of nulls, and a property that only later records have', async () => {
  expect(
    firstPart(
      await save(
        'csv',
        [
          [
            ['a', 1],
            [null, null],
          ],
        ],
        { columns: ['key', 'n'] },
      ),
    ),
  ).toBe('key,n\na,1\n"",\n');
  expect(firstPart(await save('csv', [[{ a: 1 }, { a: 2, b: 3 }]]))).toBe('a,b\n1,\n2,3\n');
  expect(
    firstPart(
      await save(
        'csv',
        [
          [
            { a: 1, c: 0 },
            { a: 2, b: 3 },
          ],
        ],
        { columns: ['b', 'a'] },
      ),
    ),
  ).toBe('b,a\n,1\n3,2\n');
});

test('a misspelt name in columns is an error, not a column of nulls', async () => {
  expect(await failure(save('csv', [[{ name: 'x' }]], { columns: ['nmae'] }))).toMatch(/^UNWRITABLE_VALUE.*nmae/);
});

test('JSON keeps what JSON.stringify would empty, and refuses what it would turn into null', async () => {
  const record = { big: 2n ** 70n, set: new Set([1]), map: new Map([['k', new Float64Array([0.5])]]) };
  expect(firstPart(await save('json', [[record]]))).toBe(
    '{"big":1180591620717411303424,"set":[1],"map":{"k":[0.5]}}\n',
  );
  const cycle = [];
  cycle.push(cycle, cycle);
  for (const value of [Number.NaN, new Date(Number.NaN), /x/, new Map([[1, 2]]), cycle]) {
    expect(await failure(save('json', [[{ value }]]))).toMatch(/^UNWRITABLE_VALUE.*saveAsObjectFile/);
  }
});

test('a part that holds a single pair reads back as that pair', async () => {
  expect(await read('json', await save('json', [[['a', 1]], [['b', 2]]]))).toEqual([
    ['a', 1],
    ['b', 2],
  ]);
});
