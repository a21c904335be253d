// Saves and restores one worker's share of a keyed operator.
import { type Codec, recordAt, recordsOf } from '@threadfold/codec';
import type { VertexOf } from '../plan/vertex.ts';
import type { Changelog } from '../state/changelog.ts';
import { type KeyGroupRange, keyGroupOf } from '../state/key-groups.ts';
import { migrationOf, upgradeWindowJoin } from '../state/migration.ts';
import type { KeyRecord, Tombstone } from '../state/records.ts';
import { blocksOf, type SavedState, type StateFile } from '../state/saved-state.ts';
import type { StateFiles } from '../state/state-files.ts';
import type { Operator } from './operator.ts';

/** A restore begins a new compaction pass, so frequent restarts could pile up files. Beyond these limits it writes all anew. */
const [MOST_SMALL_FILES, SMALL_FILE_BYTES, MOST_RECORDS_PER_KEY] = [192, 4 << 20, 4];

/** What all workers know alike of the operator's input. It is the last record of the first worker's blocks. */
export interface InputProgress {
  /** The sequence number of the next element. */
  nextRank: number;
  watermarkIn: number;
  expiredUpTo?: number;
}

interface Setup {
  vertex: VertexOf<'keyed'>;
  range: KeyGroupRange;
  changelog: Changelog;
  storage: StateFiles | undefined;
  codec: Codec;
  functions: unknown[];
}

export class KeyedCheckpoints {
  constructor(
    private readonly operator: Operator,
    private readonly setup: Setup,
  ) {}

  save(progress: InputProgress): SavedState {
    const [{ store, expiredUpTo }, { changelog, codec, range }] = [this.operator, this.setup];
    store.flush();
    const state = changelog.snapshot();
    if (state.files.length === 0) store.markUnwritten();
    if (range.from === 0) state.blocks.push(...blocksOf([{ ...progress, expiredUpTo }], codec));
    return { ...state, keys: store.size };
  }

  restore({ blocks, files = [], keys = 0, schema }: SavedState): InputProgress {
    const [{ operator }, { vertex, range, changelog, storage, codec, functions }] = [this, this.setup];
    const progress = this.#progressIn(blocks);
    const migrate = schema && migrationOf(schema, vertex, functions);
    // A stored null means no ttl, and undefined that the format is too old to say.
    const restored = { watermark: progress.watermarkIn, ttl: schema?.ttl === null ? Infinity : schema?.ttl };
    const isLegacy = restored.ttl === undefined;
    const replay = (stored: Iterable<Uint8Array>, { from, to }: KeyGroupRange) => {
      const isOwn = (keyGroup: number) => keyGroup >= from && keyGroup < to;
      for (const block of stored) {
        const all = recordsOf(codec.decode(block)) as (KeyRecord | Tombstone | InputProgress)[];
        const records = all.filter((record) => 'key' in record).filter(({ key }) => isOwn(keyGroupOf(key)));
        for (const record of records) {
          if ('isDeleted' in record) continue;
          if (vertex.fold.kind === 'windowJoin' && isLegacy) upgradeWindowJoin(record);
          migrate?.(record);
        }
        operator.store.restore(records, (group) => operator.onRestored(group, restored));
      }
    };
    const own = files.flatMap((file) => narrowed(file, range) ?? []);
    const replayFiles = () => {
      for (const file of own) replay((storage as StateFiles).blocksIn(file), file);
    };
    // The next manifest describes all its files by the new settings, so it cannot list any that were written under the old.
    const hasSameSchema = !migrate && restored.ttl === vertex.ttl && schema?.lateness === vertex.lateness;
    const records = files.reduce((total, file) => total + (file.records ?? 0), 0);
    const smallFiles = own.filter(({ bytes }) => bytes < SMALL_FILE_BYTES).length;
    if (hasSameSchema && smallFiles <= MOST_SMALL_FILES && records <= MOST_RECORDS_PER_KEY * keys) {
      operator.store.withoutLogging(replayFiles);
      changelog.adopt(own);
    } else replayFiles();
    replay(blocks, range);
    operator.expiredUpTo = Math.max(progress.expiredUpTo ?? -Infinity, progress.watermarkIn - (schema?.lateness ?? 0));
    return progress;
  }

  #progressIn(blocks: Uint8Array[]): InputProgress {
    for (const block of blocks) {
      const batch = this.setup.codec.decode(block);
      const last = Object(batch.length > 0 && recordAt(batch, batch.length - 1));
      if ('nextRank' in last) return last;
    }
    return { nextRank: 0, watermarkIn: -Infinity };
  }
}

/** Undefined if the file has none of these key groups. */
function narrowed(file: StateFile, range: KeyGroupRange): StateFile | undefined {
  const [from, to] = [Math.max(range.from, file.from), Math.min(range.to, file.to)];
  const records = Math.round(((file.records ?? 0) * (to - from)) / (file.to - file.from));
  return from < to ? { ...file, from, to, records } : undefined;
}
