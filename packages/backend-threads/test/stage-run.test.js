import { expect, onTestFinished, test, vi } from 'vitest';
import { StageRun } from '../src/stage-run.ts';

function runOf(taskCount, usefulWorkers) {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  return new StageRun({ tasks: Array.from({ length: taskCount }, (_, partition) => ({ partition })), usefulWorkers });
}

test('every task of a stage without a hint may start at once', () => {
  expect(runOf(8, undefined).startable).toBe(8);
});

test('a small stage runs on its useful workers only, until it turns out to be slow', () => {
  const run = runOf(8, 2);
  expect(run.startable).toBe(2);
  run.running = run.waiting.splice(0, 2).length;
  expect(run.startable).toBe(0);
  vi.advanceTimersByTime(101);
  expect(run.startable).toBe(6);
});
