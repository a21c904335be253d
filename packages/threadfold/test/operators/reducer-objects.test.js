import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { failsWith } from '../support/arrays.js';
import { testContext, testFolder } from '../support/context.js';

const sc = testContext();
const folder = testFolder();
const numbers = sc.range(1, 9, 1, 2);

/** Adds only while it is open, and logs its life. */
class LoggedSum {
  constructor(name, limit = Infinity) {
    this.log = join(folder, name);
    this.limit = limit;
  }
  async open({ partition }) {
    this.partition = await partition;
    appendFileSync(this.log, `open ${partition}\n`);
  }
  reduce(a, b) {
    if (this.partition === undefined || b > this.limit) throw new Error('cannot add');
    return a + b;
  }
  close() {
    appendFileSync(this.log, `close ${this.partition}\n`);
    this.partition = undefined;
  }
  get events() {
    return readFileSync(this.log, 'utf8').trim().split('\n').sort();
  }
}

test.each([
  ['reduce', (sum) => numbers.reduce(sum)],
  ['treeReduce', (sum) => numbers.treeReduce(sum)],
  ['fold', (sum) => numbers.fold(0, sum)],
  ['aggregate', (sum) => numbers.aggregate(0, sum, sum)],
  ['reduceByKeyLocally', async (sum) => (await numbers.keyBy(Boolean).reduceByKeyLocally(sum)).get(true)],
])('%s opens and closes a reducer once in each task and once on the driver', async (name, action) => {
  const sum = new LoggedSum(name);
  expect(await action(sum)).toBe(36);
  expect(sum.events).toEqual(['close -1', 'close 0', 'close 1', 'open -1', 'open 0', 'open 1']);
});

test('reduceByKey opens it on both sides of the shuffle', async () => {
  const sum = new LoggedSum('keyed');
  expect(await numbers.keyBy(Boolean).reduceByKey(sum, 1).collect()).toEqual([[true, 36]]);
  expect(sum.events).toEqual(['close 0', 'close 0', 'close 1', 'open 0', 'open 0', 'open 1']);
});

test('each failed attempt closes it too', async () => {
  const sum = new LoggedSum('failing', 3);
  await failsWith('TASK_FAILED', /cannot add/, () => numbers.coalesce(1).reduce(sum));
  expect(sum.events).toEqual(['close 0', 'close 0', 'close 0', 'open 0', 'open 0', 'open 0']);
});

test('open and close are optional', async () => {
  expect(await numbers.reduce({ reduce: (a, b) => a * b })).toBe(40_320);
});
