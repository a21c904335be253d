// What one vertex contributes to a checkpoint, and is given back from one. It is plain data that travels between threads.
import { batchOf, type Codec } from '@threadfold/codec';
import type { StateSchema } from '../plan/operator-ids.ts';
import type { KeyGroupRange } from './key-groups.ts';

const RECORDS_PER_BLOCK = 1024;

/** An immutable file of keyed state. Only its keys within the range count, since a file outlives a change of workers. */
export interface StateFile extends KeyGroupRange {
  name: string;
  bytes: number;
  /** An estimate of how many of its records lie in the range. */
  records?: number;
}

export interface SavedState {
  /** Encoded records that are small enough to lie in the manifest. */
  blocks: Uint8Array[];
  /** For a keyed operator. Of two files with the same key, the later one counts. */
  files?: StateFile[];
  /** The names of files that compaction has made obsolete. They are not stored in the manifest. */
  dropped?: string[];
  keys?: number;
  /** How many elements the vertex has received and not yet passed on. Unknown in a checkpoint of version 1 or 2. */
  waiting?: number;
  /** When restoring a keyed operator: the settings under which its state was written. */
  schema?: StateSchema;
  /** When restoring a union or join: the inputs that have gained a source since. */
  newInputs?: number[];
}

/** By the name of each stateful vertex. */
export type States = Record<string, SavedState>;

/** Adds one subtask's share of a vertex's state. Changes `all`. */
export function addState(
  all: States,
  name: string,
  { blocks, files = [], dropped = [], keys = 0, waiting = 0 }: SavedState,
): void {
  const own = all[name] ?? { blocks: [] };
  all[name] = {
    blocks: [...own.blocks, ...blocks],
    files: [...(own.files ?? []), ...files],
    dropped: [...(own.dropped ?? []), ...dropped],
    keys: (own.keys ?? 0) + keys,
    waiting: (own.waiting ?? 0) + waiting,
  };
}

export function blocksOf(records: unknown[], codec: Codec): Uint8Array[] {
  const blocks: Uint8Array[] = [];
  for (let start = 0; start < records.length; start += RECORDS_PER_BLOCK)
    blocks.push(codec.encode(batchOf(records.slice(start, start + RECORDS_PER_BLOCK))));
  return blocks;
}
