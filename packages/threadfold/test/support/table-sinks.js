// The tests that every table sink must pass.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Context, deltaSink, parquetSink, postgresSink } from 'threadfold';
import { expect, onTestFinished, test, vi } from 'vitest';
import { testFolder } from './context.js';

const SINKS = { deltaSink, parquetSink, postgresSink };
const KILLS = Number(process.env.SINK_KILLS ?? 4);
const ENTRY = new URL('../../../../dist/index.js', import.meta.url);
const range = (length) => Array.from({ length }, (_, n) => n);
const rowOf = (n) => ({ n, day: `day ${n % 3}`, text: `row ${n}` });

/**
 * `newTable()` gives the arguments for the function named `sink`, and `read(sc, args)` resolves to that table's rows.
 */
export function testTableSink(sc, name, { sink, newTable, read }) {
  const root = testFolder();
  const newFolder = () => mkdtempSync(join(root, 'case-'));
  const expectRows = async (args, length) => {
    const rows = (await read(sc, args)).sort((a, b) => a.n - b.n);
    expect(rows.map(({ n, day, text }) => `${n} ${day} ${text}`).join()).toBe(
      range(length)
        .map((n) => Object.values(rowOf(n)).join(' '))
        .join(),
    );
  };

  test(`${name}: rows from a range, an array and a keyed operator, without checkpoints`, async () => {
    const numbers = sc.stream(sc.range(20_000));
    const keyed = numbers
      .keyBy((n) => n % 9)
      .reduce((_, b) => b)
      .map(({ value }) => value);
    for (const input of [numbers, sc.stream(range(20_000)), keyed]) {
      const args = newTable();
      expect((await input.map(rowOf).sinkTo(SINKS[sink](...args))).recordsOut).toBe(20_000);
      await expectRows(args, 20_000);
    }
  });

  test(`${name}: a restart commits what a checkpoint has promised, and only once`, async () => {
    vi.spyOn(console, 'warn').mockImplementation(() => {});
    onTestFinished(() => vi.restoreAllMocks());
    const [args, folder] = [newTable(), newFolder()];
    const run = (context) =>
      context
        .stream([...range(100), null])
        .map((n) => rowOf(n.valueOf()), { onError: 'skip' })
        .sinkTo(SINKS[sink](...args), { name: 'job', checkpoint: { dir: join(folder, 'state') } });
    // Skipped records are saved between the checkpoint and the commit, and a file is in the way of that.
    writeFileSync(join(folder, 'file'), '');
    const failing = new Context({ workers: 1, badRecordsPath: join(folder, 'file', 'rejects') });
    await expect(run(failing).finally(() => failing.stop())).rejects.toThrow(/rejects/);
    expect(await read(sc, args).catch(() => [])).toEqual([]);
    for (const _ of range(2)) {
      // Nothing is read again, so the rows can only come from the checkpoint.
      expect((await run(sc)).recordsPerSecond).toBe(0);
      await expectRows(args, 100);
    }
  });

  test(`${name}: exactly once through kills and rescaling`, { timeout: 300_000 }, async () => {
    const [args, dir] = [newTable(), newFolder()];
    const length = 3000 * (KILLS + 1);
    const program = `import { setTimeout } from 'node:timers/promises';
      import * as threadfold from '${ENTRY}';
      const run = Number(process.argv[1]);
      const source = { async *read(from = 0) {
        for (let at = from; at < ${length}; at += 100) {
          yield { records: Array.from({ length: 100 }, (_, n) => at + n), position: at + 100 };
          await setTimeout(5);
          if (run < ${KILLS} && at >= 3000 * (run + 1) - 200) await setTimeout(60_000);
        }
      } };
      const rows = new threadfold.Context({ workers: 1 + run % 3 }).stream(source)
        .keyBy((n) => n % 9).reduce((_, b) => b).map(({ value }) => value).map(${rowOf});
      const killer = setInterval(() => {
        if (run >= ${KILLS} || rows.metrics.checkpoints < 2 + run % 2) return;
        clearInterval(killer);
        globalThis.setTimeout(() => process.kill(process.pid, 'SIGKILL'), (run * 13) % 40);
      }, 1).unref();
      await rows.sinkTo(threadfold.${sink}(...${JSON.stringify(args)}), { name: 'job', checkpoint: { dir: ${JSON.stringify(dir)}, every: 15 } });
      process.exit();`;
    for (const run of range(KILLS + 1)) {
      const child = spawn(process.execPath, ['--input-type=module', '-e', program, `${run}`], { stdio: 'inherit' });
      expect(await once(child, 'exit')).toEqual(run < KILLS ? [null, 'SIGKILL'] : [0, null]);
    }
    await expectRows(args, length);
  });
}
