// The least that any use of two threads costs.
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

if (isMainThread) {
  const workers = [
    [14, 21],
    [88, 99, 455],
  ].map((half) => new Worker(new URL(import.meta.url), { workerData: half }));
  const [[a], [b]] = await Promise.all(workers.map((worker) => once(worker, 'message')));
  console.log(JSON.stringify({ answer: [a + b], times: [] }));
} else parentPort?.postMessage((workerData as number[]).reduce((a, b) => a + b));
