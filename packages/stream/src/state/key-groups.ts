// Keys hash to a fixed number of key groups, and each worker owns a range of them, as in Flink. A checkpoint's files name
// the ranges that they hold, so any number of workers can restore it. The hash is therefore part of the format.
import { hashBucket, hashBuckets } from '@threadfold/engine';

const KEY_GROUPS = 1024;

/** The groups from `from` up to but not including `to`. */
export interface KeyGroupRange {
  from: number;
  to: number;
}

export const keyGroupOf = (key: unknown) => hashBucket(key, KEY_GROUPS);

export function keyGroupsOf(worker: number, workers: number): KeyGroupRange {
  return { from: Math.ceil((worker * KEY_GROUPS) / workers), to: Math.ceil(((worker + 1) * KEY_GROUPS) / workers) };
}

/** Replaces the hash of each key by the worker that owns it. */
export function ownersOf(hashes: Int32Array, workers: number): Int32Array {
  if (KEY_GROUPS % workers === 0) return hashBuckets(hashes, workers);
  const groups = hashBuckets(hashes, KEY_GROUPS);
  for (let i = 0; i < groups.length; i++) groups[i] = (groups[i] * workers) / KEY_GROUPS;
  return groups;
}
