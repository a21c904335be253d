import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { jsonLinesSource } from 'threadfold';
import { expect, test, vi } from 'vitest';
import { testContext, testFolder } from '../support/context.js';
import { EVENT, eventsOf } from './data.js';
import { stepsOf } from './programs.js';
import { Random } from './random.js';

process.env.THREADFOLD_OPTIMIZE_AFTER = 20;
vi.spyOn(console, 'warn').mockImplementation(() => {});
const sc = testContext();
const folder = testFolder();
const first = Number(process.env.SEED ?? 0);
const seeds = Array.from({ length: Number(process.env.OPTIMIZER_SEEDS ?? 2) }, (_, n) => first + n);
const tools = { calls: { add() {} } };

const BEGINNINGS = [(input) => input, (input) => input.filter((row) => row.kind === undefined)];
const exchanged = (stream) =>
  stream
    .keyBy((value) => typeof value?.i === 'number' && value.i > 2)
    .reduce((_, b) => b)
    .map(({ value }) => value);
const shown = (result) => inspect(result, { depth: null, breakLength: Infinity });
const outcomeOf = (run) =>
  (async () => (await run()).map((result) => shown(structuredClone(result))))().catch(() => ['failed']);

test.each(seeds)(
  'generated steps give on events of several shapes what they give on an array (seed %i)',
  async (seed) => {
    const r = new Random(seed);
    const [path, source] = ['events.jsonl', 'steps.cjs'].map((name) => join(folder, `${seed}-${name}`));
    const [lines, codes] = [eventsOf(r, 3000), Array.from({ length: 12 }, () => stepsOf(r, EVENT))];
    writeFileSync(path, lines.join('\n'));
    writeFileSync(source, `module.exports = [\n${codes.join(',\n\n')}\n];`);
    let passed = 0;
    for (const [n, steps] of createRequire(import.meta.url)(source).entries()) {
      const [begin, before, after] = [BEGINNINGS, [(x) => x, exchanged], [(x) => x, exchanged]].map((all) =>
        r.pick(all),
      );
      const expected = await outcomeOf(() => steps(begin(lines.map((line) => JSON.parse(line))), tools));
      const input = before(begin(sc.stream(jsonLinesSource(path))));
      const actual = await outcomeOf(() => after(steps(input, tools)).collect());
      const at = Math.max(
        0,
        expected.findIndex((result, row) => result !== actual[row]),
      );
      expect([actual.length, actual[at]], codes[n]).toEqual([expected.length, expected[at]]);
      passed += Number(expected[0] !== 'failed');
    }
    expect(passed).toBeGreaterThan(0);
  },
);
