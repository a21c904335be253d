import { cpSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { testContext, testFolder } from '../support/context.js';
import { KILLED_AT_NTH_CHANGE } from '../support/kill-points.js';
import { programIn } from '../support/programs.js';

const sc = testContext();
const root = testFolder();
const partitionBy = ['day'];
const rows = (...texts) =>
  sc.parallelize(
    texts.map((text) => ({ day: text[0], text })),
    1,
  );
const textsIn = (path) =>
  sc
    .jsonFile(path)
    .map((row) => row.text)
    .collect();

test.each([
  ['append', ['1old', '1new', '2old', '2new', '3old']],
  ['replacePartitions', ['1new', '2new', '3old']],
])(
  'a kill at any step of %s leaves the old records or the new, and the next save removes the rest',
  async (mode, updated) => {
    const { folder, run } = programIn(
      root,
      `const records = [{ day: 1, text: '1new' }, { day: 2, text: '2new' }];
     await new Context({ workers: 1 }).parallelize(records).saveAsJsonFile('out', { partitionBy: ['day'], mode: '${mode}' });`,
      { 'before.mjs': KILLED_AT_NTH_CHANGE },
    );
    const [original, out, old] = [join(folder, 'original'), join(folder, 'out'), ['1old', '2old', '3old']];
    await rows(...old).saveAsJsonFile(original, { partitionBy });
    const outcomes = [];
    for (let nth = 1, status; status !== 0; nth++) {
      rmSync(out, { recursive: true, force: true });
      cpSync(original, out, { recursive: true });
      ({ status } = await run({ nth }));
      expect([0, 'SIGKILL']).toContain(status);
      const seen = await textsIn(out);
      expect([old, updated]).toContainEqual(seen);
      outcomes.push(seen.includes('1new'));

      await rows('4next').saveAsJsonFile(out, { partitionBy, mode: 'append' });
      const files = readdirSync(out, { recursive: true }).filter((name) => !/^day=\d$|^_SUCCESS$/.test(name));
      expect(await textsIn(files.map((name) => join(out, name)))).toEqual([...seen, '4next']);
    }
    expect(outcomes.join()).toMatch(/^(false,){4,}(true,){3,}true$/);
  },
);
