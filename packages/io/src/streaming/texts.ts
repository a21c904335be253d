import { crc32 } from 'node:zlib';
import { sliceBatch } from '@threadfold/codec';
import type { TextInput } from '../bytes/text-input.ts';
import { textsIn } from '../bytes/text-input.ts';
import { HEAD_SIZE } from '../bytes/window.ts';
import { canSpanLines } from '../csv/grammar.ts';
import { readStart } from '../csv/layout.ts';
import { detectJsonLayout } from '../json/layout.ts';
import { withoutPacking } from '../packing/members.ts';
import { readInput } from '../source/read.ts';
import type { Cut, ReadEnvironment, SourceSpec } from '../source/types.ts';
import type { FileEntry } from '../storage/file-system.ts';
import { folderValuesOf } from '../table/folder-values.ts';
import { Cutter, cutterOf, rangesOf } from './cutter.ts';
import { GrowingFile } from './growing-file.ts';
import { type FilePosition, isSameText, MARK_BYTES, textChanged } from './position.ts';
import type { Reading } from './raw-split.ts';
import { linesEnd } from './record-ends.ts';

/** How a text's records are cut. Undefined if it has none. It moves the window to the first. */
export function cutOf(input: TextInput, file: FileEntry, spec: SourceSpec, from?: FilePosition): Cut | undefined {
  const start = spec.format === 'csv' ? readStart(input, spec.settings, folderValuesOf(file, input.path)) : undefined;
  if (spec.format === 'csv' && !start) return undefined;
  const csv = start && { ...start, layout: from?.layout ?? start.layout };
  return { charset: input.charset, dataStart: input.window.position, csv };
}

/** The records of a file in any packing and encoding, from a position. Unless it `isComplete`, only the whole lines of a plain one. */
export function* readingsOf(
  file: FileEntry,
  spec: SourceSpec,
  position: FilePosition | undefined,
  env: ReadEnvironment,
  isComplete = true,
): Generator<Reading> {
  const isLocal = !file.path.startsWith('s3://');
  let from = position;
  for (const input of textsIn(file, spec.settings, env)) {
    if (input.index < (from?.member ?? 0)) continue;
    input.window.peek(MARK_BYTES);
    const head = Buffer.from(input.window.bytes.subarray(0, Math.min(MARK_BYTES, input.window.to)));
    if (!isComplete && !(input.seekable && linesEnd(input.window.peek(HEAD_SIZE)) > 0)) return;
    const isCounted = from ? from.records !== undefined : !hasLines(input, spec, env);
    if (isCounted && !isComplete) return;
    if (isCounted) yield* counted(input, file, spec, head, from, env);
    else if (input.seekable && isLocal) yield* ofPlainFile(input, file, spec, from, isComplete);
    else yield* ofText(input, file, spec, head, from);
    from = undefined;
  }
  if (from) throw textChanged(file.path, from.offset);
}

function hasLines({ window, path, seekable }: TextInput, { format, settings }: SourceSpec, env: ReadEnvironment) {
  if (format !== 'json') return true;
  if (settings.path || settings.layout) return !settings.path && settings.layout === 'lines';
  const start = window.peek(HEAD_SIZE).toString('latin1').trim();
  if (!seekable || !start.startsWith('[') || /[\r\n]/.test(start))
    return detectJsonLayout(window, path, settings) === 'lines';
  // Programs rely on such a line being one record.
  if (!/\.(jsonl|ndjson)$/i.test(withoutPacking(path)))
    env.warn(
      `array ${path}`,
      `The first line of ${path} is an array, and is read as one record. For a record from each item, pass { layout: 'array' }.`,
    );
  return true;
}

/** Read through a `GrowingFile`, which notices if the file is refilled meanwhile. */
function* ofPlainFile(
  input: TextInput,
  file: FileEntry,
  spec: SourceSpec,
  from: FilePosition | undefined,
  isComplete: boolean,
): Generator<Reading> {
  const plain = new GrowingFile(file.path, file);
  try {
    if (from && !plain.holds(from)) throw textChanged(file.path, from.offset);
    const cut = cutOf(input, file, spec, from);
    const entry = { ...file, version: undefined };
    // A rotated log may be renamed again before a worker has opened it.
    const mustRead = file.version === undefined || (cut?.csv && canSpanLines(cut.csv.layout.dialect));
    if (cut)
      yield* mustRead
        ? cutterOf(plain, entry, spec, cut, from).splits(isComplete)
        : rangesOf(plain, { ...file, version: plain.version }, spec, cut, from);
  } finally {
    plain.close();
  }
}

function* ofText(input: TextInput, file: FileEntry, spec: SourceSpec, head: Buffer, from?: FilePosition) {
  const { window, path, index } = input;
  const cut = cutOf(input, file, spec, from);
  if (from) {
    const marked = Math.max(window.position, from.offset - MARK_BYTES);
    do window.from = Math.min(window.to, marked - window.offset);
    while (window.position < marked && window.fill());
    const before = window.peek(from.offset - marked);
    const padded = Buffer.concat([Buffer.alloc(MARK_BYTES), before]);
    if (before.length < from.offset - marked || !isSameText(from, head, padded)) throw textChanged(path, from.offset);
    window.from += before.length;
  }
  if (cut) yield* new Cutter({ spec, file, path, index, cut }, window.asStream(), window.position, head).splits(true);
}

/** JSON that is not in lines can only be parsed from its start, so a position counts records. */
function* counted(
  input: TextInput,
  file: FileEntry,
  spec: SourceSpec,
  head: Buffer,
  from: FilePosition | undefined,
  env: ReadEnvironment,
): Generator<Reading> {
  const [fingerprint, done] = [crc32(head), from?.records ?? 0];
  if (from && from.fingerprint !== fingerprint) throw textChanged(input.path, 0);
  let records = 0;
  const onSkipped: typeof env.onSkipped = (...skipped) => records >= done && env.onSkipped(...skipped);
  for (const batch of readInput(input, { file, start: 0, end: file.size }, spec, { ...env, onSkipped })) {
    const first = Math.max(0, done - records);
    records += batch.length;
    const position = { offset: 0, fingerprint, member: input.index, records };
    if (first < batch.length) yield { batch: sliceBatch(batch, first, batch.length), position };
  }
  if (records < done) throw textChanged(input.path, input.window.position);
}
