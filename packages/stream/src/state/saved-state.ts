// What one vertex contributes to a checkpoint, and is given back from one. It is plain data that travels between threads.
import type { StateSchema } from '../plan/operator-ids.ts';
import type { KeyGroupRange } from './key-groups.ts';

/** An immutable file of keyed state. Only its keys within the range count, since a file outlives a change of workers. */
export interface StateFile extends KeyGroupRange {
  name: string;
  bytes: number;
}

export interface SavedState {
  /** Encoded records that are small enough to lie in the manifest. */
  blocks: Uint8Array[];
  /** For a keyed operator. Of two files with the same key, the later one counts. */
  files?: StateFile[];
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

/** Adds what another thread has saved. Changes `all`. */
export function mergeStates(all: States, more: States): void {
  for (const [name, { blocks, files = [], keys = 0, waiting = 0 }] of Object.entries(more)) {
    const own = all[name] ?? { blocks: [] };
    all[name] = {
      blocks: [...own.blocks, ...blocks],
      files: [...(own.files ?? []), ...files],
      keys: (own.keys ?? 0) + keys,
      waiting: (own.waiting ?? 0) + waiting,
    };
  }
}
