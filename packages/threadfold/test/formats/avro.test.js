import fc from 'fast-check';
import { expect, test } from 'vitest';
import { folderOf } from '../../../io/test/support.ts';
import { sequence } from '../support/arrays.js';
import { fileIn, testContext, testFolder } from '../support/context.js';
import { warningsOf } from '../support/warnings.js';
import { containerOf, recordOf } from './avro-files.js';

const sc = testContext();
const folder = testFolder();
const read = (bytes, options) => sc.avroFile(fileIn(folder, bytes), options);

test('any records are read as they were written, however the file is split, and whichever fields a job uses', async () => {
  const long = fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n });
  const schema = recordOf({
    id: 'long',
    n: ['int', 'null'],
    x: 'double',
    text: ['null', 'string'],
    flag: 'boolean',
    suit: { type: 'enum', name: 'Suit', symbols: ['a', 'b'] },
    mixed: ['null', 'string', 'int'],
    items: ['null', { type: 'array', items: recordOf({ big: 'long' }, 'Item') }],
  });
  const plain = (model) => fc.record(model, { noNullPrototype: true });
  const record = plain({
    id: long,
    n: fc.option(fc.integer()),
    x: fc.double(),
    text: fc.option(fc.string({ unit: 'grapheme' })),
    flag: fc.boolean(),
    suit: fc.constantFrom('a', 'b'),
    mixed: fc.oneof(fc.constant(null), fc.string(), fc.integer()),
    items: fc.option(fc.array(plain({ big: long }), { maxLength: 3 })),
  });
  const layout = fc.record({ perBlock: fc.integer({ min: 1, max: 9 }), codec: fc.constantFrom('null', 'deflate') });
  await fc.assert(
    fc.asyncProperty(
      fc.array(record, { size: 'medium' }),
      layout,
      fc.integer({ min: 1, max: 12 }),
      async (records, options, minPartitions) => {
        const rdd = read(containerOf(schema, records, options), { minPartitions });
        expect(await rdd.collect()).toEqual(records);
        expect(await rdd.map((row) => row.mixed).collect()).toEqual(records.map((row) => row.mixed));
      },
    ),
    { numRuns: 30 },
  );
});

test('batches end within blocks, and span them', async () => {
  const records = sequence(0, 20_000).map((n) => ({ text: n % 3 ? `t${n}` : null, list: n % 5 ? [n] : null }));
  const schema = recordOf({ text: ['null', 'string'], list: ['null', { type: 'array', items: 'int' }] });
  for (const perBlock of [700, 9000])
    expect(await read(containerOf(schema, records, { perBlock })).collect()).toEqual(records);
});

test('a recursive type, names that avsc refuses and a schema that is no record can be read', async () => {
  const list = { n: 1, next: { n: 2, next: null } };
  expect(await read(containerOf(recordOf({ n: 'int', next: ['null', 'Row'] }), [list])).collect()).toEqual([list]);
  const statedSchema = recordOf(
    { 'first-name': 'string', inner: recordOf({ ['__proto__']: 'int' }, 'my-topic.1') },
    '',
  );
  const bytes = containerOf(recordOf({ a: 'string', b: 'int' }), [{ a: 'x', b: 1 }], { statedSchema });
  expect(
    await read(bytes)
      .map((row) => JSON.stringify(row))
      .collect(),
  ).toEqual(['{"first-name":"x","inner":{"__proto__":1}}']);
  expect(await read(containerOf('string', ['a', 'b'])).collect()).toEqual(['a', 'b']);
});

test('files whose schema has evolved are one table', async () => {
  const path = folderOf({
    'day=1/a.avro': containerOf(recordOf({ id: 'int', at: recordOf({ x: 'int' }, 'At') }), [{ id: 1, at: { x: 1 } }]),
    'day=2/b.avro': containerOf(recordOf({ note: 'string', id: 'long', at: recordOf({ y: 'int' }, 'At') }), [
      { note: 'n', id: 2n, at: { y: 2 } },
    ]),
  });
  expect(await sc.avroFile(path).collect()).toEqual([
    { id: 1n, at: { x: 1, y: null }, note: null, day: '1' },
    { id: 2n, at: { x: null, y: 2 }, note: 'n', day: '2' },
  ]);
});

test('a long that a number would round is an error, unless the option columns leaves it out', async () => {
  const bytes = containerOf(recordOf({ id: 'long', n: 'long' }), [{ id: 2n ** 60n + 1n, n: 5n }]);
  await expect(
    read(bytes, { int64: 'number' })
      .map((row) => row.n)
      .sum(),
  ).rejects.toThrow('too large for a number');
  expect(await read(bytes, { int64: 'number', columns: ['n'] }).collect()).toEqual([{ n: 5 }]);
});

test('a damaged file is an error that says what is wrong', async () => {
  const [schema, records] = [recordOf({ text: 'string' }), sequence(0, 30).map((n) => ({ text: `t${n}` }))];
  const whole = containerOf(schema, records, { perBlock: 10 });
  for (const [bytes, message] of [
    [whole.subarray(0, -5), 'ends too soon'],
    [Buffer.from(whole).fill(0, whole.length - 1), 'sync marker'],
    [Buffer.from(whole).fill(0xff, whole.length - 17, whole.length - 16), 'not UTF-8'],
    [Buffer.from('a,b\n1,2\n'), 'does not start as an Avro file does'],
    [containerOf(schema, records, { codec: 'lzo' }), 'has the Avro codec "lzo"'],
  ])
    await expect(read(bytes).collect()).rejects.toThrow(message);
});

test('times in different units are warned of, since each is read as its stored integer', async () => {
  const file = (type, logicalType, at) =>
    containerOf(recordOf({ at: type }), [{ at }], { statedSchema: recordOf({ at: { type, logicalType } }) });
  const path = folderOf({ 'a.avro': file('int', 'time-millis', 1), 'b.avro': file('long', 'time-micros', 1000n) });
  expect(await warningsOf(() => sc.avroFile(path).collect())).toEqual([
    expect.stringMatching(/time in millis.*time in micros/),
  ]);
});
