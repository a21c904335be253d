import fc from 'fast-check';
import { expect, test } from 'vitest';
import { failure, fileOf, read } from './support.ts';

const json = (content, options, skipped) => read('json', fileOf(content, 'data.json'), options, skipped);

test('an array gives its items, however it is indented or split', async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(fc.json({ maxDepth: 3 })), fc.constantFrom(0, 2), async (texts, indent) => {
      const content = JSON.stringify(
        texts.map((text) => JSON.parse(text)),
        null,
        indent,
      );
      expect(await json(content, { splitSize: 5 })).toEqual(JSON.parse(content));
    }),
    { numRuns: 50 },
  );
});

test('an array far larger than the record limit is streamed', async () => {
  const items = Array.from({ length: 100_000 }, (_, n) => ({ n, text: 'é"]' }));
  expect(await json(JSON.stringify(items), { maxRecordSize: 100 })).toEqual(items);
});

test('lines of arrays, indented objects and blank lines are told apart', async () => {
  expect(await json('["a",1]\n\n  \n["b",2]\n')).toEqual([
    ['a', 1],
    ['b', 2],
  ]);
  expect(await json('{\n  "a": 1\n}\n{\n  "a": 2\n}')).toEqual([{ a: 1 }, { a: 2 }]);
  expect(await json(Buffer.from('\ufeff{"a":"é"}\r\n', 'utf16le'))).toEqual([{ a: 'é' }]);
});

test('a lone array in a .jsonl file needs the option layout', async () => {
  const path = fileOf('[1,2]\n', 'a.jsonl');
  expect(await failure(read('json', path))).toMatch(/^AMBIGUOUS_DATA.*layout/);
  expect(await read('json', path, { layout: 'lines' })).toEqual([[1, 2]]);
  expect(await read('json', path, { layout: 'array' })).toEqual([1, 2]);
});

test('an array cut short at any byte is an error, even when bad records are skipped', async () => {
  const whole = '[{"a":[1]},\n"x", 12]';
  for (let length = 1; length < whole.length; length++) {
    expect(await failure(json(whole.slice(0, length), { onBadRecord: 'skip' }))).toMatch(/^CORRUPT_FILE/);
  }
});

test('a bad line fails by its number, or is skipped, the first one too', async () => {
  const content = '{"a":\n{"a":2}\n{a:3}\n{"a":4}\n';
  expect(await failure(json(content))).toMatch(/^BAD_RECORD.*line 1.*not valid JSON/);
  const skipped = [];
  expect(await json(content, { onBadRecord: 'skip' }, skipped)).toEqual([{ a: 2 }, { a: 4 }]);
  expect(skipped).toMatchObject([{ line: 1 }, { line: 3, text: '{a:3}' }]);
  expect(await json('["a",\n["b",2]\n["c",3]\n', { onBadRecord: 'skip', layout: 'lines' })).toHaveLength(2);
});

test('nesting past the limit is refused, and the limit can be raised', async () => {
  const content = `{}\n${'['.repeat(501)}${']'.repeat(501)}`;
  expect(await failure(json(content))).toMatch(/line 2.*deeper than 500.*maxDepth/);
  expect(await json(content, { maxDepth: 501 })).toHaveLength(2);
});

test('an integer that a number would round needs a choice', async () => {
  const content = '{"id":9007199254740993,"text":" 9007199254740993","small":1}\n';
  expect(await failure(json(content))).toMatch(/^AMBIGUOUS_DATA.*9007199254740993.*bigIntegers/);
  expect(await json(content, { bigIntegers: 'bigint' })).toEqual([
    { id: 9007199254740993n, text: ' 9007199254740993', small: 1 },
  ]);
  expect(await json(content, { bigIntegers: 'number' })).toMatchObject([{ id: 2 ** 53 }]);
  expect(await json('{"n":100000000000000000000,"s":" 9007199254740993"}')).toMatchObject([{ n: 1e20 }]);
});

test.each([
  ['{"a":1}{"a":2}{"a":3}', [1, 2, 3]],
  ['{"a":1}\n{"a":2} {"a":3}\n', [1, 2, 3]],
  ['{"a":1}{\n"a":2\n}{"a":3}', [1, 2, 3]],
  ['{"a":1}'.repeat(20_000), new Array(20_000).fill(1)],
])('values back to back are records (%#)', async (content, numbers) => {
  expect((await read('json', fileOf(content), { maxRecordSize: 100_000 })).map(({ a }) => a)).toEqual(numbers);
});

test.each([
  '{"type":"F","features":[\n{"id":1},\n{"id":2}\n]}',
  '{"type":"F","features":[{"id":1},\n{"id":2}],"bbox":[]}',
])('the feed %j is one document, whose items the option path gives', async (content) => {
  expect(await read('json', fileOf(content))).toEqual([JSON.parse(content)]);
  expect(await read('json', fileOf(content), { path: 'features', splitSize: 5 })).toEqual([{ id: 1 }, { id: 2 }]);
});

test('the items at a path are streamed from every document, past members of any size', async () => {
  const page = (items) =>
    JSON.stringify({ before: ['"]}\\', 'x'.repeat(600_000)], n: 1, 'a.b': { items }, after: { items: [0] } });
  const options = { path: ['a.b', 'items'], maxRecordSize: 100 };
  expect(await read('json', fileOf(`${page([1, { b: 2 }])}\n${page([])}${page([3])}`), options)).toEqual([
    1,
    { b: 2 },
    3,
  ]);
});

test('a path that leads nowhere, and a document that is cut short, are errors', async () => {
  const content = '{"data":{"items":[1,2],"total":20},"next":"b"}';
  const at = (path, length) => failure(read('json', fileOf(content.slice(0, length)), { path, onBadRecord: 'skip' }));
  expect(await at('data.item')).toMatch(/^MISSING_COLUMN.*"data" has no property "item", only \["items", "total"\]/);
  expect(await at('data')).toMatch(/^MISSING_COLUMN.*"data" is not an array/);
  for (let length = 1; length < content.length; length++)
    expect(await at('data.items', length), `at ${length}`).toMatch(/^CORRUPT_FILE/);
});

test('a whole number with a fraction of zeros follows the rule for digits', async () => {
  expect(await failure(read('json', fileOf('{"a":9007199254740993.0}')))).toMatch(/^AMBIGUOUS_DATA/);
  expect(await read('json', fileOf('{"a":1152921504606846976}'))).toEqual([{ a: 2 ** 60 }]);
});
