// Incremental checkpoints of one worker's share of a keyed operator.
//
// At each checkpoint the worker writes one file, with the keys that have changed and a tombstone for each that was
// deleted. Restoring reads the files from the newest to the oldest, and takes each key's first record.
//
// Compaction is spread over the checkpoints, so that none has to write everything. Each file also repeats some unchanged
// keys (see `KeyTable.changes`). Once such a pass has covered all keys, the files from before the pass are dropped:
//
//   checkpoint   1          2          3          4
//   file         a b c d    A, b       B, c       C, d      a capital has changed, and the other key is repeated
//   needed       1          1 2        1 2 3      2 3 4
import { closeSync, mkdirSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { batchOf, type Codec, recordsOf } from '@threadfold/codec';
import { Grouper } from '@threadfold/engine';
import type { StateChanges } from '../operators/operator.ts';
import type { KeyState } from '../operators/timers.ts';
import { damaged, framed, framesIn, openInput, unusable } from './frames.ts';
import { type KeyGroupRange, keyGroupOf } from './key-groups.ts';
import type { SavedState, StateFile } from './saved-state.ts';

/** Within a checkpoint's folder. */
export const STATE_FOLDER = 'keyed-state';
export const STATE_FILE = /^[\da-f-]{36}\.state$/;

const MAGIC = Buffer.from('TFSTATE3');
/** A state up to this size lies in the manifest, which spares syncing a second file. */
const MOST_INLINE_BYTES = 256 << 10;
const [BLOCK_RECORDS, BLOCK_BYTES] = [1024, 8 << 20];
/** A restore begins a new pass, so frequent restarts could pile up files. Beyond these limits it starts a new changelog. */
const [MOST_FILES, MOST_RECORDS_PER_KEY] = [192, 4];

type Tombstone = { key: unknown; isDeleted: true };

export class Changelog {
  /** Oldest first. `pass` numbers the compaction pass in which each was written. */
  #files: (StateFile & { pass: number })[] = [];
  #pass = 1;

  /** Without a `folder`, all state lies in the manifest. */
  constructor(
    private readonly folder: string | undefined,
    private readonly range: KeyGroupRange,
    private readonly codec: Codec,
  ) {}

  /** Writes the file, but leaves syncing it to the main thread, so that the stream can go on meanwhile. */
  write(
    { states, deleted, endsPass }: StateChanges,
    bytesPerKey: number,
  ): Required<Pick<SavedState, 'blocks' | 'files'>> {
    if (endsPass) this.#files = this.#files.filter(({ pass }) => pass === this.#pass);
    const isWhole = this.#files.length === 0;
    const tombstones = isWhole ? [] : deleted.map((key): Tombstone => ({ key, isDeleted: true }));
    const perBlock = Math.max(1, Math.min(BLOCK_RECORDS, Math.floor(BLOCK_BYTES / (bytesPerKey || 1))));
    // A key that was deleted and made again has both records, and its state has to be found first.
    const encoded = blocksOf([states, tombstones], perBlock, this.codec);
    const blocks: Uint8Array[] = [];
    const mayHold = !this.folder ? Infinity : isWhole ? MOST_INLINE_BYTES : 0;
    for (let bytes = 0, next = encoded.next(); !next.done; next = encoded.next()) {
      blocks.push(next.value);
      bytes += next.value.length;
      // `#writeFile` consumes the rest of `encoded`, so it is called at most once.
      if (bytes > mayHold) this.#files.push(this.#writeFile(blocks.splice(0), encoded));
    }
    if (endsPass) this.#pass++;
    return { blocks, files: this.#files.map(({ pass: _, ...file }) => file) };
  }

  #writeFile(first: Uint8Array[], rest: Iterable<Uint8Array>): StateFile & { pass: number } {
    const [folder, name] = [join(this.folder as string, STATE_FOLDER), `${crypto.randomUUID()}.state`];
    const writing = <Result>(work: () => Result) => {
      try {
        return work();
      } catch (error) {
        throw unusable(this.folder as string, error);
      }
    };
    writing(() => mkdirSync(folder, { recursive: true }));
    const descriptor = writing(() => openSync(join(folder, name), 'wx'));
    let bytes = 0;
    const append = (pieces: Uint8Array[]) => {
      const joined = Buffer.concat(pieces);
      writing(() => writeFileSync(descriptor, joined));
      bytes += joined.length;
    };
    try {
      append([MAGIC, ...first.flatMap(framed)]);
      for (const block of rest) append(framed(block));
    } finally {
      closeSync(descriptor);
    }
    return { name, bytes, ...this.range, pass: this.#pass };
  }

  /** Without files to build on, the next checkpoint must write every key. */
  get hasFiles(): boolean {
    return this.#files.length > 0;
  }

  /** The latest state of each of this worker's keys in the files. With `mayKeepFiles`, later checkpoints may build on them. */
  *read(all: StateFile[], mayKeepFiles: boolean): Generator<KeyState> {
    const { from, to } = this.range;
    const files = all
      .map((file) => ({ ...file, from: Math.max(from, file.from), to: Math.min(to, file.to), pass: 0 }))
      .filter((file) => file.from < file.to);
    const seen = new Grouper();
    // The grouper numbers each key as it first sees it.
    const isFirstRecordOf = (key: unknown, known = seen.size) => seen.groupOf(key) === known;
    let [records, keys] = [0, 0];
    for (const file of files.toReversed()) {
      for (const record of this.#recordsIn(file)) {
        const keyGroup = keyGroupOf(record.key);
        if (keyGroup < file.from || keyGroup >= file.to) continue;
        records++;
        if (!isFirstRecordOf(record.key) || 'isDeleted' in record) continue;
        keys++;
        yield record;
      }
    }
    if (mayKeepFiles && files.length <= MOST_FILES && records <= MOST_RECORDS_PER_KEY * keys) this.#files = files;
  }

  *#recordsIn({ name, bytes }: StateFile): Generator<KeyState | Tombstone> {
    const label = `The checkpoint in ${this.folder}`;
    const input =
      this.folder === undefined
        ? undefined
        : openInput(join(this.folder, STATE_FOLDER, name), `${label}, in its file ${name},`);
    if (!input) throw damaged(label, `its file ${STATE_FOLDER}/${name} is missing`);
    try {
      if (input.size !== bytes || !MAGIC.equals(input.read(0, MAGIC.length)))
        throw damaged(label, `its file ${name} is not the one that was written`);
      for (const block of framesIn(input, MAGIC.length)) yield* recordsOf(this.codec.decode(block)) as KeyState[];
    } finally {
      input.close();
    }
  }
}

export function* blocksOf(lists: unknown[][], perBlock: number, codec: Codec): Generator<Uint8Array> {
  for (const records of lists)
    for (let start = 0; start < records.length; start += perBlock)
      yield codec.encode(batchOf(records.slice(start, start + perBlock)));
}
