import { expect, test } from 'vitest';
import { BatchSizer } from '../src/cluster/batch-size.ts';
import { DRIVER, stagesOf } from '../src/cluster/stages.ts';

const planOf = (...vertices) => ({ vertices: vertices.map(([kind, place, ...inputs]) => ({ kind, place, inputs })) });

test('a stage ends at each exchange between subtasks, but not at one within the first subtask', () => {
  const plan = planOf(
    ['source', 'main'],
    ['rebalance', 'workers', 0],
    ['global', 'first', 1],
    ['mapAsync', 'first', 2],
    ['keyBy', 'first', 3],
    ['keyed', 'workers', 4],
    ['orderedMerge', 'main', 5],
  );
  expect(stagesOf(plan, 8)).toEqual({ stageOf: [DRIVER, 0, 1, 1, 1, 2, DRIVER], widths: [8, 1, 8] });
});

test('a union comes after the latest of its inputs', () => {
  const plan = planOf(['source', 'workers'], ['union', 'first', 0], ['keyed', 'workers', 1], ['union', 'first', 1, 2]);
  expect(stagesOf(plan, 2).stageOf).toEqual([0, 1, 2, 3]);
});

test('batches grow while they are quick and small, shrink past a limit, and keep their size through a quiet spell', () => {
  const sizer = new BatchSizer(1);
  const after = (cost) => {
    sizer.observe({ records: sizer.records, ms: 100, taskBytes: 1000, driverBytes: 1000, ...cost });
    return sizer.records;
  };
  const first = sizer.records;
  expect(after({})).toBe(8 * first);
  expect(after({ records: 5 })).toBe(8 * first);
  expect(after({ driverBytes: 128 << 20 })).toBe(4 * first);
  expect(after({ ms: 6200 })).toBe(2 * first);
});
