// Records the ranges of a micro-batch before it runs. If the driver dies, the next run's first batch reads the same ranges of
// partitions, so a sink that is not transactional is given the same results again.
//
// Exactly-once output does not depend on this file. So one that is missing, damaged or from another batch is ignored.
import { isDeepStrictEqual } from 'node:util';
import { deserialize, serialize } from 'node:v8';
import { below, fileSystemOf } from '@threadfold/io';
import type { PartitionRange } from '../connectors.ts';
import { type CheckpointLocation, unusable } from '../state/frames.ts';

const FILE = 'next-batch';
const VERSION = 1;

/** By the id of each source: its positions at the batch's start, and its ranges or the position at the batch's end. */
export type BatchRecord = Map<string, { from: unknown[]; ranges?: (PartitionRange | undefined)[]; to?: unknown }>;

export class BatchLog {
  #stored: BatchRecord | undefined;

  constructor(private readonly location: CheckpointLocation) {
    try {
      const { version, record } = deserialize(this.#objects.get(below(location.path, FILE)) as Buffer);
      if (version === VERSION && record instanceof Map) this.#stored = record;
    } catch {
      // There is no batch to repeat.
    }
  }

  /** The ranges of the batch that an earlier run had started from these positions. */
  rangesFrom(source: string, positions: unknown[]): (PartitionRange | undefined)[] | undefined {
    const stored = this.#stored?.get(source);
    return stored &&
      isDeepStrictEqual(stored.from, positions) &&
      stored.ranges?.some((range) => range?.end !== undefined)
      ? stored.ranges
      : undefined;
  }

  write(record: BatchRecord): void {
    this.#stored = undefined;
    try {
      this.#objects.put(below(this.location.path, FILE), serialize({ version: VERSION, record }));
    } catch (error) {
      throw unusable(this.location.path, error);
    }
  }

  get #objects() {
    return fileSystemOf(this.location.path, this.location.s3).objects;
  }
}
