import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { aggregators, Context } from 'threadfold';
import { makeInputs } from './data.js';
import { programOf } from './programs.js';
import { Random } from './random.js';

const SPILLED = 'spilled ';
const shown = (value) =>
  inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null, breakLength: Infinity, getters: true });
/** V8 words this one error in several ways, by how often the function has run. */
const worded = (message) => message.replace(/.*(Symbol\.iterator|: undefined is not a function).*/, 'not iterable');

/** What a save gives when it is read back: for text, its very bytes. */
async function savedIn(sc, folder, rdd, format) {
  const path = join(mkdtempSync(join(folder, 'saved-')), 'out');
  await rdd[`saveAs${format}File`](path);
  return format === 'Parquet'
    ? sc.parquetFile(path).collect()
    : readdirSync(path).map((name) => readFileSync(join(path, name), 'latin1'));
}

/** All that a program can tell of a run. */
async function outcomeOf(job, open, sc, { folder, isLarge }) {
  const calls = sc.accumulator(0);
  const saved = (rdd, format) => savedIn(sc, folder, rdd, format);
  try {
    const result = await job(() => open(sc), { calls, aggregators, saved });
    if (isLarge) return `${sc.lastJob.spillBytes > 0 ? SPILLED : ''}${result.map(shown).sort().join('\n')}`;
    const { count, examples } = sc.lastJob.skipped;
    const skipped = { count, examples: examples.map((example) => ({ ...example, reason: worded(example.reason) })) };
    return shown({ result, calls: calls.value, skipped });
  } catch ({ code, message, site }) {
    if (isLarge) return 'failed';
    // The plan decides which stage reads a file first, so a bad record may be met in another one.
    const isOfInput = code === 'BAD_RECORD' || code === 'UNCLOSED_QUOTE';
    // Records of two shapes are described by the columns so far, which depend on the sizes of batches.
    const general = message.replace(/Cannot write .* Give every record the same shape/, 'unlike records');
    const text = isOfInput ? general.replace(/(in partition \d+) of .*/, '$1') : general;
    return `failed ${shown({ code, site, text: worded(text) })}`;
  }
}

/** Which input of a join runs first depends on its filters, so if both fail, either error may be reported. */
function failInDifferentInputs(code, ...outcomes) {
  const sites = outcomes.map((outcome) => /^failed .*?site: (\{.*?\})/.exec(outcome)?.[1]);
  return /(join|subtractByKey)\(/i.test(code) && !sites.includes(undefined) && sites[0] !== sites[1];
}

const SMALL = { programs: 100, lengths: [5, 5, 15, 15, 30, 30, 60, 60, 100, 200] };
const SETTINGS = [
  { ...SMALL, optimizeAfter: 0, options: { checkReducers: 'off' } },
  {
    programs: 20,
    lengths: [6000],
    optimizeAfter: 20,
    options: { checkReducers: 'off', memory: '1m', workers: 4 },
    isLarge: true,
  },
  { ...SMALL, optimizeAfter: 0, options: { checkReducers: 'error' } },
  { ...SMALL, optimizeAfter: 20, options: { checkReducers: 'off' } },
];

/** Runs generated programs on generated inputs, with the optimizer and without. */
export class Comparison {
  #tally;
  #contexts = new Map();

  constructor(folder) {
    this.folder = folder;
  }

  #contextsFor(settings) {
    if (!this.#contexts.has(settings)) {
      const { optimizeAfter, options } = settings;
      process.env.THREADFOLD_OPTIMIZE_AFTER = optimizeAfter;
      const pair = [true, false].map(
        (optimize) => new Context({ workers: 1, maxTaskAttempts: 1, ...options, optimize }),
      );
      const compiledJobs = new Set();
      pair[0].on('taskEnd', ({ jobId, counts }) => counts?.compiledRecords > 0 && compiledJobs.add(jobId));
      pair[0].on('jobEnd', ({ jobId }) => (this.#tally.compiled += Number(compiledJobs.delete(jobId))));
      this.#contexts.set(settings, pair);
    }
    return this.#contexts.get(settings);
  }

  async run(seed) {
    this.#tally = { cases: 0, failed: 0, compiled: 0, spilled: 0, differences: [] };
    const r = new Random(seed);
    const folder = join(this.folder, String(seed));
    mkdirSync(folder);
    const settings = SETTINGS[seed % SETTINGS.length];
    const { isLarge, lengths } = settings;
    const programs = Array.from({ length: settings.programs }, () => programOf(r, isLarge));
    const path = join(folder, 'programs.cjs');
    const mode = r.pick(["'use strict';", '']);
    writeFileSync(path, `${mode}\nmodule.exports = [\n${programs.map(({ code }) => code).join(',\n\n')}\n];`);
    const jobs = createRequire(import.meta.url)(path);
    const contexts = this.#contextsFor(settings);
    const inputs = await makeInputs(r, folder, lengths, contexts[1]);

    for (const [n, { kind, code }] of programs.entries()) {
      const compare = async (open) => {
        const outcomes = await Promise.all(contexts.map((sc) => outcomeOf(jobs[n], open, sc, { folder, isLarge })));
        const [optimized, plain] = outcomes.map((outcome) => outcome.replace(SPILLED, ''));
        this.#tally.spilled += Number(outcomes[0].startsWith(SPILLED));
        // The check of a reducer's laws picks and quotes its samples by the fields that are in use.
        const isLawless = (optimized + plain).includes('REDUCER_LAW_BROKEN');
        const mayDiffer = isLawless || failInDifferentInputs(code, optimized, plain);
        if (optimized !== plain && !mayDiffer) this.#tally.differences.push({ seed, kind, code, optimized, plain });
        this.#tally.cases++;
        this.#tally.failed += Number(plain.startsWith('failed'));
      };
      await Promise.all(inputs[kind].map(compare));
    }
    rmSync(folder, { recursive: true });
    return this.#tally;
  }

  async stop() {
    await Promise.all([...this.#contexts.values()].flat().map((sc) => sc.stop()));
  }
}
