import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { Context } from 'threadfold';
import { afterAll, expect, test, vi } from 'vitest';
import { testFolder } from '../support/context.js';
import { makeTables, QueryGenerator } from './query-generator.js';
import { Random } from './random.js';

const JOBS_PER_SEED = 60;
const first = Number(process.env.SEED ?? 0);
const seeds = Array.from({ length: Number(process.env.OPTIMIZER_SEEDS ?? 3) }, (_, n) => first + n);
/** The other rules need more rows or partitions than these tables have, so plans.test.js covers them. */
const RULES =
  `split-filter merge-prefilters push-through-step push-through-join push-through-aggregation push-through-union
  push-through-exchange push-into-scan drop-prefilter fold-groups top-k top-k-per-key rank-by-top-k reorder-joins`.split(
    /\s+/,
  );

vi.spyOn(console, 'warn').mockImplementation(() => {});
vi.stubEnv('THREADFOLD_OPTIMIZE_AFTER', '0');
const folder = testFolder();
const contexts = [true, false].map(
  (optimize) => new Context({ workers: 1, maxTaskAttempts: 1, checkReducers: 'off', optimize }),
);
afterAll(() => Promise.all(contexts.map((sc) => sc.stop())));

const outcomes = { succeeded: 0, failed: 0 };
const stagesByRule = new Map();
contexts[0].on('stageStart', ({ rules = [] }) => {
  for (const rule of rules) stagesByRule.set(rule, (stagesByRule.get(rule) ?? 0) + 1);
});

const shown = (value) => inspect(value, { depth: null, maxArrayLength: null, breakLength: Infinity });

async function outcomeOf(job, tables, sc) {
  const calls = sc.accumulator(0);
  try {
    return shown([await job((name) => tables[name](sc), calls), calls.value]);
  } catch ({ code, message, site }) {
    return `failed ${shown({ code, site, message })}`;
  }
}

test.each(seeds)(
  'generated queries give the same results, order, errors and effects without the rules (seed %i)',
  async (seed) => {
    const r = new Random(seed);
    const sources = await makeTables(r, join(folder, String(seed)), contexts[1]);
    const codes = Array.from({ length: JOBS_PER_SEED }, () => new QueryGenerator(r).job());
    const path = join(folder, `queries-${seed}.cjs`);
    writeFileSync(path, `module.exports = [\n${codes.join(',\n\n')}\n];`);
    const differences = [];
    for (const [n, job] of createRequire(import.meta.url)(path).entries()) {
      const source = r.pick(['collection', 'parquet', 'parquet', 'csv', 'json']);
      const [optimized, plain] = await Promise.all(contexts.map((sc) => outcomeOf(job, sources[source], sc)));
      outcomes[plain.startsWith('failed') ? 'failed' : 'succeeded']++;
      if (optimized === plain) continue;
      const at = Math.max(0, [...plain].findIndex((char, index) => char !== optimized[index]) - 200);
      differences.push(
        `${source}: ${codes[n]}\n${optimized.slice(at, at + 500)}\nis not\n${plain.slice(at, at + 500)}`,
      );
    }
    expect(differences.slice(0, 3).join('\n\n')).toBe('');
  },
);

test('every rule has applied to some of those queries, and most of them succeed', ({ annotate }) => {
  expect(outcomes.succeeded).toBeGreaterThan(outcomes.failed);
  expect(RULES.filter((rule) => !stagesByRule.has(rule))).toEqual([]);
  return annotate(
    `${outcomes.succeeded} queries succeeded and ${outcomes.failed} failed. Stages by rule: ${[...stagesByRule].map(([rule, count]) => `${rule} ${count}`).join(', ')}`,
  );
});
