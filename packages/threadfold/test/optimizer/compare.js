import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { aggregators, Context } from 'threadfold';
import { makeInputs } from './data.js';
import { programOf } from './programs.js';
import { Random } from './random.js';

const PROGRAMS = 100;
const INPUTS = 10;

const shown = (value) =>
  inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null, breakLength: Infinity, getters: true });

/** All that a program can tell of a run. */
async function outcomeOf(job, open, sc) {
  const calls = sc.accumulator(0);
  try {
    const result = await job(() => open(sc), calls, aggregators);
    return shown({ result, calls: calls.value, skipped: sc.lastJob.skipped });
  } catch ({ code, message, site }) {
    // V8 words this one in several ways, by how often the function has run.
    const text = message.replace(/.*(Symbol\.iterator|: undefined is not a function).*/, 'not iterable');
    return `failed ${shown({ code, site, text })}`;
  }
}

const SETTINGS = [
  { optimizeAfter: 0, checkReducers: 'off' },
  { optimizeAfter: 20, checkReducers: 'off' },
  { optimizeAfter: 0, checkReducers: 'error' },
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
      const { optimizeAfter, ...more } = settings;
      process.env.THREADFOLD_OPTIMIZE_AFTER = optimizeAfter;
      const pair = [true, false].map((optimize) => new Context({ workers: 1, maxTaskAttempts: 1, ...more, optimize }));
      const compiledJobs = new Set();
      pair[0].on('taskEnd', ({ jobId, counts }) => counts?.compiledRecords > 0 && compiledJobs.add(jobId));
      pair[0].on('jobEnd', ({ jobId }) => (this.#tally.compiled += Number(compiledJobs.delete(jobId))));
      this.#contexts.set(settings, pair);
    }
    return this.#contexts.get(settings);
  }

  async run(seed) {
    this.#tally = { cases: 0, failed: 0, compiled: 0, differences: [] };
    const r = new Random(seed);
    const folder = join(this.folder, String(seed));
    mkdirSync(folder);
    const programs = Array.from({ length: PROGRAMS }, () => programOf(r));
    const path = join(folder, 'programs.cjs');
    const mode = r.pick(["'use strict';", '']);
    writeFileSync(path, `${mode}\nmodule.exports = [\n${programs.map(({ code }) => code).join(',\n\n')}\n];`);
    const jobs = createRequire(import.meta.url)(path);
    const contexts = this.#contextsFor(SETTINGS[seed % SETTINGS.length]);
    const inputs = await makeInputs(r, folder, INPUTS, contexts[1]);

    for (const [n, { kind, code }] of programs.entries()) {
      const compare = async (open) => {
        const [optimized, plain] = await Promise.all(contexts.map((sc) => outcomeOf(jobs[n], open, sc)));
        // The check of a reducer's laws picks and quotes its samples by the fields that are in use.
        const isLawless = (optimized + plain).includes('REDUCER_LAW_BROKEN');
        if (optimized !== plain && !isLawless) this.#tally.differences.push({ seed, kind, code, optimized, plain });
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
