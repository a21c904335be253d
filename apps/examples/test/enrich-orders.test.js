import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

test('enrich-orders is killed, goes on, and has each order once: saved or rejected', async () => {
  const cwd = mkdtempSync(join(tmpdir(), 'threadfold-examples-'));
  onTestFinished(() => rmSync(cwd, { recursive: true, force: true }));
  const start = () =>
    spawn(
      process.execPath,
      [pathOf('../../../dist/cli.js'), 'submit', '--workers', '2', pathOf('../src/enrich-orders.ts'), '400'],
      { cwd },
    );
  const finished = () => readdirSync(cwd, { recursive: true }).filter((name) => /journal.\d+$/.test(name)).length;

  const first = start();
  await expect.poll(finished, { timeout: 60_000, interval: 10 }).toBeGreaterThan(4);
  first.kill('SIGKILL');
  await once(first, 'close');
  expect(existsSync(join(cwd, 'orders.csv'))).toBe(false);

  const second = start();
  const [output, summary] = await Promise.all(
    [second.stdout, second.stderr].map(async (stream) => (await stream.toArray()).join('')),
  );
  expect(Number(/(\d+) of 20 partitions/.exec(output)[1])).toBeGreaterThan(3);
  expect(summary).toContain('4 skipped records');
  expect(summary).not.toContain('warning');
  const saved = readFileSync(join(cwd, 'orders.csv'), 'utf8')
    .match(/^\d+(?=,\d+,[A-Z])/gm)
    .map(Number);
  expect(saved).toEqual([...Array(400).keys()].filter((id) => id % 100 !== 57));
});
