import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { csv, failure, fileOf, folderOf, read } from './support.ts';

const columns = { id: 'number', name: 'string', price: 'number', day: 'date' };
const rows = [
  { id: 1, name: 'Zoë’s café', price: 1234.5, day: new Date('2024-03-04T00:00:00Z') },
  { id: 2, name: 'Bob', price: -0.25, day: new Date('2024-12-31T00:00:00Z') },
];
const clean = 'id,name,price,day\n1,Zoë’s café,1234.5,2024-03-04\n2,Bob,-0.25,2024-12-31\n';
const semicolons = clean.replaceAll(',', ';');
const days = (first, second) => clean.replace('2024-03-04', first).replace('2024-12-31', second);
const windows1252 = (text) => Buffer.from(text.replace('’', '\x92'), 'latin1');

describe('a file gives the same rows as a clean one, at any split size, when it has', () => {
  test.each([
    ['a byte-order mark before a quoted header', `\ufeff${clean.replace('id', '"id"')}`],
    ['UTF-16', Buffer.from(`\ufeff${clean}`, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(`\ufeff${clean}`, 'utf16le').swap16()],
    ['UTF-16 with no mark', Buffer.from(clean, 'utf16le')],
    ['Windows-1252', windows1252(clean)],
    ['CRLF', clean.replaceAll('\n', '\r\n')],
    ['CR', clean.replaceAll('\n', '\r')],
    ['no last line end', clean.trimEnd()],
    ['semicolons', semicolons],
    ['tabs', clean.replaceAll(',', '\t')],
    ['bars', clean.replaceAll(',', '|')],
    ['a sep= line', `sep=^\r\n${clean.replaceAll(',', '^')}`],
    ['a space after each comma', clean.replaceAll(',', ', ')],
    ['quotes around every cell', clean.replace(/[^,\n]+/g, '"$&"')],
    ['decimal commas', semicolons.replaceAll('.', ',')],
    ['thousands points', semicolons.replaceAll('.', ',').replace('1234', '1.234')],
    ['thousands commas', clean.replace('1234.5', '"1,234.5"')],
    ['thousands spaces', semicolons.replaceAll('.', ',').replace('1234', '1\u202f234')],
    ['a negative in brackets', clean.replace('-0.25', '(0.25)')],
    ['a typographic minus', clean.replace('-0.25', '−0.25')],
    ['headers in capitals, padded', clean.replace('id,name,price,day', 'ID ,Name , PRICE,Day')],
    ['a title', `Sales, first quarter\n\n${clean}`],
    ['a padded title', `Sales,,,\n${clean}`],
    ['blank rows', `\n${clean.replace('\n2', '\n\n  \n,,,\n2')},,,\n`],
    ['unnamed trailing columns with a stray cell', clean.replaceAll('\n', ',,\n').replace('31,,', '31,,3.45')],
    ['day-first dates', days('04/03/2024', '31/12/2024')],
    ['month-first dates', days('3/4/2024', '12/31/2024')],
    ['dotted dates', days('04.03.2024', '31.12.24')],
    ['month names', days('4 Mar 2024', '"December 31st, 2024"')],
    ['times and zones', days('2024/03/04 05:30 +0530', '12/30/2024 7:00:00 PM -05:00')],
  ])('%s', async (_name, content) => {
    for (const splitSize of [3, '64m']) expect(await csv(content, { columns, splitSize })).toEqual(rows);
    expect(Object.keys((await csv(content))[1]).map((name) => name.toLowerCase())).toEqual(Object.keys(columns));
  });
});

test('the files of a folder may order their columns differently', async () => {
  const folder = folderOf({ 'a.csv': 'x,y\n1,2\n', 'b.csv': 'Y;extra;X\n4;0;3\n' });
  expect(await read('csv', folder, { columns: { x: 'number', y: 'number' } })).toEqual([
    { x: 1, y: 2 },
    { x: 3, y: 4 },
  ]);
});

test('without columns every cell stays the string that it is', async () => {
  expect(await csv('zip,n,note\n00501,1e3, 5" nail \n')).toEqual([{ zip: '00501', n: '1e3', note: ' 5" nail ' }]);
});

test('unnamed and repeated headers are named by position, and __proto__ is an ordinary one', async () => {
  const [row] = await csv(',a,a,__proto__\n0,1,2,3\n');
  expect(Object.entries(row)).toEqual([
    ['_c0', '0'],
    ['a', '1'],
    ['a_c2', '2'],
    ['__proto__', '3'],
  ]);
  expect(await failure(csv('a,a\n1,2\n', { columns: { a: 'string' } }))).toMatch(/AMBIGUOUS_DATA.*2 columns named "a"/);
});

test('a single column is not cut at a delimiter that its cells happen to hold', async () => {
  expect(await csv('tags\na;b\nc;d\n')).toEqual([{ tags: 'a;b' }, { tags: 'c;d' }]);
});

test('every type is parsed, and an empty cell is null where the column allows it', async () => {
  const columns = { s: 'string?', n: 'number?', b: 'bigint?', t: 'boolean?', d: 'date?' };
  const content =
    's,n,b,t,d\nx,-Infinity,9007199254740993,TRUE,0099-01-01T01:02:03.4567\n"",,,,\nNA,NA,"1,000,000",no,NA\n';
  expect(await csv(content, { columns, nullValues: ['NA'] })).toEqual([
    { s: 'x', n: -Infinity, b: 9007199254740993n, t: true, d: new Date('0099-01-01T01:02:03.456Z') },
    { s: null, n: null, b: null, t: null, d: null },
    { s: null, n: null, b: 1000000n, t: false, d: null },
  ]);
});

test('a number is exactly what Number makes of its text', async () => {
  const digits = (most) => fc.stringMatching(new RegExp(`^[0-9]{1,${most}}$`));
  const decimal = fc
    .tuple(fc.constantFrom('', '-'), digits(10), digits(10))
    .map(([sign, whole, part]) => `${sign}${whole}.${part}`);
  const text = fc.oneof(decimal, digits(20), fc.double().map(String), fc.constantFrom('-0', '.5', '5.', '+1', '1E3'));
  await fc.assert(
    fc.asyncProperty(fc.array(text, { minLength: 100, maxLength: 100 }), async (texts) => {
      const found = await csv(`n\n${texts.join('\n')}`, { columns: { n: 'number' }, decimal: '.' });
      expect(found.map(({ n }) => n)).toEqual(texts.map(Number));
    }),
    { numRuns: 30 },
  );
});

describe('an ambiguous file fails, even when bad records are skipped, and the option named settles it:', () => {
  test.each([
    ['x\n03/04/2024\n', 'date', { dateOrder: 'dmy' }, new Date('2024-04-03')],
    ['x\n03/04/2024\n', 'date', { dateOrder: 'mdy' }, new Date('2024-03-04')],
    ['x\n24-01-31\n', 'date', { dateOrder: 'ymd' }, new Date('2024-01-31')],
    ['x\n"1,234"\n', 'number', { decimal: '.' }, 1234],
    ['x\n"1,234"\n', 'number', { decimal: ',' }, 1.234],
    ['x;y\n1.234;a\n', 'number', { decimal: ',' }, 1234],
  ])('%j as a %s with %j', async (content, type, option, x) => {
    const message = await failure(csv(content, { columns: { x: type }, onBadRecord: 'skip' }));
    expect(message).toMatch(new RegExp(`^AMBIGUOUS_DATA.*line 2, column "x".*${Object.keys(option)}`));
    expect(await csv(content, { columns: { x: type }, ...option })).toEqual([{ x }]);
  });

  test('commas or semicolons', async () => {
    const content = 'name;price, net\nx;1,5\n';
    expect(await failure(csv(content))).toMatch(/^AMBIGUOUS_DATA.*delimiter/);
    expect(await csv(content, { delimiter: ';' })).toEqual([{ name: 'x', 'price, net': '1,5' }]);
  });

  test('a header of two rows', async () => {
    const content = 'Person,,Sales\nid,name,total\n1,a,2\n';
    expect(await failure(csv(content))).toMatch(/^AMBIGUOUS_DATA.*skipLines/);
    expect(await csv(content, { skipLines: 1 })).toEqual([{ id: '1', name: 'a', total: '2' }]);
    expect(await csv(content, { columns: { total: 'number' } })).toEqual([{ total: 2 }]);
  });

  test('a code page that is not Western', async () => {
    const content = Buffer.from('name\n\xcf\xf0\xe8\xe2\xe5\xf2\n', 'latin1');
    expect(await failure(csv(content))).toMatch(/^BAD_ENCODING.*line 2.*encoding/);
    expect(await csv(content, { encoding: 'windows-1251' })).toEqual([{ name: 'Привет' }]);
  });
});

test('a later cell settles how the earlier ones of its column are read', async () => {
  expect(await csv('x;y\n1.234;a\n2,5;b\n', { columns: { x: 'number' } })).toEqual([{ x: 1234 }, { x: 2.5 }]);
});

test('options override what would be detected', async () => {
  expect(await csv('1,2\n', { header: false })).toEqual([{ _c0: '1', _c1: '2' }]);
  expect(await csv('1,2\n', { header: false, columns: { a: 'number', b: 'string' } })).toEqual([{ a: 1, b: '2' }]);
  expect(await csv('x,y\n1,2\n', { header: ['a', 'b'], skipLines: 1, columns: { b: 'number' } })).toEqual([{ b: 2 }]);
  expect(await csv('a b,\nx,y\n', { skipLines: 0 })).toEqual([{ 'a b': 'x' }]);
  expect(await csv('a\tb\n"x\ty"\n', { quote: false })).toEqual([{ a: '"x', b: 'y"' }]);
  expect(await csv("a,b\n'it''s, ok',y\n", { quote: "'" })).toEqual([{ a: "it's, ok", b: 'y' }]);
  expect(await csv('a,b\n x ," y "\n', { trim: true })).toEqual([{ a: 'x', b: ' y ' }]);
  expect(await csv('a,b\n,\n\n', { keepEmptyRows: true })).toEqual([{ a: '', b: '' }]);
  expect(await failure(csv(windows1252(clean), { encoding: 'utf-8' }))).toMatch(/^BAD_ENCODING/);
  expect(await read('text', fileOf('é'), { encoding: 'latin1' })).toEqual(['Ã©']);
});

test('quotes after a backslash are detected, and a backslash that ends a cell is not taken for one', async () => {
  expect(await csv('a,b\n"say \\"hi\\"",1\n')).toEqual([{ a: 'say "hi"', b: '1' }]);
  expect(await csv('a,b\n"C:\\",1\n"D:\\",2\n')).toEqual([
    { a: 'C:\\', b: '1' },
    { a: 'D:\\', b: '2' },
  ]);
});

test('an empty file, blank lines or a lone header give no rows', async () => {
  for (const content of ['', '\ufeff', '\n \n', 'id,name,price,day'])
    expect(await csv(content, { columns })).toEqual([]);
});
