// Finds the file and line of a record on which a job has failed. Readers count no lines, as that would slow every job.
// So the partition is read again up to the record, which gives the chunk of bytes that it is in. A reader takes only the
// records that start before its split's end, so bisecting that end within the chunk finds the record's first byte.
import { type Batch, type ClassDirectory, recordAt } from '@threadfold/codec';
import { streamOf } from '../bytes/byte-stream.ts';
import { type TextInput, textsIn } from '../bytes/text-input.ts';
import { CR, LF, Window } from '../bytes/window.ts';
import { readStart } from '../csv/layout.ts';
import { csvTextsOf } from '../csv/read.ts';
import { detectJsonLayout } from '../json/layout.ts';
import { folderValuesOf } from '../table/folder-values.ts';
import { textsAtLine } from '../text/line-chunks.ts';
import { readInput, readPartition } from './read.ts';
import { countBreaks } from './report.ts';
import type { Cut, ReadEnvironment, SourcePartition, SourceSpec, Split } from './types.ts';

/** Counting lines reads the file from its start. A task that may yet be retried should not wait long for that. */
const NUMBERED_BYTES = 256 << 20;
/** A job goes on after a skipped record, and each costs a search, so that search has to be far shorter. */
const SEARCHED_BYTES = 8 << 20;
const HAS_LINES = ['text', 'csv', 'json'];
const SILENT = { hasExamples: true, onSkipped() {}, onAboveHeader() {}, onCurrency() {}, warn() {} };

export interface RecordPlace {
  /** With all its fields, also those that the job does not read. */
  record: unknown;
  file: string;
  line?: number;
}

/** Whole records of one text, from the byte at `start`. */
interface Chunk {
  input: TextInput;
  split: Split;
  start: number;
  length: number;
}

/** The record that is number `ordinal` of the partition, from 0. `given` must be what the failed read had. */
export async function placeOfRecord(
  spec: SourceSpec,
  { splits }: SourcePartition,
  ordinal: number,
  given: Pick<ReadEnvironment, 'classes' | 'predicates' | 'rulesOut' | 'deletedRowsOf'>,
): Promise<RecordPlace | undefined> {
  const env = { ...given, ...SILENT };
  let left = ordinal;
  for (const split of splits) {
    const batches = HAS_LINES.includes(spec.format)
      ? batchesOfText(spec, split, env)
      : batchesWithoutLines(spec, split, env);
    for await (const { batch, file, lineOf } of batches) {
      if (left < batch.length) return { record: recordAt(batch, left), file, line: lineOf?.(left) };
      left -= batch.length;
    }
  }
  return undefined;
}

/** The line of a partition's record that is number `ordinal` of the file at `path`. Only a file's start is searched. */
export function lineOfRecord(
  spec: SourceSpec,
  { splits }: SourcePartition,
  { path, ordinal }: { path: string; ordinal: number },
  classes: ClassDirectory,
): number | undefined {
  const split = splits.find(({ file }) => path === file.path || path.startsWith(`${file.path}/`));
  if (!split || !HAS_LINES.includes(spec.format)) return undefined;
  let left = ordinal;
  try {
    for (const { batch, file, start, lineOf } of batchesOfText(spec, split, { classes, ...SILENT })) {
      if (file !== path || start > SEARCHED_BYTES) break;
      if (left < batch.length) return lineOf?.(left);
      left -= batch.length;
    }
  } catch {
    // The task's own reader reports a fault of the file.
  }
  return undefined;
}

interface PlacedBatch {
  batch: Batch;
  file: string;
  lineOf?(index: number): number | undefined;
}

async function* batchesWithoutLines(spec: SourceSpec, split: Split, env: ReadEnvironment): AsyncIterable<PlacedBatch> {
  for await (const batch of readPartition(spec, { splits: [split] }, env)) yield { batch, file: split.file.path };
}

function* batchesOfText(
  spec: SourceSpec,
  given: Split,
  env: ReadEnvironment,
): Iterable<PlacedBatch & { start: number }> {
  const isCsv = spec.format === 'csv';
  for (const input of (isCsv ? csvTextsOf : textsAtLine)(given, spec.settings, env)) {
    const { window, path: file } = input;
    const cut = given.cut ?? readHead(input, given, spec);
    const split = given.cut ? given : { ...given, cut, end: Infinity };
    let [before, start, recordsBefore] = [window.position, -1, 0];
    for (const batch of readInput(input, split, spec, env)) {
      // The CSV reader has consumed a chunk when it gives its batch. The others give one or more batches first.
      const [from, to] = isCsv ? [before, window.position] : [window.position, window.offset + window.to];
      if (from !== start) [start, recordsBefore] = [from, 0];
      const chunk = { input, split, start, length: to - from };
      yield { batch, file, start, lineOf: cut && ((index) => lineIn(chunk, recordsBefore + index, spec, env)) };
      recordsBefore += batch.length;
      before = window.position;
    }
  }
}

/** Passes the header of a text that was not split. Undefined unless its records start on lines of their own. */
function readHead(input: TextInput, { file }: Split, { format, settings }: SourceSpec): Cut | undefined {
  const { window, path, charset } = input;
  if (format === 'json' && (settings.path || detectJsonLayout(window, path, settings) !== 'lines')) return undefined;
  const csv = format === 'csv' ? readStart(input, settings, folderValuesOf(file, path)) : undefined;
  return { charset, dataStart: window.position, csv };
}

function lineIn(chunk: Chunk, ordinal: number, spec: SourceSpec, env: ReadEnvironment): number | undefined {
  if (chunk.start > NUMBERED_BYTES) return undefined;
  for (const { window, index } of textsIn(chunk.split.file, spec.settings)) {
    if (index < chunk.input.index) continue;
    const breaksBefore = countBreaks(window, 0, chunk.start);
    const followsCr = window.bytes[window.from - 1] === CR;
    const bytes = Buffer.from(window.peek(chunk.length));
    // A chunk may start inside a CRLF, whose halves would each count as a break.
    const countedTwice = Number(followsCr && bytes[0] === LF);
    let [low, high] = [0, bytes.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (startsBefore(middle + 1, bytes, chunk, spec, env) > ordinal) high = middle;
      else low = middle + 1;
    }
    return 1 + breaksBefore + countBreaks(window, chunk.start, chunk.start + low) - countedTwice;
  }
  return undefined;
}

/** How many records start in the chunk's first `length` bytes. */
function startsBefore(length: number, bytes: Buffer, chunk: Chunk, spec: SourceSpec, env: ReadEnvironment): number {
  const window = new Window(streamOf([bytes].values()), chunk.start, bytes.length + 1);
  window.fill();
  let count = 0;
  try {
    const split = { ...chunk.split, end: chunk.start + length };
    for (const batch of readInput({ ...chunk.input, window }, split, spec, env)) count += batch.length;
    return count;
  } catch {
    // The wanted record was read, so a line that cannot be, such as the chunk's cut-off last one, comes after it.
    return Infinity;
  }
}
