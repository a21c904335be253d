import { appendFileSync, copyFileSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { csvSource, lineSource } from 'threadfold';
import { expect, onTestFinished, test } from 'vitest';
import { testContext, testFolder } from './support/context.js';

const sc = testContext();
const root = testFolder();
const lines = (name, count) => Array.from({ length: count }, (_, n) => `${name} ${n}`);
const text = (all) => all.map((line) => `${line}\n`).join('');

function logOf(content) {
  const path = join(mkdtempSync(join(root, 'case-')), 'app.log');
  writeFileSync(path, content);
  return path;
}

/** Reads a source as a stream does, but only when asked to. */
function follow(source, from) {
  const stopper = new AbortController();
  const batches = source.read(from, stopper.signal);
  onTestFinished(() => batches.return());
  return {
    async next(count) {
      const all = [];
      while (all.length < count) {
        const { value } = await batches.next();
        all.push(...value.records);
        this.position = value.position;
      }
      return all;
    },
  };
}

const ROTATIONS = {
  renamed: (log) => renameSync(log, `${log}.1`),
  'renamed with a date': (log) => renameSync(log, log.replace('app.log', 'app-2030-01-31.log')),
  'copied and emptied': (log) => copyFileSync(log, `${log}.1`),
  packed(log) {
    writeFileSync(`${log}.1.gz`, gzipSync(readFileSync(log)));
    rmSync(log);
  },
};

test.each(Object.keys(ROTATIONS))(
  'of a log that is %s, the rest comes and then the new one, also after a restart',
  async (how) => {
    const log = logOf(text(lines('old', 3)));
    writeFileSync(log.replace('app.log', 'app-errors.log'), 'another log\n');
    const source = lineSource(log, { follow: true });
    const live = follow(source);
    await live.next(3);
    const { position } = live;
    appendFileSync(log, 'rest\nno break');
    ROTATIONS[how](log);
    writeFileSync(log, text(lines('new', 9)));
    const expected = ['rest', 'no break', ...lines('new', 9)];
    expect(await live.next(11)).toEqual(expected);
    expect(await follow(source, position).next(11)).toEqual(expected);
    appendFileSync(log, 'more\n');
    expect(await follow(source, live.position).next(1)).toEqual(['more']);
  },
);

test('no generation is missed of a log that was rotated again and again, and each has its own header', async () => {
  const log = logOf('a,b\n1,x\n');
  writeFileSync(`${log}.9`, 'a,b\n0,long ago\n');
  appendFileSync(log, '');
  const source = csvSource(log, { columns: { a: 'number' }, follow: true });
  const live = follow(source);
  await live.next(1);
  appendFileSync(log, '2,x\n');
  renameSync(log, `${log}.3`);
  writeFileSync(`${log}.2.gz`, gzipSync('b,a\nx,3\n'));
  writeFileSync(`${log}.1`, 'a,b\n4,x\n');
  writeFileSync(log, 'a,b\n5,x\n');
  for (const reader of [follow(source, live.position), live])
    expect(await reader.next(4)).toEqual([2, 3, 4, 5].map((a) => ({ a })));
});

test.each([true, false])(
  'a file that is refilled while its reader lags is an error, not a splice (follow: %s)',
  async (follows) => {
    const start = lines('the same start', 200);
    const log = logOf(text([...start, ...lines('old', 900_000)]));
    const seen = [];
    const write = (records) => {
      if (seen.length === 0) writeFileSync(log, text([...start, ...lines('newer', 900_000)]));
      for (const record of records) seen.push(record);
    };
    await expect(sc.stream(lineSource(log, { follow: follows })).sinkTo({ write })).rejects.toMatchObject({
      code: 'FILE_CHANGED',
    });
    expect(seen.slice(200).findIndex((line, n) => line !== `old ${n}`)).toBe(-1);
  },
);
