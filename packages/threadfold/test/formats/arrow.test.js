import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as arrow from '@uwdata/flechette';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { freshPath } from '../../../io/test/support.ts';
import { EMPTY, FULL, TYPES } from '../interop/all-types.js';
import { sequence } from '../support/arrays.js';
import { fileIn, testContext, testFolder } from '../support/context.js';
import { warningsOf } from '../support/warnings.js';

const sc = testContext();
const folder = testFolder();
const ipcOf = (arrays, types, options) =>
  arrow.tableToIPC(arrow.tableFromArrays(arrays, { types, ...options }), { format: options?.format ?? 'stream' });
const orNull = (value) => fc.option(value, { freq: 3 });
const plain = (model) => fc.record(model, { noNullPrototype: true });
const RECORD = plain({
  n: orNull(fc.double()),
  small: fc.integer(),
  big: orNull(fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n })),
  text: orNull(fc.string({ unit: 'grapheme' })),
  kind: fc.constantFrom('a', 'é', ''),
  flag: orNull(fc.boolean()),
  at: orNull(fc.date({ noInvalidDate: true })),
  bytes: orNull(fc.uint8Array({ maxLength: 4 })),
  lists: orNull(fc.array(orNull(fc.array(orNull(fc.integer()), { maxLength: 3 })), { maxLength: 3 })),
  inner: orNull(plain({ tags: fc.array(fc.string(), { maxLength: 2 }), deep: orNull(plain({ x: fc.double() })) })),
});

describe('writing', () => {
  test('any records come back as they were, through bytes, a folder and a single file', async () => {
    const options = fc.record({ compression: fc.constantFrom('none', 'zstd') });
    await fc.assert(
      fc.asyncProperty(
        fc.array(RECORD, { minLength: 1, size: 'medium' }),
        fc.integer({ min: 1, max: 5 }),
        options,
        async (records, partitions, { compression }) => {
          const [rdd, parts, single] = [sc.parallelize(records, partitions), freshPath(), freshPath()];
          await warningsOf(async () => {
            await rdd.saveAsArrowFile(parts, { compression });
            await rdd.saveAsArrowFile(single, { compression, singleFile: true });
          });
          const bytes = await rdd.toArrow({ compression });
          for (const read of [
            sc.fromArrow(bytes, { partitions }),
            sc.arrowFile(parts),
            sc.arrowFile(single, { minPartitions: 3 }),
          ])
            expect(await read.collect()).toEqual(records);
        },
      ),
      { numRuns: 25 },
    );
  });

  test('declared types hold their values, also where partitions have to be brought to one schema', async () => {
    const records = [
      { ...FULL, map: { 1: 'x' }, any: [1, 'a'] },
      { ...EMPTY, map: null, any: null, extra: 1 },
    ];
    const bytes = await sc
      .parallelize(records, 2)
      .toArrow({ types: { ...TYPES, map: 'map<int32, string>', any: 'json' } });
    expect(await sc.fromArrow(bytes, { decimals: 'string' }).collect()).toEqual([
      { ...records[0], extra: null },
      records[1],
    ]);
    expect(arrow.tableFromIPC(bytes).getChild('tiny').type).toMatchObject({ bitWidth: 8, signed: true });
  });

  test.each([
    [[{ a: 1 }, { a: 'x' }], {}, "Arrow column 'a'"],
    [[{}], {}, 'they have no cells'],
    [[{ a: 300 }], { a: 'int8' }, 'expects int8'],
    [[{ a: new Date(NaN) }], {}, 'expects date'],
    [[{ a: '\ud800' }], {}, 'half of a surrogate pair'],
    [[{ a: { x: 1, y: 2 } }], { a: { x: 'number' } }, 'expects { x }'],
    [[{ a: new Map([[null, 1]]) }], { a: 'map<string, number>' }, 'expects a map'],
  ])('%j with the types %j is refused', async (records, types, message) => {
    await expect(sc.parallelize(records, 1).toArrow(Object.keys(types).length ? { types } : {})).rejects.toThrow(
      message,
    );
  });

  test('no records give the declared columns, or none', async () => {
    const namesOf = async (options) => arrow.tableFromIPC(await sc.parallelize([]).toArrow(options)).names;
    expect([await namesOf(), await namesOf({ columns: { a: 'int32' } })]).toEqual([[], ['a']]);
    const path = freshPath();
    await sc.emptyRDD().saveAsArrowFile(path, { singleFile: true });
    expect(await sc.arrowFile(path).count()).toBe(0);
  });

  test('a folder can be partitioned and added to, and its files are read as one table', async () => {
    const path = freshPath();
    await sc.parallelize([{ day: 'a', n: 1 }]).saveAsArrowFile(path, { partitionBy: ['day'], types: { n: 'int32' } });
    await sc
      .parallelize([{ day: 'b', n: 2n, note: { x: 1 } }])
      .saveAsArrowFile(path, { partitionBy: ['day'], mode: 'append' });
    const file = (day) => join(path, `day=${day}`, readdirSync(join(path, `day=${day}`))[0]);
    expect(await sc.arrowFile(path, { fileColumn: 'file' }).collect()).toEqual([
      { n: 1n, note: null, day: 'a', file: file('a') },
      { n: 2n, note: { x: 1 }, day: 'b', file: file('b') },
    ]);
    expect(await sc.arrowFile([]).count()).toBe(0);
  });
});

describe("reading another library's data", () => {
  test.each(['file', 'stream'])('each record batch of the %s form is read by one task', async (format) => {
    const ids = sequence(0, 5000);
    const path = fileIn(
      folder,
      ipcOf({ id: ids, kind: ids.map((id) => `k${id % 7}`) }, undefined, { maxBatchRows: 300, format }),
    );
    const rdd = sc.arrowFile(path, { minPartitions: 9 });
    expect(await rdd.collect()).toEqual(ids.map((id) => ({ id, kind: `k${id % 7}` })));
    expect((await rdd.glom().collect()).filter((part) => part.length > 0).length).toBeGreaterThan(5);
    expect(
      await rdd
        .filter((row) => row.kind === 'k3')
        .map((row) => row.id)
        .sum(),
    ).toBe(1_783_929);
  });

  test('a number that would lose digits is an error, also in a column that the job does not use', async () => {
    const path = fileIn(folder, ipcOf({ id: [2n ** 60n + 1n], n: [1] }, { id: arrow.int64() }));
    await expect(
      sc
        .arrowFile(path, { int64: 'number' })
        .map((row) => row.n)
        .sum(),
    ).rejects.toThrow('too large for a number');
    expect(await sc.arrowFile(path, { int64: 'number', columns: ['n'] }).collect()).toEqual([{ n: 1 }]);
  });

  test('rows that share a dictionary entry do not share an object', async () => {
    const bytes = ipcOf({ b: [Uint8Array.of(1), Uint8Array.of(1)] }, { b: arrow.dictionary(arrow.binary()) });
    expect(
      await sc
        .arrowFile(fileIn(folder, bytes))
        .map((row) => ++row.b[0])
        .collect(),
    ).toEqual([2, 2]);
  });

  test('fromArrow takes a snapshot, from any alignment, and names what it cannot take', async () => {
    const bytes = Buffer.concat([Buffer.of(0), ipcOf({ x: [0.5, 1.5] })]).subarray(1);
    const rdd = sc.fromArrow(bytes);
    expect(() => sc.fromArrow(Buffer.concat([bytes, bytes]))).toThrow('other bytes follow the end of its stream');
    bytes.fill(0);
    expect(await rdd.collect()).toEqual([{ x: 0.5 }, { x: 1.5 }]);
    expect(() => sc.fromArrow(arrow.tableFromArrays({ x: [1] }))).toThrow('tableToIPC');
  });

  test('a file that is cut short is an error that names it', async () => {
    const path = freshPath();
    await sc.parallelize([FULL], 1).saveAsArrowFile(path, { singleFile: true });
    writeFileSync(path, readFileSync(path).subarray(0, -20));
    await expect(sc.arrowFile(path).count()).rejects.toMatchObject({
      code: 'CORRUPT_FILE',
      message: expect.stringContaining(path),
    });
  });

  test('damaged bytes give records or a named error, and never exhaust the memory', async () => {
    const whole = await sc.parallelize([FULL, EMPTY], 1).toArrow({ types: TYPES });
    const codes = new Set();
    for (let at = 0; at < whole.length; at += 3)
      try {
        sc.fromArrow(whole.with(at, 127), { decimals: 'string', partitions: 1 });
      } catch (error) {
        codes.add(error.code);
      }
    expect(codes).toEqual(new Set(['CORRUPT_FILE']));
  });
});
