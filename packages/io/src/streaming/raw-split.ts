import { type Batch, sliceBatch } from '@threadfold/codec';
import { streamOf } from '../bytes/byte-stream.ts';
import { CHUNK_SIZE, Window } from '../bytes/window.ts';
import { readInput } from '../source/read.ts';
import type { Cut, ReadEnvironment, SourceSpec } from '../source/types.ts';
import type { FileEntry } from '../storage/file-system.ts';
import { GrowingFile } from './growing-file.ts';
import { type FilePosition, type FolderChanges, textChanged } from './position.ts';

/** Whole records of a text, with all that any thread needs to parse them. */
export interface RawSplit {
  spec: SourceSpec;
  file: FileEntry;
  /** As in `TextInput`. */
  path: string;
  index: number;
  cut: Cut;
  /** Where the bytes lie in the text. */
  offset: number;
  length: number;
  /** Whoever parses a plain local file reads it too, and is told how the bytes must end. */
  bytes?: Uint8Array;
  end?: FilePosition;
}

/** Records that the thread with the file had to parse itself come as a batch. */
export interface Reading<Position = FilePosition> {
  split?: RawSplit;
  batch?: Batch;
  position: Position;
  /** In place of the position, for a followed folder. */
  changes?: FolderChanges;
  /** Set while a file is held back until it is complete. */
  isHolding?: boolean;
  /** The source's path, and about how many of its bytes lie after the position. */
  lag?: [path: string, bytes: number];
}

/** Gives the records that come before a bad one, and then its error. */
export function* readRawSplit(split: RawSplit, env: ReadEnvironment): Generator<Batch> {
  let [given, failedAt] = [0, -1];
  try {
    for (const batch of batchesOf(split, split.length, { ...env, onFailure: (offset) => (failedAt = offset) })) {
      given += batch.length;
      yield batch;
    }
  } catch (error) {
    if (failedAt < 0) throw error;
    // A reader fails a whole chunk at once. The skipped records before the bad one have been reported.
    const before = Math.max(0, failedAt - split.offset);
    for (const batch of batchesOf(split, before, { ...env, onSkipped() {}, hasExamples: true })) {
      if (given < batch.length) yield sliceBatch(batch, Math.max(0, given), batch.length);
      given -= batch.length;
    }
    throw error;
  }
}

function* batchesOf(
  { spec, file, path, index, cut, offset, bytes, end }: RawSplit,
  length: number,
  env: ReadEnvironment,
): Generator<Batch> {
  const plain = bytes ? undefined : new GrowingFile(file.path, file);
  try {
    const stream =
      plain?.streamOf(offset, offset + length) ?? streamOf([bytes?.subarray(0, length) as Uint8Array].values());
    if (end && !plain?.holds(end)) throw textChanged(path, offset);
    // A stream does more than a batch job for each batch of records, so these are longer.
    const window = new Window(stream, offset, Math.min(2 * CHUNK_SIZE, length + 1));
    window.fill();
    const split = { file, cut, start: offset === cut.dataStart ? 0 : offset, end: Number.POSITIVE_INFINITY };
    yield* readInput({ path, index, window, charset: cut.charset, seekable: false }, split, spec, env);
  } finally {
    plain?.close();
  }
}
