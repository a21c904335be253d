import type { MessagePort } from 'node:worker_threads';
import { divideBudget, type TaskFailure } from '@threadfold/engine';
import { crashFrom, singleThreadPool } from './pool.ts';

const ADVICE = {
  outOfMemory: "A stream's state must fit in memory: use reduce or aggregate rather than process",
  exited: 'The state of its keys went with it',
};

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
  const pool = singleThreadPool(entry, heapMb);
  const ended = new Promise((resolve) => {
    pool.on('error', resolve);
    pool.run(port, { transferList: [port] as never }).then(resolve, resolve);
  });
  return { crashed: ended.then((error) => crashFrom(error, heapMb, ADVICE)), terminate: () => pool.destroy() };
}
