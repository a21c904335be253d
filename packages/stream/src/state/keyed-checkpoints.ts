// Saves and restores one worker's share of a keyed operator.
import { type Codec, recordsOf } from '@threadfold/codec';
import type { Operator } from '../operators/operator.ts';
import type { KeyState } from '../operators/timers.ts';
import type { VertexOf } from '../plan/vertex.ts';
import { blocksOf, Changelog } from './changelog.ts';
import { type KeyGroupRange, keyGroupOf, keyGroupsOf } from './key-groups.ts';
import { migrationOf } from './migration.ts';
import type { SavedState } from './saved-state.ts';

/** What all workers know alike of the operator's input. The first worker stores it. */
export interface Progress {
  /** The sequence number of the next element. */
  nextRank: number;
  watermarkIn: number;
  /** The windows that ended by this time stay closed, even if `allowedLateness` is raised. */
  expiredUpTo?: number;
}

interface Subtask {
  self: number;
  workers: number;
  functions: unknown[];
  checkpointFolder?: string;
}

export class KeyedCheckpoints {
  readonly #range: KeyGroupRange;
  readonly #changelog: Changelog;
  #expiredUpTo = -Infinity;

  constructor(
    private readonly operator: Operator,
    private readonly vertex: VertexOf<'keyed'>,
    private readonly subtask: Subtask,
    private readonly codec: Codec,
  ) {
    this.#range = keyGroupsOf(subtask.self, subtask.workers);
    this.#changelog = new Changelog(subtask.checkpointFolder, this.#range, codec);
  }

  save(progress: Progress): SavedState {
    const { operator } = this;
    const { blocks, files } = this.#changelog.write(operator.changes(), operator.bytesPerKey);
    if (!this.#changelog.hasFiles) operator.markUnsaved();
    if (this.subtask.self === 0)
      blocks.push(...blocksOf([[{ ...progress, expiredUpTo: this.#expiredUpTo }]], 1, this.codec));
    return { blocks, files, keys: operator.keys };
  }

  restore({ blocks, files = [], schema }: SavedState): Progress {
    const { operator, vertex } = this;
    const migrate = schema && migrationOf(schema, vertex, this.subtask.functions);
    const add = (state: KeyState, isInFile: boolean) => {
      migrate?.(state);
      operator.restore(state, isInFile);
    };
    let progress: Progress = { nextRank: 0, watermarkIn: -Infinity };
    for (const block of blocks) {
      for (const record of recordsOf(this.codec.decode(block)) as (Progress | KeyState)[]) {
        if ('nextRank' in record) progress = record;
        else if (this.#owns(record.key)) add(record, false);
      }
    }
    // A stored null means no ttl, and undefined that the format is too old to say.
    const ttl = schema?.ttl === null ? Infinity : schema?.ttl;
    // The next manifest describes all its files by the new settings, so it cannot list any that were written under the old.
    const keepsFiles = !migrate && ttl === vertex.ttl && schema?.lateness === vertex.lateness;
    for (const state of this.#changelog.read(files, keepsFiles)) add(state, true);
    if (!this.#changelog.hasFiles) operator.markUnsaved();
    this.#expiredUpTo = Math.max(progress.expiredUpTo ?? -Infinity, progress.watermarkIn - (schema?.lateness ?? 0));
    operator.onRestored({ watermark: progress.watermarkIn, ttl, expiredUpTo: this.#expiredUpTo });
    return progress;
  }

  #owns(key: unknown): boolean {
    const group = keyGroupOf(key);
    return group >= this.#range.from && group < this.#range.to;
  }
}
