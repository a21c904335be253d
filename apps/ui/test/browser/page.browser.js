import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { COSTLY, HOLD, ORDERS, reported, served } from '../support/runs.js';
import { launchChromium } from './chromium.js';

let browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

/** Opens a file or an address. The test fails if the page logs an error or asks anyone but its own server for anything. */
async function open(place, options) {
  const url = place.startsWith('http:') ? place : pathToFileURL(place).href;
  const page = await browser.newPage({ viewport: { width: 1280, height: 900 }, ...options });
  const problems = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => message.text().includes('net::ERR_') || problems.push(message.text()));
  page.on('request', (request) => request.url().startsWith(url) || problems.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(problems).toEqual([]);
  });
  await page.goto(url);
  return page;
}

const region = (page, name) => page.getByRole('region', { name, exact: true });
const textOf = async (locator) => (await locator.innerText()).replace(/\s+/g, ' ');

test('a report shows the graph, the timeline with its retry, partitions, cache and advice', async () => {
  const page = await open(reported(ORDERS).html);
  expect(await page.title()).toBe('job.mjs: succeeded – threadfold');
  const graph = region(page, 'Stages');
  expect(await graph.getByRole('button').count()).toBe(5);
  expect(await textOf(graph)).toMatch(/shuffle [\d.]+ KB 20,000 records.*groupByKey job\.mjs:7/);
  expect(await textOf(region(page, 'Timeline'))).toMatch(
    /retry failed.*worker 0 worker 1.*partition 1, attempt 1 on worker \d Error: connection reset/,
  );
  expect(await textOf(region(page, 'Cache'))).toMatch(/cache job\.mjs:6 4 20,000 [\d.]+ KB – 2$/);
  expect(await textOf(region(page, 'Advice'))).toMatch(/20,000 values for 11 keys.*Skewed partition/);

  await region(page, 'Advice').getByRole('button').last().click();
  await expect.poll(() => textOf(region(page, 'Stage 2'))).toMatch(/4 partitions: least .* most 1\d,\d{3}/);
  await region(page, 'Jobs').getByRole('button', { name: /count/ }).click();
  await expect.poll(() => textOf(graph)).toMatch(/of job 1 .*stage 0, reused/);
});

test('a stage shows the columns that it read, and why it read them all', async () => {
  const code = `await sc.jsonFile('events.jsonl').map((e) => e.user.id + e.amount).sum();
    await sc.jsonFile('events.jsonl').map((e) => JSON.stringify(e).length).sum();`;
  const files = { 'events.jsonl': '{"user":{"id":1,"name":"a"},"amount":2,"note":""}\n'.repeat(1000) };
  const page = await open(reported(code, { files }).html);
  await region(page, 'Advice').getByRole('button').click();
  await expect
    .poll(() => textOf(region(page, 'Stage 1')))
    .toMatch(/Columns read json all ?, because of map at job\.mjs:3/i);
  await region(page, 'Stages').getByRole('button').first().click();
  await expect.poll(() => textOf(region(page, 'Stage 0'))).toMatch(/Columns read json user\.id, amount/i);
});

test("a stage shows its join's plan", async () => {
  const code = "await sc.parallelize([[1, 'a']]).join(sc.range(0, 50_000).keyBy((n) => n % 9)).count();";
  const page = await open(reported(code).html);
  await region(page, 'Stages').getByRole('button', { name: /count/ }).click();
  await expect
    .poll(() => textOf(region(page, 'Stage 2')))
    .toMatch(/join at job\.mjs:2:\d+ The left side, of 1 record, went to every task/);
});

test('advice leads to the plan of the costliest step, with its rows and why it is not compiled', async () => {
  const page = await open(reported(COSTLY).html);
  const advice = region(page, 'Advice');
  expect(await textOf(advice)).toMatch(/Costliest step map at job\.mjs:5:\d+ took .* of CPU time, \d+% of all/);
  await region(page, 'Stages').getByRole('button', { name: /count/ }).click();
  await expect.poll(() => textOf(region(page, 'Plan'))).toMatch(/of stage 1.*distinct \(read shuffle from stage 0\)/);
  await advice.getByRole('button').click();
  await expect
    .poll(() => textOf(region(page, 'Plan')))
    .toMatch(/of stage 0.*map job\.mjs:5:\d+ not compiled: too few rows 400 400 in the loop above/);
});

test("the user's code and values are text in a plan", async () => {
  const markup = '</script><img src=x onerror=alert(1)>';
  const code = `const rows = sc.range(0, 9000).map((n) => [String(n), n]);
    await rows.partitionBy(2).filter(([key]) => key !== '${markup}').count();`;
  const page = await open(reported(code).html);
  await region(page, 'Stages').getByRole('button').first().click();
  await expect.poll(() => textOf(region(page, 'Plan'))).toContain(`!== '${markup}'`);
  expect(await page.locator('img').count()).toBe(0);
});

test('stages, tasks and partitions can all be reached with the keyboard', async () => {
  const page = await open(reported(ORDERS).html);
  const tabTo = async (locator) => {
    for (let presses = 0; !(await locator.evaluate((element) => element === document.activeElement)); presses++) {
      expect(presses).toBeLessThan(30);
      await page.keyboard.press('Tab');
    }
  };
  await tabTo(
    region(page, 'Stages')
      .getByRole('button', { name: /groupByKey job/ })
      .first(),
  );
  await page.keyboard.press('Enter');
  await region(page, 'Stage 1').waitFor();
  await tabTo(page.getByRole('application', { name: '19 task attempts on 2 workers' }));
  await page.keyboard.press('End');
  await expect
    .poll(() => textOf(region(page, 'Timeline')))
    .toMatch(/Stage 4, partition \d, attempt 1 on worker \d: .* 5,000 records read/);
  await page.keyboard.press('Enter');
  await tabTo(region(page, 'Stage 4').getByRole('application'));
  await page.keyboard.press('ArrowRight');
  await expect.poll(() => textOf(region(page, 'Stage 4'))).toContain('Partition 0: 5,000');
});

test.each([
  ['light', 1280],
  ['dark', 1280],
  ['light', 360],
])('in %s at %i pixels, the page has its colours and does not scroll sideways', async (colorScheme, width) => {
  const page = await open(reported(ORDERS).html, { colorScheme, viewport: { width, height: 800 } });
  const [red] = await page.evaluate(() => getComputedStyle(document.body).backgroundColor.match(/\d+/g));
  expect(Number(red) > 128).toBe(colorScheme === 'light');
  await expect.poll(() => page.evaluate(() => document.documentElement.scrollWidth)).toBe(width);
  const folder = process.env.SCREENSHOTS;
  if (folder) await page.screenshot({ path: join(folder, `${colorScheme}-${width}.png`), fullPage: true });
});

test('names and errors are text, and a failed run opens on its failure', async () => {
  const markup = '</script><img src=x onerror="document.title=1"><!-- $& ';
  const code = `const text = ${JSON.stringify(markup)};
    await sc.range(0, 9).count();
    await sc.range(0, 1, 1, 1).setName(text).map(() => { throw new Error(text); }).count();`;
  const page = await open(reported(code, { flags: ['--name', markup] }).html);
  expect(await page.getByRole('heading', { level: 1 }).textContent()).toBe(markup);
  expect(await page.getByRole('status').textContent()).toBe('failed');
  for (const part of [page.locator('header'), region(page, 'Timeline'), region(page, 'Stage 1')])
    expect(await part.textContent()).toContain(markup);
  expect(await page.locator('img').count()).toBe(0);
});

test('10,000 tasks take few elements, and each can still be pointed at', async () => {
  // The optimizer would coalesce such small partitions into a few tasks if the function were pure.
  const code = 'await sc.range(0, 30_000, 1, 10_000).map(() => Math.random()).count();';
  const page = await open(reported(code).html);
  const timeline = page.getByRole('application', { name: '10,000 task attempts on 2 workers' });
  await timeline.press('End');
  await expect.poll(() => textOf(region(page, 'Timeline'))).toMatch(/partition 9999, attempt 1/);
  expect(await textOf(region(page, 'Stage 0'))).toContain('10,000 partitions: least 3, median 3, most 3');
  await region(page, 'Stage 0').getByRole('application').hover();
  await expect.poll(() => textOf(region(page, 'Stage 0'))).toMatch(/Partition (49|50)\d\d: 3/);
  expect(await page.locator('*').count()).toBeLessThan(500);
});

test('a lineage hundreds of shuffles deep still draws', async () => {
  const code =
    'let rdd = sc.range(0, 4, 1, 1); for (let n = 0; n < 300; n++) rdd = rdd.repartition(1); await rdd.count();';
  const page = await open(reported(code).html);
  expect(await region(page, 'Stages').getByRole('button').count()).toBe(100);
  expect(await region(page, 'Stage figures').getByRole('button').count()).toBe(301);
});

test('the live page follows a job without being reloaded', async () => {
  const { url, folder } = await served(
    `${HOLD} hold('start'); await sc.range(0, 4, 1, 4).foreach((n) => n === 3 && hold('go'));`,
  );
  const page = await open(url);
  await page.getByText('No action has run yet.').waitFor();
  folder.write('start');
  await region(page, 'Stages').getByText('3/4 tasks').waitFor();
  folder.write('go');
  await expect.poll(() => page.getByRole('status').textContent()).toBe('succeeded');
  expect(await textOf(region(page, 'Stages'))).toContain('· 4 tasks');
});

test("a stream's throughput, watermark and late elements are live, and stay when the process goes", async () => {
  const { url, running } = await served(`const start = Date.UTC(2030, 0, 1);
    async function* times() {
      yield start + 60_000;
      yield start;
      for (;;) yield await new Promise((resolve) => setTimeout(resolve, 10, start + 60_000));
    }
    await sc.stream(times()).withEventTime((time) => time).keyBy(() => 1).window(tf.tumbling('1s')).reduce((a) => a).collect();`);
  const page = await open(url);
  const stream = page.getByRole('region', { name: /^Stream/ });
  const expected =
    /Throughput [1-9][\d,]*\/s .*Late 1 Watermark 2030-01-01 00:0[01].* State [\d.]+ K?B 1 key .*Elements a second/;
  await expect.poll(() => textOf(stream)).toMatch(expected);
  running.child.kill('SIGKILL');
  await expect.poll(() => page.getByRole('status').textContent()).toBe('disconnected');
  expect(await textOf(stream)).toContain('Late 1');
});

test("the page lists each partition's lag", async () => {
  const { html } = reported('await sc.stream([1]).collect();');
  const lag = JSON.stringify({ 'orders-10': 1200, 'orders-2': 34 });
  writeFileSync(html, readFileSync(html, 'utf8').replace('"counters":{}', `"counters":{},"lag":${lag}`));
  const text = await textOf((await open(html)).getByRole('region', { name: /^Stream/ }));
  expect(text).toMatch(/Lag 1,234 .*Partition Lag orders-2 34 orders-10 1,200/);
});

test("the page shows a stream's checkpoint, backpressure, operators and file lag", async () => {
  const { url } = await served(`const { mkdtempSync, writeFileSync } = await import('node:fs');
    const dir = mkdtempSync('state-');
    writeFileSync('live.log', 'a\\nb\\n');
    await sc.stream(tf.lineSource('live.log', { follow: true })).keyBy((line) => line).reduce((a) => a, { id: 'firsts' })
      .collect({ checkpoint: { dir, every: 100 } });`);
  const stream = (await open(url)).getByRole('region', { name: /^Stream/ });
  await expect
    .poll(() => textOf(stream))
    .toMatch(
      /Lag 0 B Backpressure \d+% Checkpoint age \d+ ms [\d.]+ K?B in .*Operator Keys In memory On disk firsts 2 .*live\.log 0 B/,
    );
});

test('the page draws a report of version 1', async () => {
  const { html } = reported('');
  const fixture = readFileSync(new URL('../fixtures/data/report-v1.json', import.meta.url), 'utf8');
  writeFileSync(
    html,
    readFileSync(html, 'utf8').replace(/(?<=type="application\/json">).*(?=<\/script>)/, () => fixture),
  );
  const page = await open(html);
  expect(await region(page, 'Stages').getByRole('button').count()).toBe(5);
  expect(await textOf(page.getByRole('region', { name: /^Stream/ }))).toContain('In 3 Out 2 Late 1');
});
