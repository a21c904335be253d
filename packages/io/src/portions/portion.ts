import { type Batch, sliceBatch } from '@threadfold/codec';
import { streamOf } from '../bytes/byte-stream.ts';
import { CHUNK_SIZE, Window } from '../bytes/window.ts';
import type { CsvLayout } from '../csv/layout.ts';
import { readInput } from '../source/read.ts';
import type { Cut, ReadEnvironment, SourceSpec } from '../source/types.ts';
import type { FileEntry } from '../storage/file-system.ts';

/** Whole records of a text as bytes, with all that any thread needs to parse them. */
export interface Portion {
  spec: SourceSpec;
  file: FileEntry;
  /** As in `TextInput`. */
  path: string;
  index: number;
  cut: Cut;
  /** Where the bytes lie in the text. */
  offset: number;
  bytes: Uint8Array;
}

/** Where reading goes on. Stream checkpoints store it; those of version 1 have only the first three. */
export interface FilePosition {
  offset: number;
  /** A checksum of the text's start. */
  fingerprint: number;
  /** What was detected at the start of a CSV file, which a longer file might show otherwise. */
  layout?: CsvLayout;
  /** The number of bytes just before `offset`, and their checksum. */
  tail?: [length: number, checksum: number];
  inode?: number;
  /** Among several files: how many come before this one, and its name. */
  file?: [index: number, name: string];
  /** The text's place in an archive. */
  member?: number;
  /** For a text that cannot be cut, in place of `offset`. */
  records?: number;
}

/** Records that the thread with the file had to parse itself come as a batch. */
export interface Reading {
  portion?: Portion;
  batch?: Batch;
  position: FilePosition;
}

/** Gives the records that come before a bad one, and then its error. */
export function* readPortion(portion: Portion, env: ReadEnvironment): Generator<Batch> {
  let [given, failedAt] = [0, -1];
  try {
    for (const batch of batchesOf(portion, portion.bytes, { ...env, onFailure: (offset) => (failedAt = offset) })) {
      given += batch.length;
      yield batch;
    }
  } catch (error) {
    // A reader fails a whole chunk at once. The skipped records before the bad one have been reported.
    const before = portion.bytes.subarray(0, Math.max(0, failedAt - portion.offset));
    for (const batch of batchesOf(portion, before, { ...env, onSkipped() {}, hasExamples: true })) {
      if (given < batch.length) yield sliceBatch(batch, Math.max(0, given), batch.length);
      given -= batch.length;
    }
    throw error;
  }
}

function batchesOf({ spec, file, path, index, cut, offset }: Portion, bytes: Uint8Array, env: ReadEnvironment) {
  const window = new Window(streamOf([bytes].values()), offset, Math.min(CHUNK_SIZE, bytes.length + 1));
  window.fill();
  const split = { file, cut, start: offset === cut.dataStart ? 0 : offset, end: Number.POSITIVE_INFINITY };
  return readInput({ path, index, window, charset: cut.charset, seekable: false }, split, spec, env);
}
