import {
  closeSync,
  existsSync,
  fstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  rmSync,
  truncateSync,
  unlinkSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { Context } from 'threadfold';
import { expect, test } from 'vitest';
import { testFolder } from '../support/context.js';

const ROUNDS = Number(process.env.CHAOS_ROUNDS ?? 15);
const RECORDS = 24_000;
const root = testFolder();

const concatenate = (a, b) => `${a}.${b}`;
const scramble = (n) => [(n * 7919) % 5003, String(n % 97)];

/** Four shuffles and a cache. Every step depends on order or on each record being there exactly once. */
async function onEngine(sc, width, hazard) {
  const pairs = sc.range(0, RECORDS, 1, width).map(scramble).filter(hazard).persist('DISK_ONLY');
  const texts = pairs.reduceByKey(concatenate, width + 1).filter(hazard);
  const sizes = pairs
    .repartition(width)
    .filter(hazard)
    .groupByKey(2)
    .mapValues((values) => values.length);
  return texts.join(sizes).filter(hazard).sortByKey(true, width).filter(hazard).collect();
}

function sequentially() {
  const groups = new Map();
  for (let n = 0; n < RECORDS; n++) {
    const [key, text] = scramble(n);
    groups.set(key, [...(groups.get(key) ?? []), text]);
  }
  return [...groups].sort(([a], [b]) => a - b).map(([key, texts]) => [key, [texts.reduce(concatenate), texts.length]]);
}

function damage(tmpDir, kind, pick) {
  try {
    const files = readdirSync(tmpDir, { recursive: true })
      .filter((name) => /blocks|spill/.test(name))
      .sort();
    if (files.length === 0) return;
    const path = join(tmpDir, files[pick % files.length]);
    if (kind === 'delete') unlinkSync(path);
    else if (kind === 'deleteAll') for (const name of files) rmSync(join(tmpDir, name), { force: true });
    else if (kind === 'truncate') truncateSync(path, pick % 100);
    else {
      const file = openSync(path, 'r+');
      writeSync(file, 'garbage', pick % Math.max(1, fstatSync(file).size));
      closeSync(file);
    }
  } catch (error) {
    // The engine may have finished with the file meanwhile.
    if (error.code !== 'ENOENT') throw error;
  }
}

const mishap = fc.record({
  atTask: fc.nat(24),
  kind: fc.constantFrom('exit', 'exit', 'throw', 'delete', 'deleteAll', 'truncate', 'overwrite', 'overwrite'),
  /** A worker can also do the damage, in the middle of a task and so to its spill files too. */
  byWorker: fc.boolean(),
  pick: fc.nat(100_000),
});

test('workers that die and files that are damaged at random never change the answer', {
  timeout: 120_000 + ROUNDS * 10_000,
}, async () => {
  const expected = JSON.stringify(sequentially());
  let round = 0;
  let failedAttempts = 0;
  const property = fc.asyncProperty(
    fc.integer({ min: 1, max: 4 }),
    fc.array(mishap, { minLength: 1, maxLength: 4 }),
    async (width, mishaps) => {
      const [tmpDir, fuses] = ['tmp', 'fuses'].map((name) => join(root, `${name}-${round}`));
      round++;
      for (const folder of [tmpDir, fuses]) mkdirSync(folder);
      const hazard = ([key]) => {
        if (key % 500 !== 0) return true;
        for (const [n, { kind, pick }] of mishaps.entries()) {
          if (key / 500 !== pick % 10 || !existsSync(join(fuses, `${n}`))) continue;
          rmSync(join(fuses, `${n}`), { force: true });
          if (kind === 'exit') process.exit(1);
          if (kind === 'throw') throw new Error('chaos');
          damage(tmpDir, kind, pick);
        }
        return true;
      };

      const sc = new Context({ workers: 2, memory: '1m', tmpDir, maxTaskAttempts: 1 + 2 * mishaps.length });
      let started = 0;
      sc.on('taskStart', () => {
        for (const [n, { atTask, kind, byWorker, pick }] of mishaps.entries()) {
          if (atTask !== started) continue;
          if (byWorker || kind === 'exit' || kind === 'throw') writeFileSync(join(fuses, `${n}`), '');
          else damage(tmpDir, kind, pick);
        }
        started++;
      });
      try {
        expect(JSON.stringify(await onEngine(sc, width, hazard)) === expected).toBe(true);
        failedAttempts += sc.lastJob.stages.reduce((total, stage) => total + stage.failedAttempts, 0);
        expect(readdirSync(tmpDir, { recursive: true }).filter((name) => name.includes('spill'))).toEqual([]);
      } finally {
        await sc.stop();
      }
      expect(readdirSync(tmpDir)).toEqual([]);
    },
  );
  await fc.assert(property, { numRuns: ROUNDS, unbiased: true, endOnFailure: true });
  console.log(`${round} rounds, ${failedAttempts} failed attempts recovered from`);
  expect(failedAttempts).toBeGreaterThan(ROUNDS / 4);
});
