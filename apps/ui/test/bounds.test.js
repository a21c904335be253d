import { expect, test } from 'vitest';
import { Recorder } from '../src/recording/recorder.ts';

const COUNTS = { recordsRead: 1, recordsWritten: 0, bytesWritten: 0, spillBytes: 0, groupedValues: 0, groupedKeys: 0 };

function oneJob(stages, tasks) {
  const recorder = new Recorder('run', 0);
  const add = (type, details) => recorder.add({ type, time: 1, jobId: 0, ...details });
  add('jobStart', { name: 'count' });
  for (let stageId = 0; stageId < stages; stageId++) {
    add('stageStart', { stageId, name: 'count', tasks, operators: [], reads: [], preview: false });
    for (let partition = 0; partition < tasks; partition++) {
      const ids = { stageId, partition, attempt: 0, worker: 'worker 0' };
      add('taskStart', ids);
      add('taskEnd', { ...ids, counts: COUNTS });
    }
    add('stageEnd', {
      stageId,
      metrics: { tasks, failedAttempts: 0, shuffleRecords: 0, shuffleBytes: 0, spillBytes: 0 },
    });
  }
  return recorder.report();
}

test('a stage with more attempts than there is room for still counts them all', () => {
  const [stage] = oneJob(1, 50_010).jobs[0].stages;
  expect(stage.attempts).toHaveLength(50_000);
  expect(stage).toMatchObject({ attemptsLeftOut: 10, tasksDone: 50_010, recordsRead: 50_010 });
});

test('a job with stages without end keeps the latest', () => {
  const { jobs, totals } = oneJob(2500, 1);
  expect([jobs[0].stages.length, jobs[0].stages[0].id, totals.stages]).toEqual([2000, 500, 2500]);
});

test('a long stream keeps samples from all through its history', () => {
  const recorder = new Recorder('run', 0);
  recorder.add({ type: 'streamStart', time: 0, streamId: 0, name: 'print' });
  for (let time = 1; time <= 10_000; time++) {
    const counts = { recordsIn: time, recordsOut: 0, lateRecords: 0, watermark: time, counters: {} };
    recorder.add({ type: 'streamProgress', time, streamId: 0, ...counts });
  }
  const { streams, totals } = recorder.report();
  const times = streams[0].samples.map(({ time }) => time);
  expect([times.length, times[0], times.at(-1), totals.streamRecordsIn]).toEqual([400, 0, 10_000, 10_000]);
  expect(Math.max(...times.slice(1).map((time, n) => time - times[n]))).toBeLessThan(100);
});
