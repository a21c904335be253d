import { batchOf, Codec, columnOf, pick, sliceColumn, tightened, valueAt, valuesOf } from '@threadfold/codec';
import fc from 'fast-check';
import { snappyUncompress } from 'hyparquet';
import { snappyCompress } from 'hyparquet-writer/src/snappy.js';
import { expect, test } from 'vitest';
import { MessageReader } from '../src/json/messages.ts';
import { Workspace } from '../src/kernels/workspace.ts';
import { csv, fileOf, read } from './support.ts';

const digits = (most) => fc.stringMatching(new RegExp(`^[0-9]{1,${most}}$`));
const decimal = fc
  .tuple(fc.constantFrom('', '-'), digits(15), fc.option(digits(19)))
  .map(([sign, whole, fraction]) => `${sign}${whole}${fraction === null ? '' : `.${fraction}`}`);

test('a decimal in a CSV or JSON file is the double that Number makes of it', async () => {
  const texts = fc.sample(fc.noBias(decimal), 20_000).map((text) => text.replace(/^(-?)0+(?=\d)/, '$1'));
  const expected = texts.map((text) => ({ x: Number(text) }));
  expect(await csv(`x\n${texts.join('\n')}`, { columns: { x: 'number' }, decimal: '.' })).toEqual(expected);
  const lines = fileOf(texts.map((text) => `{"x":${text}}`).join('\n'));
  expect(await read('json', lines, {}, [], { demand: { fields: new Map([['x', 'whole']]) } })).toEqual(expected);
});

test('a date in ISO 8601 is the one that it was written from', async () => {
  const dates = fc.sample(
    fc.date({ min: new Date('1000-01-01'), max: new Date('9999-12-31'), noInvalidDate: true }),
    3000,
  );
  const texts = dates.map((date, n) => date.toISOString().slice(0, n % 2 ? 10 : 24));
  expect(await csv(`at\n${texts.join('\n')}`, { columns: { at: 'date' } })).toEqual(
    texts.map((text) => ({ at: new Date(text) })),
  );
});

const leaf = fc.oneof(fc.jsonValue({ maxDepth: 1, stringUnit: 'binary' }), fc.integer(), fc.string());
const event = fc.record(
  { a: leaf, o: fc.oneof(leaf, fc.record({ b: leaf, c: leaf }, { requiredKeys: [] })), z: leaf },
  { requiredKeys: [] },
);
const typo = fc.option(
  fc.tuple(fc.nat(), fc.constantFrom('', '"', '\\', ',', '}', ' ', '0', '\t', 'e', '-', ':', '[')),
  { freq: 2 },
);
const line = fc.tuple(event, typo).map(([value, wrong]) => {
  const text = JSON.stringify(value);
  return wrong ? text.slice(0, wrong[0] % text.length) + wrong[1] + text.slice((wrong[0] % text.length) + 1) : text;
});

test('reading some fields of JSON lines gives what reading all does, and skips the same lines', async () => {
  const demand = {
    fields: new Map([
      ['a', 'whole'],
      ['o', { fields: new Map([['b', 'whole']]) }],
    ]),
  };
  const property = fc.asyncProperty(fc.array(line, { minLength: 20, maxLength: 60 }), async (lines) => {
    const path = fileOf(lines.join('\n'));
    const outcomeOf = async (more) => {
      const skipped = [];
      const records = await read('json', path, { layout: 'lines', onBadRecord: 'skip' }, skipped, more);
      return {
        skipped,
        seen: records.map((record) => [record?.a, record?.o === null || typeof record?.o, record?.o?.b]),
      };
    };
    expect(await outcomeOf({ demand })).toEqual(await outcomeOf({}));
  });
  await fc.assert(property, { numRuns: 150 });
});

const scalar = fc.oneof(fc.integer(), fc.double({ noNaN: true }), fc.string({ unit: 'binary' }), fc.boolean());
const usual = fc.record({
  a: scalar,
  o: fc.option(fc.record({ b: fc.option(scalar), e: fc.constant({}) })),
  z: scalar,
});
const RESPELLINGS = [
  (text) => text.replace('"a":', '"z":0,"a":'),
  (text) => text.replace('"a":', '"new":1,"a":'),
  (text) => text.replace('"a":', '"__proto__":'),
  (text) => text.replace('"a":', '"\\u0061":'),
  (text) => text.replace('"e":{}', '"e":{"f":[1]}'),
  (text) => text.replace(',"e":{}', ''),
  (text) => text.replace(/,"z":.*/, '}'),
  (text) => text.replace(/^{(.*),("z":.*)}$/, '{$2,$1}'),
  (text) => text.replace(',"z":', '{"z":'),
  (text) => text.replace(',"z":', ' ,\t"z" :  '),
  (text) => text.replace(',"z":', `,${' '.repeat(40)}"z":`),
  (text) => text.replace(/}$/, ',}'),
];
const respelt = fc
  .tuple(usual, fc.nat(3 * RESPELLINGS.length))
  .map(([value, n]) => (RESPELLINGS[n] ?? String)(JSON.stringify(value)));

test('whole records that are read into columns are those of JSON.parse, with their properties in order', async () => {
  // The first chunk decides on the shape.
  const alike = `{"a":1,"o":{"b":"x","e":{}},"z":true}${' '.repeat(1000)}\n`.repeat(300);
  const property = fc.asyncProperty(fc.array(fc.oneof(respelt, respelt, line), { maxLength: 25 }), async (lines) => {
    const path = fileOf(alike + lines.join('\n'));
    const outcomeOf = async (more) => {
      const skipped = [];
      const records = await read('json', path, { layout: 'lines', onBadRecord: 'skip' }, skipped, more);
      return { skipped, records: records.slice(298), order: JSON.stringify(records) };
    };
    const expected = await outcomeOf({});
    expect(await outcomeOf({ demand: 'whole' })).toStrictEqual(expected);
    expect(await outcomeOf({ demand: 'whole', kept: {} })).toStrictEqual(expected);
  });
  await fc.assert(property, { numRuns: 100 });
});

const readMessages = (texts) =>
  new MessageReader('whole').read((visit) => {
    for (const text of texts) visit({ bytes: Buffer.from(`..${text}..`), start: 2, length: text.length });
  });

test('messages of a few shapes come as columns too, which can be cut, picked and sent', () => {
  const shapes = [
    '{"a":1,"b":"x"}',
    '{"a":2,"c":{"d":null}}',
    '{"a":"3","b":null,"c":{"d":4}}',
    '{}',
    '{"z":true,"a":5}',
  ];
  const texts = fc.sample(fc.constantFrom(...shapes), 3000);
  const { column, length } = readMessages(texts);
  const codec = new Codec({});
  const sent = columnOf(codec.decode(codec.encode(batchOf(column, length))));
  for (const each of [column, sent]) {
    expect(each.type).toBe('variants');
    expect(JSON.stringify(valuesOf(each, length))).toBe(`[${texts}]`);
    expect(texts.map((_, n) => JSON.stringify(valueAt(each, n)))).toEqual(texts);
    expect(JSON.stringify(valuesOf(sliceColumn(each, 7, 99), 92))).toBe(`[${texts.slice(7, 99)}]`);
    const rows = Int32Array.from(texts.keys()).filter((n) => texts[n] === shapes[1]);
    const alike = tightened(pick(each, rows), rows.length);
    expect(alike.names).toEqual(['a', 'c']);
    expect(valuesOf(alike, rows.length)).toStrictEqual(Array.from(rows, () => JSON.parse(shapes[1])));
  }
});

test('messages of one shape come as columns, unless one is anything but such an object', () => {
  const texts = Array.from(
    { length: 2000 },
    (_, n) => `{"n":${n},"__proto__":"${'a'.repeat(n % 500 ? 1 : 300)}"}`,
  ).slice(1);
  const { column, length } = readMessages(texts.map((text, n) => (n % 2 ? `${text}\r\n` : text)));
  expect(column.type).toBe('parts');
  expect(JSON.stringify(valuesOf(column, length))).toBe(`[${texts}]`);
  for (const odd of [
    ['{"__proto__":"a","n":1}'],
    [''],
    [' ', `${texts[0]}\n${texts[1]}`],
    [`${texts[0]}\n${texts[1]}`],
    ['{"n":1,', '{}'],
  ])
    expect(readMessages([...texts, ...odd])).toBeUndefined();
});

test('Snappy unpacks columns of numbers, and writes nothing past the size that a damaged block claims', () => {
  const workspace = Workspace.take();
  const { top } = workspace;
  const unpacked = (block, size) => {
    workspace.top = top;
    const [source, target] = [workspace.bytes(block.length), workspace.bytes(size + 64).fill(7)];
    source.set(block);
    const isSound = workspace.kernels.unpackSnappy(source.byteOffset, block.length, target.byteOffset, size);
    // A copy may run up to sixteen bytes past its end.
    expect(target.subarray(size + 16).every((byte) => byte === 7)).toBe(true);
    return isSound ? Buffer.from(target.subarray(0, size)) : undefined;
  };
  const columns = fc
    .integer({ min: 4, max: 40 })
    .chain((bits) =>
      fc.bigInt64Array({ min: 0n, max: 1n << BigInt(bits), minLength: 40, maxLength: 600, size: 'max' }),
    );
  fc.assert(
    fc.property(columns, fc.nat(), fc.nat(255), (numbers, place, byte) => {
      const page = Buffer.from(numbers.buffer);
      const block = snappyCompress(page);
      expect(unpacked(block, page.length)).toEqual(page);
      expect(unpacked(block, page.length - 100)).toBeUndefined();
      block[2 + (place % (block.length - 2))] = byte;
      const damaged = unpacked(block, page.length);
      if (!damaged) return;
      const reference = Buffer.alloc(page.length);
      snappyUncompress(block, reference);
      expect(damaged).toEqual(reference);
    }),
    { numRuns: 300 },
  );
  workspace.release();
});

const PRIMITIVES = [fc.integer(), fc.double({ noNaN: true }), fc.string({ unit: 'binary' }), fc.boolean()];
const listsOf = (item) => fc.array(fc.option(fc.array(item, { maxLength: 4 })), { minLength: 1, maxLength: 30 });
const demandOf = (name) => ({ fields: new Map([[name, 'whole']]) });

test('lists in JSON lines are those of JSON.parse, whatever their items and spaces', async () => {
  const alike = PRIMITIVES.flatMap((item) => [item, fc.option(item)]);
  const lists = fc.oneof(
    ...alike.map(listsOf),
    listsOf(fc.oneof(...PRIMITIVES)),
    listsOf(fc.jsonValue({ maxDepth: 2 })),
  );
  const property = fc.asyncProperty(lists, fc.constantFrom('', ' \t'), async (values, space) => {
    const textOf = (list) =>
      list ? `[${space}${list.map((item) => JSON.stringify(item)).join(`${space},${space}`)}${space}]` : 'null';
    const path = fileOf(values.map((list) => `{"a":${textOf(list)}}`).join('\n'));
    const options = { layout: 'lines', bigIntegers: 'number' };
    const records = await read('json', path, options, [], { demand: demandOf('a') });
    expect(records).toStrictEqual(values.map((list) => ({ a: JSON.parse(textOf(list)) })));
  });
  await fc.assert(property, { numRuns: 200 });
});

test.each([10, 20_000, 600_000])('a list of %i numbers is read whole, beside short ones', async (length) => {
  const lists = [[1.5], Array.from({ length }, (_, n) => n % 10), []];
  const path = fileOf(lists.map((a) => JSON.stringify({ a })).join('\n'));
  expect(await read('json', path, { layout: 'lines' }, [], { demand: demandOf('a') })).toEqual(
    lists.map((a) => ({ a })),
  );
});

test('lists of primitives come as a list column', () => {
  const { column } = readMessages(Array.from({ length: 2000 }, (_, n) => JSON.stringify({ tags: ['a', `${n}`] })));
  expect(column.parts[0].type).toBe('list');
});
