import { fileURLToPath } from 'node:url';
import { show, ThreadfoldError } from '@threadfold/codec';
import type { CsvColumns, CsvOptions, CsvRow, JsonOptions, TextOptions } from '@threadfold/io';
import { flag, invalid, originOf, text } from '../arguments.ts';
import type { Source, SourceBatch } from '../types.ts';
import { type FilePosition, GrowingFile } from './growing-file.ts';
import { RecordParser, streamSettingsOf } from './record-parser.ts';

type Streamed<Options> = Omit<
  Options,
  'splitSize' | 'minPartitions' | 's3' | 'compression' | 'layout' | 'where' | 'path'
> & {
  /** Never end: wait for lines to be added, as `tail -f` does. A line counts once its line break is there. */
  follow?: boolean;
};

/** With what was detected at the start of a CSV file, which a longer file might show otherwise. */
type Position = FilePosition & { layout: unknown };

/**
 * The lines of a local file, which can be replayed from a checkpoint.
 * @example
 * sc.stream(lineSource('app.log', { follow: true })).filter((line) => line.includes('ERROR'));
 */
export function lineSource(path: string | URL, options?: Streamed<TextOptions>): Source<string> {
  return fileSource('text', 'lineSource', path, options);
}

/**
 * The rows of a local CSV file, read as `sc.csvFile` reads them.
 * @example
 * sc.stream(csvSource('trades.csv', { columns: { symbol: 'string', time: 'date' }, follow: true }));
 */
export function csvSource<const C extends CsvColumns | undefined = undefined>(
  path: string | URL,
  options?: Streamed<CsvOptions<C>>,
): Source<CsvRow<C>> {
  return fileSource('csv', 'csvSource', path, options);
}

/**
 * The values of a local JSON Lines file.
 * @example
 * sc.stream(jsonLinesSource('clicks.jsonl', { follow: true }));
 */
export function jsonLinesSource<T = unknown>(path: string | URL, options?: Streamed<JsonOptions>): Source<T> {
  return fileSource('json', 'jsonLinesSource', path, options);
}

function fileSource<T>(
  format: 'text' | 'csv' | 'json',
  name: string,
  given: string | URL,
  options: object = {},
): Source<T> {
  const origin = originOf(name);
  const path = given instanceof URL ? fileURLToPath(given) : text(given, 'the path', origin);
  if (typeof options !== 'object' || options === null) throw invalid(origin, 'its options', 'an object', options);
  const { follow, ...rest } = options as { follow?: boolean };
  const follows = flag(follow, 'follow', origin);
  const settings = streamSettingsOf(format, rest, origin);
  return {
    async *read(position, signal) {
      const from = position as Position | undefined;
      const file = await GrowingFile.open(path, follows, signal);
      try {
        if (from) await file.seek(from);
        yield* batchesOf<T>(file, new RecordParser(format, path, settings, from?.layout));
      } finally {
        await file.close();
      }
    },
  };
}

async function* batchesOf<T>(file: GrowingFile, parser: RecordParser): AsyncGenerator<SourceBatch<T, Position>> {
  let warned = false;
  while (!file.ended) {
    await file.fill();
    const { offset } = file;
    const { records, used, skipped, bad } = parser.parse(file.bytes, file.linesEnd, file.ended, offset);
    file.consume(used);
    const position = { ...file.position, layout: parser.layout };
    if (used > 0) yield { records: records as T[], position, skipped: skipped.length };
    const flaw = bad ?? (warned ? undefined : skipped[0]);
    if (!flaw) continue;
    const column = flaw.column === undefined ? '' : `, column ${JSON.stringify(flaw.column)}`;
    const what = `${file.path}, line ${await file.lineAt(offset + flaw.index)}${column}: ${flaw.reason}.\n  ${show(flaw.text)}`;
    const way = flaw.code === 'BAD_RECORD' ? "\nTo go on without such records, pass { onBadRecord: 'skip' }." : '';
    if (bad) throw new ThreadfoldError(bad.code, what + way);
    console.warn('%s', `threadfold: skipped ${what}\nThe metric droppedRecords counts such records.`);
    warned = true;
  }
}
