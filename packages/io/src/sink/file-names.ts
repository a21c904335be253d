import type { SinkFormat, SinkSettings } from './types.ts';

const FORMAT_NAMES = {
  text: 'lines of text',
  csv: 'CSV',
  json: 'JSON Lines',
  parquet: 'Parquet',
  arrow: 'Arrow IPC',
  object: 'an object file',
};

/** The extensions that promise a format, with the formats that keep the promise. Lines of text can spell any text format. */
const EXTENSIONS: [pattern: RegExp, keptBy: SinkFormat[]][] = [
  [/\.(csv|tsv)$/i, ['csv', 'text']],
  [/\.(json|jsonl|ndjson)$/i, ['json', 'text']],
  [/\.(xml|html?|ya?ml|sql)$/i, ['text']],
  [/\.(parquet|parq|pq)$/i, ['parquet']],
  [/\.(arrow|feather)$/i, ['arrow']],
  [/\.tfo$/i, ['object']],
  [/\.(xls[xmb]?|ods|pdf|avro|orc|sqlite3?|duckdb|zip|tar|tgz|7z|rar)$/i, []],
];
const COMPRESSED = /\.(gz|gzip|zst|zstd|bz2|xz|lz4|br|snappy)$/i;
const COMPRESSIONS: Record<string, string> = { gz: 'gzip', zst: 'zstd' };

/** Whether a format compresses its pages or buffers, so that the file's name gets no `.gz` or `.zst`. */
export const compressesInside = (format: SinkFormat) => format === 'parquet' || format === 'arrow';

/** The formats that a file of this name may be in, if its extension says. */
export const formatsOf = (name: string) =>
  EXTENSIONS.find(([pattern]) => pattern.test(name.replace(COMPRESSED, '')))?.[1];

/**
 * A warning if the name promises another format or compression than is written, since the next program goes by the name.
 * `others` has what to use for each format that the caller could write instead.
 */
export function misleadingName(
  path: string,
  format: SinkFormat,
  { compression }: Pick<SinkSettings, 'compression'>,
  others: Partial<Record<SinkFormat, string>>,
): string | undefined {
  const name = path.replace(/[/\\]+$/, '');
  const [suffix, packing] = COMPRESSED.exec(name) ?? [''];
  const stem = name.slice(0, name.length - suffix.length);
  const broken = EXTENSIONS.find(([pattern, keptBy]) => pattern.test(stem) && !keptBy.includes(format));
  if (broken) {
    const [pattern, [promised]] = broken;
    const instead = others[promised] ? `, or use ${others[promised]}` : '';
    return `${path} is written as ${FORMAT_NAMES[format]}, although its name says ${pattern.exec(stem)?.[0]}. Give it another name${instead}.`;
  }
  const promised = packing && (COMPRESSIONS[packing.toLowerCase()] ?? packing.toLowerCase());
  // Names such as `table.parquet.gzip` tell how the pages inside are compressed.
  const actual = compression ?? (format === 'parquet' ? 'snappy' : 'none');
  if (!promised || promised === actual) return undefined;
  const how = actual === 'none' ? 'is not compressed' : `is compressed with ${actual}`;
  return `${path} ${how}, although its name says ${suffix}. Give it another name.`;
}
