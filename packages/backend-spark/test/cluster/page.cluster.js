import { expect, onTestFinished, test, vi } from 'vitest';
import { launchChromium } from '../../../../apps/ui/test/browser/chromium.js';
import { JOB_FOLDER, PATIENTLY, submit, writeFiles } from './support.js';

test('the web page follows a job on Spark, with its stages, executors and retry', async () => {
  writeFiles(JOB_FOLDER, {
    'watched.js': `
      import { existsSync, writeFileSync } from 'node:fs';
      import { Context } from 'threadfold';
      const mark = process.cwd() + '/failed-once';
      await new Context().range(0, 1000, 1, 4).map((n) => {
        if (n === 300 && !existsSync(mark)) { writeFileSync(mark, ''); throw new Error('connection reset'); }
        return [n % 7, n];
      }).groupByKey(2).count();`,
  });
  const { child, ended } = submit(['--ui', 'watched.js']);
  let log = '';
  child.stderr.on('data', (text) => (log += text));
  const browser = await launchChromium();
  onTestFinished(() => Promise.all([browser.close(), child.kill(), ended]));
  await vi.waitFor(() => expect(log).toMatch(/http:.*\n/), PATIENTLY);
  const page = await browser.newPage();
  await page.goto(/http:\S+/.exec(log)[0]);
  const textOf = async (name) =>
    (await page.getByRole('region', { name, exact: true }).innerText()).replace(/\s+/g, ' ');
  await expect.poll(() => page.getByRole('status').textContent(), PATIENTLY).toBe('succeeded');
  expect(await textOf('Stages')).toMatch(/1,000 records.*groupByKey watched\.js/);
  expect(await textOf('Timeline')).toMatch(/executor \d.*partition 1, attempt 1.*connection reset/);
});
