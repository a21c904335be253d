import { expect, test } from 'vitest';
import { CLI, project } from './support/project.js';

const CSV = `zip,total,"a ""b""\x1b[2J",day
01234,1.5,x,2024-01-01
99999,,x,2024-01-03
99999,10,y,2024-01-02
`;

test('describe prints a row for each column, in which a name cannot act on the terminal', () => {
  expect(project({ orders: CSV }).run([CLI, 'describe', 'orders'])).toEqual({
    status: 0,
    stderr: '',
    stdout: `3 records (csv)
| column         | type   | nulls | distinct | min        | max        | mean | histogram  | most frequent |
| -------------- | ------ | ----- | -------- | ---------- | ---------- | ---- | ---------- | ------------- |
| zip            | string |     0 |        2 | 01234      | 99999      |      | █▄         | 99999 (2)     |
| total          | number |     1 |        2 | 1.5        | 10         | 5.75 | █        █ |               |
| a "b"\\u001b[2J | string |     0 |        2 | x          | y          |      | █▄         | x (2)         |
| day            | date   |     0 |        3 | 2024-01-01 | 2024-01-03 |      | █    █   █ |               |
`,
  });
});

test('what --types prints can be pasted, and reads a file in which a late cell does not fit its column', () => {
  const { run } = project({ 'in.csv': `id,"it's"\n${'1,2.5\n'.repeat(30_000)}A7,\n` });
  const { stdout, stderr } = run([CLI, 'describe', 'in.csv', '--types']);
  expect(stderr).toContain('line 30002, column "id"');
  expect(stdout).toContain(`type Row = {\n  id: string;\n  "it's": number | null;\n};`);
  const input = `${stdout}\nJSON.stringify((await rows.collect()).slice(-2))`;
  expect(run([CLI, 'shell', '--quiet'], { input }).stdout).toContain(
    '[{"id":"1","it\'s":2.5},{"id":"A7","it\'s":null}]',
  );
});

test('it tells each format from the content, whatever the name', () => {
  const { run } = project();
  const saves = { parquet: 'ParquetFile', arrow: 'ArrowFile', json: 'JsonFile', delta: 'DeltaTable' };
  const input = Object.values(saves).map((save, n) => `await sc.parallelize([{ n: 1 }]).saveAs${save}('t${n}')`);
  run([CLI, 'shell', '--quiet'], { input: input.join('\n') });
  for (const [n, format] of Object.keys(saves).entries())
    expect(run([CLI, 'describe', `t${n}`]).stdout).toContain(`1 record (${format})`);
});

test.each([
  [['absent'], 'There is no file or folder absent'],
  [['s3://bucket/table'], 'Pass --format'],
  [['a.csv', '--format', 'xls'], '--format must be one of'],
  [['a.csv', '--options', '{"columns":{"day":"number"}}'], 'line 2, column "day"'],
  [['a.csv', '--options', '[1]'], '--options must be a JSON object'],
])('describe %j is refused', (args, message) => {
  expect(project({ 'a.csv': CSV }).run([CLI, 'describe', ...args])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(message),
  });
});
