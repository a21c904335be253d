import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { csv, failure, fileOf, folderOf, read } from './support.ts';

const INFER = { columns: 'infer' };
const column = async (cells, options = {}, delimiter = ',') =>
  (
    await csv(`v${delimiter}w\n${cells.map((cell) => `${cell}${delimiter}x\n`).join('')}`, { ...INFER, ...options })
  ).map(({ v }) => v);
/** More rows than are sampled, so that the last cell comes after the type is settled. */
const after = (usual, last) => [...new Array(20_001).fill(usual), last];

describe("columns: 'infer'", () => {
  test.each([
    [
      ['1', '-2.50', '', '1.5e-3', '0', 'NaN'],
      [1, -2.5, null, 0.0015, 0, NaN],
    ],
    [
      ['0.30000000000000004', '0.10000000000000001', '999999999999999'],
      [0.1 + 0.2, 0.1, 999999999999999],
    ],
    [
      ['true', 'FALSE', ''],
      [true, false, null],
    ],
    [
      ['2024-02-29', '2024-03-01 10:00:00.120000+01:00'],
      [new Date('2024-02-29'), new Date('2024-03-01T09:00:00.120Z')],
    ],
    [
      ['"1,5"', '2'],
      [1.5, 2],
    ],
  ])('reads %j as %j', async (cells, values) => expect(await column(cells)).toEqual(values));

  test.each([
    ['1', '007'],
    ['1', '4111111111111111'],
    ['1', '+4712345678'],
    ['1', '12E3'],
    ['1', '.5'],
    ['1', '5.'],
    ['1', '1.0000000000000001'],
    ['1', '1.0e999'],
    ['1', '$5'],
    ['1', 'NA'],
    ['true', '1'],
    ['true', 'yes'],
    ['2024-01-01', '2024-02-30'],
    ['2024-01-01', '2024-01-01T00:00:00.123456Z'],
    ['2024-01-01', '03/04/2024'],
  ])('keeps %s and %s as text, and names the second if it comes late', async (usual, odd) => {
    expect(await column([usual, odd])).toEqual([usual, odd]);
    for (const options of [{}, { onBadRecord: 'skip' }])
      expect(await failure(column(after(usual, odd), options))).toContain(
        `line 20003, column "v": "${odd}" does not fit the type`,
      );
  });

  test('leaves marks that may separate thousands as text, unless the option decimal settles them', async () => {
    expect(await column(['"1,234"', '7'])).toEqual(['1,234', '7']);
    expect(await column(['1.234', '7'], {}, ';')).toEqual(['1.234', '7']);
    expect(await column(['1,234', '7'], { decimal: ',' }, ';')).toEqual([1.234, 7]);
    expect(await failure(column(after('7', '1.234'), {}, ';'))).toContain('does not fit');
  });

  test('gives the files of a folder the same types, with nullValues and columns that some lack', async () => {
    const folder = folderOf({ 'a.csv': 'id,n,note\n1,5,NA\n', 'b.csv': 'n,id,late\nNA,02,true\n' });
    expect(await read('csv', folder, { ...INFER, nullValues: ['NA'] })).toEqual([
      { id: '1', n: 5, note: null, late: null },
      { id: '02', n: null, note: null, late: true },
    ]);
  });

  test('judges a late cell as it would an early one, in whole files and in splits', () =>
    fc.assert(
      fc.asyncProperty(fc.stringMatching(/^-?[0-9]{0,17}(\.[0-9]{0,4})?$/).filter(Boolean), async (cell) => {
        const [, early] = await column(['1', cell]);
        const file = fileOf(`v\n${after('1', cell).join('\n')}\n`);
        const late = await read('csv', file, { ...INFER, splitSize: 9000 }).then(
          (rows) => rows.at(-1).v,
          () => cell,
        );
        expect(late).toBe(early);
      }),
      { numRuns: 30 },
    ));
});
