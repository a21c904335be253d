// What later actions, and the two passes of a sort, do not compute again.
import { createHash } from 'node:crypto';
import { appendFileSync, readFileSync } from 'node:fs';
import { HashPartitioner } from 'threadfold';
import { expect, onTestFinished, test } from 'vitest';
import { fileIn, testContext, testFolder } from '../support/context.js';

const sc = testContext();
const folder = testFolder();

/** The records that the tasks of an action read, and its result. */
async function measured(action) {
  let read = 0;
  onTestFinished(sc.on('taskEnd', ({ counts }) => (read += counts?.recordsRead ?? 0)));
  const result = await action();
  return { read, result };
}

test('a join with a cached, partitioned side builds its table only twice, until the cache is dropped', async () => {
  const [SIZE, partitioner] = [40_000, new HashPartitioner(2)];
  const names = sc
    .range(0, SIZE)
    .map((id) => [`key ${id}`, { name: `näme ${id % 3000}`, tags: [id] }])
    .partitionBy(partitioner)
    .cache();
  await names.count();
  const reads = [];
  for (const round of [0, 1, 2, 3, 4]) {
    if (round === 4) await names.unpersist().cache().count();
    const ids = [round, 39_000 + round, SIZE, round];
    const wanted = sc.parallelize(ids.map((id) => [`key ${id}`, id])).partitionBy(partitioner);
    const joined = wanted.leftOuterJoin(names).map(([, [id, found]]) => [id, found?.name, found?.tags.push(0)]);
    const { read, result } = await measured(() => joined.collect());
    expect(result.sort()).toEqual(
      ids.map((id) => (id < SIZE ? [id, `näme ${id % 3000}`, 2] : [id, undefined, undefined])).sort(),
    );
    reads.push(read >= SIZE);
  }
  expect(reads).toEqual([true, true, false, false, true]);
});

test.each([
  ['sortBy', (pairs) => pairs.sortBy(([hash]) => hash)],
  ['sortByKey', (pairs) => pairs.sortByKey()],
])('%s runs a step with an effect once, and a later action on its input runs it again', async (_, sort) => {
  const log = fileIn(folder, '');
  const hashOf = (n) => createHash('md5').update(`${n}`).digest('hex');
  const pairs = sc.range(0, 500, 1, 4).map((n) => {
    appendFileSync(log, '.');
    return [hashOf(n), n];
  });
  expect(await sort(pairs).collect()).toEqual(Array.from({ length: 500 }, (_, n) => [hashOf(n), n]).sort());
  expect(readFileSync(log).length).toBe(500);
  await pairs.count();
  expect(readFileSync(log).length).toBe(1000);
});
