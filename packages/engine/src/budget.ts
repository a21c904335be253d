import { getHeapStatistics } from 'node:v8';

const MEGABYTE = 1 << 20;
const TASK_SHARE = 0.6;
const STORAGE_SHARE = 0.3;
/** Further blocks go to files, which the system caches just as well. */
const LARGEST_ARENA = 3840 * MEGABYTE;
/** For a worker's code, the user's own objects, and garbage. */
const HEAP_RESERVE = 128 * MEGABYTE;

export interface Budget {
  /** For the tables and buffers of each running task. */
  taskMemory: number;
  /** For shuffle and cache blocks. */
  arenaBytes: number;
  workerHeapMb: number;
}

export function divideBudget(memory: number, workers: number): Budget {
  return {
    taskMemory: Math.floor((memory * TASK_SHARE) / workers),
    arenaBytes: Math.min(LARGEST_ARENA, memory * STORAGE_SHARE),
    workerHeapMb: Math.ceil((memory / workers + HEAP_RESERVE) / MEGABYTE),
  };
}

/** A worker does no full garbage collection below this size, which counts its ArrayBuffers. More would gain little. */
export function initialHeapMb(workerHeapMb: number): number {
  return Math.min(128, Math.floor(workerHeapMb / 8));
}

let heapLimit: number | undefined;

/** Node's heap flags override a worker's own limit, so its share of the budget may not fit. */
export function withinHeap(taskMemory: number): number {
  heapLimit ??= getHeapStatistics().heap_size_limit;
  return Math.min(taskMemory, Math.floor(TASK_SHARE * Math.max(heapLimit - HEAP_RESERVE, heapLimit / 4)));
}
