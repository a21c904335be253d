// Starts a worker thread with a heap size below which V8 does no full garbage collection.
//
// A worker's heap holds about 10 MB, while its batches live outside the heap, in ArrayBuffers. V8 counts both against a
// limit that it derives from the heap alone, and so it would run a full collection for every 16 MB of batches.
//
// `resourceLimits` has no setting for this, only a V8 flag, which a thread reads once as it starts. The flag belongs to
// the process, and V8 refuses cached bytecode while it is set. It is therefore set for just that moment. A thread that
// misses the moment is only slower.
import { setFlagsFromString } from 'node:v8';
import type { Worker } from 'node:worker_threads';
import { isSetByUser } from './v8-flags.ts';

const FLAG = '--initial-old-space-size';
/** Later versions of V8 may not have the flag, and would print an error. */
const applies =
  Number.parseInt(process.versions.v8, 10) <= 13 && !isSetByUser(FLAG) && !isSetByUser('--initial-heap-size');
const POLL_MS = 0.2;
const LONGEST_WAIT_MS = 5;

const sleep = (milliseconds: number) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);

/** `start` must start one thread, whose `resourceLimits` leave out `codeRangeSizeMb`. */
export function withInitialHeap<Pool extends { threads: Worker[] }>(megabytes: number, start: () => Pool): Pool {
  if (!applies) return start();
  setFlagsFromString(`${FLAG}=${megabytes}`);
  try {
    const pool = start();
    waitUntilHeapIsConfigured(pool.threads[0]);
    return pool;
  } finally {
    setFlagsFromString(`${FLAG}=0`);
  }
}

/** A thread replaces the -1 of each limit that was left out with its default, just before it configures its heap. */
function waitUntilHeapIsConfigured(thread: Worker): void {
  const deadline = performance.now() + LONGEST_WAIT_MS;
  while (thread.resourceLimits?.codeRangeSizeMb === -1 && performance.now() < deadline) sleep(POLL_MS);
  sleep(POLL_MS);
}
