import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { csv, fileOf, folderOf, plan, read } from './support.ts';

const textOf = (...pieces) => fc.array(fc.constantFrom(...pieces), { maxLength: 6 }).map((chosen) => chosen.join(''));
const lineBreak = fc.constantFrom('\n', '\r\n', '\r');
const splitSize = fc.oneof(fc.constant(1), fc.integer({ min: 2, max: 40 }));

test('every line is read once, whatever the split size, line ends and characters', async () => {
  const content = fc.array(fc.constantFrom('a', 'é', '語', '😀', ' ', '\n', '\r', '\r\n'), { maxLength: 30 });
  await fc.assert(
    fc.asyncProperty(content, fc.constantFrom('', '\ufeff'), splitSize, async (pieces, mark, splitSize) => {
      const lines = pieces.join('').split(/\r\n|\r|\n/);
      if (lines.at(-1) === '') lines.pop();
      expect(await read('text', fileOf(mark + pieces.join('')), { splitSize })).toEqual(lines);
    }),
  );
});

test('CSV records are the same at every split size, with quoted breaks, quotes and multi-byte characters', async () => {
  const cell = textOf('a', 'é', '😀', ',', '"', '\n', '\r\n', ' ', '\\');
  const rows = fc.array(fc.record({ a: cell, n: fc.integer(), b: cell }, { noNullPrototype: true }), { maxLength: 5 });
  await fc.assert(
    fc.asyncProperty(
      rows,
      lineBreak,
      splitSize,
      fc.constantFrom('double', 'backslash'),
      async (rows, end, splitSize, style) => {
        const escaped = (text) => (style === 'double' ? text.replaceAll('"', '""') : text.replace(/["\\]/g, '\\$&'));
        const quoted = (text) => (/[",\r\n]/.test(text) ? `"${escaped(text)}"` : text);
        const content = ['a,n,b', ...rows.map((row) => `${quoted(row.a)},${row.n},${quoted(row.b)}`)].join(end);
        const columns = { a: 'string', n: 'number', b: 'string' };
        expect(await csv(content, { columns, splitSize, escape: style })).toEqual(rows);
      },
    ),
  );
});

test('malformed CSV gives the same rows, skipped records or error at every split size', async () => {
  const noise = fc.array(fc.constantFrom('a', '1', ',', ',', '"', '"', '\n', '\n', '\r', ' ', '\\'), { maxLength: 30 });
  const options = fc.record({ multiline: fc.boolean(), escape: fc.constantFrom('double', 'backslash') });
  await fc.assert(
    fc.asyncProperty(noise, options, splitSize, async (pieces, options, splitSize) => {
      const path = fileOf(`x,y\n${pieces.join('')}`);
      const outcome = async (more) => {
        const skipped = [];
        const rows = read('csv', path, { ...options, ...more, onBadRecord: 'skip' }, skipped);
        return rows.then(
          (found) => [found, skipped.map(({ text, reason }) => [text, reason])],
          (error) => error.message,
        );
      };
      expect(await outcome({ splitSize })).toEqual(await outcome({}));
    }),
    { numRuns: 500 },
  );
});

test('JSON Lines are the same at every split size', async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.json({ maxDepth: 2 }), { minLength: 2, maxLength: 4 }),
      lineBreak,
      splitSize,
      async (lines, end, splitSize) => {
        expect(await read('json', fileOf(lines.join(end)), { splitSize })).toEqual(
          lines.map((line) => JSON.parse(line)),
        );
      },
    ),
    { numRuns: 40 },
  );
});

test('records that straddle or outgrow the read buffer are whole', async () => {
  const rows = Array.from({ length: 30_000 }, (_, n) => ({
    n,
    note: n % 9000 === 1 ? 'é\r\n'.repeat(50_000) : `n${n}`,
  }));
  const content = `n,note\r\n${rows.map(({ n, note }) => (note.length > 9 ? `${n},"${note}"` : `${n},${note}`)).join('\r\n')}`;
  for (const splitSize of [65_536, 100_001, '64m']) {
    expect(await csv(content, { columns: { n: 'number', note: 'string' }, splitSize })).toEqual(rows);
    expect((await read('text', fileOf(content), { splitSize })).join('\r\n')).toBe(content);
  }
});

test('a CRLF that the read buffer cuts in two is one line end', async () => {
  for (const length of [65_533, 65_534, 65_535, 65_536]) {
    const lines = ['x'.repeat(length), '', 'y'];
    expect(await read('text', fileOf(lines.join('\r\n')))).toEqual(lines);
  }
});

test('a gzip file of several members gives every line once, however many partitions are asked for', async () => {
  const lines = Array.from({ length: 50_000 }, (_, n) => `line ${n}`);
  const content = lines.join('\n');
  const path = fileOf(
    Buffer.concat([gzipSync(content.slice(0, 100_003)), gzipSync(''), gzipSync(content.slice(100_003))]),
  );
  expect(await read('text', path, { minPartitions: 4 })).toEqual(lines);
});

test('a file over a megabyte is shared evenly among the workers, and a small one is not cut', () => {
  const { partitions } = plan('text', fileOf('x\n'.repeat(1_500_000)), undefined, 3);
  expect(partitions.map(({ splits }) => splits[0].end - splits[0].start)).toEqual([1e6, 1e6, 1e6]);
  expect(plan('text', fileOf('x\n'.repeat(100))).partitions).toHaveLength(1);
  expect(plan('text', fileOf('x\n'.repeat(100)), { minPartitions: 7 }).partitions).toHaveLength(7);
});

test('thousands of small files are packed into one task for each worker, in name order', async () => {
  const names = Array.from({ length: 2000 }, (_, n) => String(n).padStart(4, '0'));
  const folder = folderOf(Object.fromEntries(names.map((name) => [name, name])));
  expect(plan('text', folder).partitions).toHaveLength(2);
  expect(await read('text', folder)).toEqual(names);
});

test('a gzip member may end exactly where a read does', async () => {
  for (const length of [16_383, 16_384, 16_385]) {
    const overhead = gzipSync('x', { level: 0 }).length - 1;
    const line = 'x'.repeat(length - overhead);
    const first = gzipSync(line, { level: 0, chunkSize: 1 << 16 });
    expect(first).toHaveLength(length);
    expect(await read('text', fileOf(Buffer.concat([first, gzipSync('\nlast')])))).toEqual([line, 'last']);
  }
});

test('the fast path reads every record as the general one does', async () => {
  const cell = fc
    .array(fc.constantFrom('1', '2', '.', '-', '"', '"', ' ', 'é', '\\', ','), { maxLength: 4 })
    .map((chars) => chars.join(''));
  const sound = fc.constantFrom('1', '"2.5"', '-0', '"a"', '');
  const lines = fc.array(
    fc.tuple(fc.oneof(cell, sound), fc.oneof(cell, sound)).map((cells) => cells.join(',')),
    { minLength: 20 },
  );
  const options = {
    columns: { n: 'number?', s: 'string' },
    delimiter: ',',
    decimal: '.',
    multiline: false,
    onBadRecord: 'skip',
  };
  await fc.assert(
    fc.asyncProperty(lines, fc.constantFrom('double', 'backslash'), fc.boolean(), async (lines, style, trim) => {
      // A record that starts with a space goes the general way.
      const readWith = (key) =>
        csv(['k,n,s', ...lines.map((line) => `${key},${line}`)].join('\n'), { ...options, escape: style, trim });
      expect(await readWith('k')).toEqual(await readWith(' k'));
    }),
  );
});
