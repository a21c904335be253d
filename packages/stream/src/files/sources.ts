import { warnOnce } from '@threadfold/closure';
import { recordsOf } from '@threadfold/codec';
import {
  applyFolderChanges,
  type CsvColumns,
  type CsvOptions,
  type CsvRow,
  type FilePosition,
  type FolderPosition,
  type JsonOptions,
  rawSplitsOf,
  readRawSplit,
  resolvePath,
  type StreamedFiles,
  settingsOf,
  type TextOptions,
} from '@threadfold/io';
import { flag, invalid, misuse, originOf } from '../arguments.ts';
import { NO_ELEMENTS } from '../flow/chunk.ts';
import { readerEnvironment } from '../flow/rebalance.ts';
import type { Source, SourceBatch } from '../types.ts';

type Position = FilePosition | FolderPosition | undefined;
type Paths = string | URL | readonly (string | URL)[];

type Streamed<Options> = Omit<Options, 'splitSize' | 'minPartitions' | 'where' | 'fileColumn'> & {
  /** Never end: wait for lines to be added to a file, as `tail -F` does, or for files to be added to a folder or a glob. */
  follow?: boolean;
};

/** By `read`, so that a source of the user's that wraps one of these is read through its own. */
export const fileSources = new WeakMap<object, StreamedFiles>();

/**
 * The lines of what `sc.textFile` reads, which can be replayed from a checkpoint.
 * @example
 * sc.stream(lineSource('app.log', { follow: true })).filter((line) => line.includes('ERROR'));
 */
export function lineSource(path: Paths, options?: Streamed<TextOptions>): Source<string> {
  return fileSource('text', 'lineSource', path, options);
}

/**
 * The rows of what `sc.csvFile` reads.
 * @example
 * sc.stream(csvSource('trades.csv', { columns: { symbol: 'string', time: 'date' }, follow: true }));
 */
export function csvSource<const C extends CsvColumns | undefined = undefined>(
  path: Paths,
  options?: Streamed<CsvOptions<C>>,
): Source<CsvRow<C>> {
  return fileSource('csv', 'csvSource', path, options);
}

/**
 * The values of what `sc.jsonFile` reads.
 * @example
 * sc.stream(jsonLinesSource('clicks.jsonl', { follow: true }));
 */
export function jsonLinesSource<T = unknown>(path: Paths, options?: Streamed<JsonOptions>): Source<T> {
  return fileSource('json', 'jsonLinesSource', path, options);
}

function fileSource<T>(format: StreamedFiles['format'], name: string, given: Paths, all: object = {}): Source<T> {
  const origin = originOf(name);
  if (typeof all !== 'object' || all === null) throw invalid(origin, 'its options', 'an object', all);
  const { follow, ...options } = all as { follow?: boolean };
  const files = { format, paths: [given].flat().map(resolvePath), options, follows: flag(follow, 'follow', origin) };
  const misplaced = ['splitSize', 'minPartitions', 'where', 'fileColumn'].find((option) => option in options);
  if (misplaced) throw misuse(origin, `the option ${misplaced} is for RDDs.`);
  if (files.paths.length === 0) throw misuse(origin, 'the list of paths is empty.');
  const { path, layout = 'lines', inferredTypes } = settingsOf(format, options);
  if (inferredTypes)
    throw misuse(
      origin,
      "columns: 'infer' is for RDDs. `threadfold describe FILE --types` prints the columns to list.",
    );
  if (files.follows && (path || layout !== 'lines'))
    throw misuse(origin, 'follow is for files with a record on each line.');
  const read = (position: unknown, signal: AbortSignal) => batchesOf<T>(files, position as Position, signal);
  fileSources.set(read, files);
  return { read };
}

/** For whoever calls `read`. A stream has its workers do the same. */
async function* batchesOf<T>(
  files: StreamedFiles,
  from: Position,
  signal: AbortSignal,
): AsyncGenerator<SourceBatch<T, Position>> {
  let [skipped, last] = [0, from];
  const env = readerEnvironment((event) => {
    if (event.kind === 'counts') skipped++;
    else if (event.kind === 'warning') warnOnce(event.message);
  });
  for await (const { split, batch, position, changes } of rawSplitsOf(files, from, env, signal)) {
    const records = Array.from(split ? readRawSplit(split, env) : [batch ?? NO_ELEMENTS], (each) => [
      ...recordsOf(each),
    ]).flat() as T[];
    last = changes ? applyFolderChanges(new Map(last as FolderPosition), changes) : position;
    yield { records, position: last, skipped };
    skipped = 0;
  }
}
