import { type MessagePort, SHARE_ENV } from 'node:worker_threads';
import { crashOf, divideBudget, type TaskFailure } from '@threadfold/engine';
import { piscina } from './libraries.ts';

const YOUNG_GENERATION_MB = 48;

interface PortThread {
  /** Resolves if the thread dies, or is terminated. */
  crashed: Promise<TaskFailure>;
  terminate(): Promise<void>;
}

/**
 * A thread with one task for its whole life: the default export of `entry`, called with `port`. A stream's state
 * lives in such threads, apart from those of batch jobs, and its messages skip the pool's bookkeeping.
 */
export function startPortThread(
  entry: string,
  port: MessagePort,
  budget: { memory: number; workers: number },
): PortThread {
  const heapMb = divideBudget(budget.memory, budget.workers).workerHeapMb;
  const pool = new (piscina().Piscina)({
    filename: entry,
    minThreads: 1,
    maxThreads: 1,
    atomics: 'disabled',
    execArgv: [],
    env: SHARE_ENV,
    recordTiming: false,
    resourceLimits: { maxOldGenerationSizeMb: heapMb, maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
  });
  const ended = new Promise((resolve) => {
    pool.on('error', resolve);
    pool.run(port, { transferList: [port] as never }).then(resolve, resolve);
  });
  return { crashed: ended.then((error) => crashFrom(error, heapMb)), terminate: () => pool.destroy() };
}

function crashFrom(error: unknown, heapMb: number): TaskFailure {
  const { code, message = String(error), stack } = Object(error) as NodeJS.ErrnoException;
  if (code === 'ERR_WORKER_OUT_OF_MEMORY') {
    return crashOf(
      'WORKER_OUT_OF_MEMORY',
      `A worker ran out of its ${heapMb} MB of heap. A stream's state must fit in memory: use reduce or aggregate rather than process, or raise the memory option.`,
    );
  }
  const exit = /^worker exited with code: (\d+)/.exec(message);
  if (exit) return crashOf('WORKER_EXITED', `A worker exited with code ${exit[1]}, and the state of its keys with it.`);
  const crash = crashOf('WORKER_CRASHED', `A worker crashed on an uncaught error: ${message}`);
  return { ...crash, error: { ...crash.error, stack } };
}
