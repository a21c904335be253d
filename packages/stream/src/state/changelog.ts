// Incremental checkpoints of one worker's share of a keyed operator.
//
// The state store appends a record for each key that has changed, and a tombstone for each that was deleted. A checkpoint
// lists the files so far. Restoring replays them from the oldest, so that each key's last record counts.
//
// Compaction is spread over the checkpoints, so that none has to write everything. The store also rewrites some unchanged
// keys each time. Once such a pass has covered all keys, the files from before the pass are dropped:
//
//   checkpoint   1          2          3          4
//   file         a b c d    A, b       B, c       C, d      a capital has changed, and the other key is rewritten
//   needed       1          1 2        1 2 3      2 3 4
import { batchOf, type Codec } from '@threadfold/codec';
import { bytesInput, FrameBuffer, framesIn } from './frames.ts';
import type { KeyGroupRange } from './key-groups.ts';
import type { KeyRecord, Tombstone } from './records.ts';
import type { SavedState, StateFile } from './saved-state.ts';
import { MAGIC, type StateFiles } from './state-files.ts';

/** A state up to this size lies in the manifest, which spares syncing a second file. */
const MOST_INLINE_BYTES = 256 << 10;
/** Records are buffered in memory until they fill a file. */
const FILE_BYTES = 7 << 20;

export class Changelog {
  /** Oldest first. */
  #files: StateFile[] = [];
  /** So many of the files are from before the present compaction pass. */
  #beforePass = 0;
  #dropped: string[] = [];
  /** The content of the next file, and its number of records. */
  readonly #buffer = new FrameBuffer(MAGIC);
  #records = 0;

  /** Without `storage`, all state lies in the manifest. A store that cannot write every key again must not `mayInline`. */
  constructor(
    private readonly storage: StateFiles | undefined,
    private readonly range: KeyGroupRange,
    private readonly codec: Codec,
    private readonly mayInline: boolean,
  ) {}

  /** Goes on from the files of a restored checkpoint. */
  adopt(files: StateFile[]): void {
    [this.#files, this.#beforePass] = [files, files.length];
  }

  append(records: (KeyRecord | Tombstone)[]): void {
    // Each block gets records of one shape, which encode as columns. A call has each key once, so their order is free.
    for (const some of [
      records.filter((record) => 'isDeleted' in record),
      records.filter((record) => !('isDeleted' in record)),
    ]) {
      if (some.length === 0) continue;
      this.#buffer.add(this.codec.encodeBriefly(batchOf(some)));
      this.#records += some.length;
    }
    if (this.#buffer.length >= FILE_BYTES) this.#writeFile();
  }

  /** Every key has been appended since the last call. */
  endPass(): void {
    this.#dropped.push(...this.#files.splice(0, this.#beforePass).map(({ name }) => name));
    if (!this.#isInline) this.#writeFile();
    this.#beforePass = this.#files.length;
  }

  /** What a checkpoint needs in order to restore all that has been appended. */
  snapshot(): Required<Pick<SavedState, 'blocks' | 'files' | 'dropped'>> {
    if (!this.#isInline) this.#writeFile();
    const blocks = [...framesIn(bytesInput(this.#buffer.take(), 'The state'), MAGIC.length)];
    this.#records = 0;
    return { blocks, files: [...this.#files], dropped: this.#dropped.splice(0) };
  }

  get #isInline(): boolean {
    return this.mayInline && this.#files.length === 0 && this.#buffer.length <= MOST_INLINE_BYTES;
  }

  #writeFile(): void {
    if (!this.storage || this.#records === 0) return;
    this.#files.push({ ...this.storage.write(this.#buffer.take()), ...this.range, records: this.#records });
    this.#records = 0;
  }
}
