import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { freshPath } from '../../../io/test/support.ts';
import { sequence } from '../support/arrays.js';
import { testContext } from '../support/context.js';
import { EMPTY, FULL, TYPES } from './all-types.js';
import { pythonSession } from './python.js';

const sc = testContext();
const python = pythonSession();
await python('import datetime, decimal, uuid, fastavro, pandas as pd, pyarrow as pa, pyarrow.feather as feather');

test.each(['none', 'zstd'])(
  'pyarrow validates and reads every type that we write, with the compression %s',
  async (compression) => {
    const [file, stream, rdd] = [freshPath(), freshPath(), sc.parallelize([FULL, EMPTY], 2)];
    await rdd.saveAsArrowFile(file, { types: TYPES, singleFile: true, compression });
    writeFileSync(stream, await rdd.toArrow({ types: TYPES, compression }));
    const tables = await python(
      `
    tables = [pa.ipc.open_file(file).read_all(), pa.ipc.open_stream(stream).read_all()]
    for table in tables: table.validate(full=True)
    [table.to_pylist() for table in tables] + [len(pd.read_feather(file))]`,
      { file, stream },
    );
    expect(tables).toEqual([[FULL, EMPTY], [FULL, EMPTY], 2]);
  },
);

test.each(['lz4', 'zstd', 'uncompressed'])(
  'we read a large data frame that pandas has saved with %s',
  async (compression) => {
    const path = freshPath();
    await python(
      `
    ids = pd.Series(range(150_000))
    pd.DataFrame({'id': ids, 'x': ids / 4, 'text': 'é' + (ids % 1000).astype(str), 'kind': pd.Categorical((ids % 3).astype(str)),
      'at': pd.to_datetime(ids * 1_500_000 - 10**9)}).to_feather(path, compression=compression)`,
      { path, compression },
    );
    expect(await sc.arrowFile(path, { int64: 'number', minPartitions: 3 }).collect()).toEqual(
      sequence(0, 150_000).map((id) => ({
        id,
        x: id / 4,
        text: `é${id % 1000}`,
        kind: String(id % 3),
        at: new Date(Math.floor(1.5 * id) - 1000),
      })),
    );
  },
);

test.each([
  ['pa.array([2**64 - 1, None], pa.uint64())', [2n ** 64n - 1n, null]],
  ['pa.array([1.5, None, -2**-24], pa.float32()).cast(pa.float16())', [1.5, null, -(2 ** -24)]],
  [
    "pa.array(['short', None, 'longer than twelve bytes é'], pa.string_view())",
    ['short', null, 'longer than twelve bytes é'],
  ],
  ['pa.array([[1, 2], None, [3, 4]], pa.list_(pa.int8(), 2))', [[1, 2], null, [3, 4]]],
  [
    "pa.ListViewArray.from_arrays([1, 0], [2, 2], pa.array(['a', 'b', 'c']))",
    [
      ['b', 'c'],
      ['a', 'b'],
    ],
  ],
  ["pa.array([[(1, 'a')], None], pa.map_(pa.int32(), pa.large_string()))", [{ 1: 'a' }, null]],
  ["pa.RunEndEncodedArray.from_arrays([2, 3], ['a', None])", ['a', 'a', null]],
  [
    "pa.UnionArray.from_dense(pa.array([0, 1], pa.int8()), pa.array([0, 0], pa.int32()), [pa.array(['a']), pa.array([0.5])])",
    ['a', 0.5],
  ],
  ["pa.DictionaryArray.from_arrays(pa.array([1, None, 0], pa.uint8()), ['a', None])", [null, null, 'a']],
  ["pa.array([decimal.Decimal('-1.25'), None], pa.decimal256(50, 2))", [-1.25, null]],
  ["pa.array([decimal.Decimal('1200')], pa.decimal128(5, -2))", [1200]],
  ['pa.array([(1, 2, 3)], pa.month_day_nano_interval())', [{ months: 1, days: 2, nanoseconds: 3n }]],
  ['pa.array([uuid.UUID(int=255).bytes], pa.uuid())', ['00000000-0000-0000-0000-0000000000ff']],
  ["pa.array(['[1]', None], pa.json_())", [[1], null]],
  ["pa.array([-1, 2**62], pa.timestamp('us', 'Asia/Tokyo'))", [new Date(-1), new Date(4_611_686_018_427_387)]],
  ["pa.chunked_array([pa.array(['a']).dictionary_encode(), pa.array(['b']).dictionary_encode()])", ['a', 'b']],
])('we read %s', async (array, values) => {
  const path = freshPath();
  await python(
    `
    table = pa.table({'c': eval(array)})
    with pa.ipc.new_stream(path, table.schema) as writer: writer.write_table(table)`,
    { path, array },
  );
  for (const rdd of [sc.arrowFile(path, { minPartitions: 4 }), sc.fromArrow(readFileSync(path))])
    expect(await rdd.collect()).toEqual(values.map((c) => ({ c })));
});

test.each(['null', 'deflate', 'snappy', 'zstandard', 'bzip2', 'xz'])(
  "we read fastavro's logical types with the codec %s",
  async (codec) => {
    const path = freshPath();
    await python(
      `
    flat = {'day': {'type': 'int', 'logicalType': 'date'}, 'at': {'type': 'long', 'logicalType': 'timestamp-micros'},
      'price': {'type': 'bytes', 'logicalType': 'decimal', 'precision': 9, 'scale': 2}, 'tags': {'type': 'map', 'values': 'float'}, 'raw': 'bytes'}
    record = lambda name, types: {'type': 'record', 'name': name, 'fields': [{'name': n, 'type': t} for n, t in types.items()]}
    values = {'day': datetime.date(1969, 12, 31), 'at': -1, 'price': decimal.Decimal('-12.50'), 'tags': {'a': 0.5}, 'raw': b'\\xff'}
    with open(path, 'wb') as file:
        fastavro.writer(file, record('Row', {'id': 'int', **flat, 'inner': record('Inner', flat)}),
          [{'id': id, **values, 'inner': values} for id in range(3000)], codec=codec)`,
      { path, codec },
    );
    const values = {
      day: new Date('1969-12-31'),
      at: new Date(-1),
      price: -12.5,
      tags: { a: 0.5 },
      raw: Uint8Array.of(255),
    };
    expect(await sc.avroFile(path, { minPartitions: 4 }).collect()).toEqual(
      sequence(0, 3000).map((id) => ({ id, ...values, inner: values })),
    );
  },
);

test('the recipe hands a table over to pandas and DuckDB, and takes their result back', async () => {
  const folder = await python('import os; os.getcwd()');
  const totals = [
    { city: 'Lima', total: 1 },
    { city: 'Oslo', total: 2 },
  ];
  await sc.parallelize(totals).saveAsArrowFile(join(folder, 'totals.arrow'), { singleFile: true });
  await python(
    /```python\n(.*?)```/s.exec(readFileSync(new URL('../../../../docs/recipes.md', import.meta.url), 'utf8'))[1],
  );
  expect([await python('len(frame)'), await sc.arrowFile(join(folder, 'best.arrow')).collect()]).toEqual([
    2,
    [totals[1]],
  ]);
});
