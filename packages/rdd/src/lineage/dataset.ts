import type { BlockRead, Origin } from '@threadfold/engine';
import type { Node } from './node.ts';
import type { Partitioning } from './partitioning.ts';
import { Turns } from './preparation.ts';

type Purpose = { origin: Origin } & (
  | { kind: 'shuffle'; partitioning: Partitioning }
  | { kind: 'cache'; diskOnly: boolean }
  /** Ends a stage without the user having asked for it. */
  | { kind: 'boundary' }
);

let nextId = 0;

/** A node's records, stored by one stage for others to read. Shuffles and caches differ only in their buckets. */
export class Dataset {
  readonly id = nextId++;
  /** The partitions whose additions to accumulators have been counted, which computing them again must not repeat. */
  readonly counted = new Set<number>();
  readonly turns = new Turns();

  constructor(
    readonly node: Node,
    readonly purpose: Purpose,
  ) {
    node.runtime.dropWhenCollected(this);
  }

  /** What a task reads to get this partition of the stored records. */
  readOf(partition: number): BlockRead {
    return this.purpose.kind === 'shuffle'
      ? { dataset: this.id, bucket: partition, writers: [0, this.node.partitions] }
      : { dataset: this.id, bucket: 0, writers: [partition, partition + 1] };
  }
}
