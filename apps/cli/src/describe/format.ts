// Finds the format of what `threadfold describe` is given, from the first bytes of a local file or else from its name.
import { closeSync, existsSync, openSync, readdirSync, readSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { UsageError } from '../failure.ts';

/** The method of a context that reads each format. */
export const READERS = {
  csv: 'csvFile',
  json: 'jsonFile',
  parquet: 'parquetFile',
  arrow: 'arrowFile',
  avro: 'avroFile',
  delta: 'deltaTable',
} as const;

export type Format = keyof typeof READERS;

const SIGNATURES: [start: string, Format][] = [
  ['PAR1', 'parquet'],
  ['ARROW1', 'arrow'],
  ['\xff\xff\xff\xff', 'arrow'],
  ['Obj\x01', 'avro'],
];
const EXTENSIONS: [RegExp, Format][] = [
  [/\.(csv|tsv)$/i, 'csv'],
  [/\.(json|jsonl|ndjson)$/i, 'json'],
  [/\.(parquet|parq|pq)$/i, 'parquet'],
  [/\.(arrows?|feather|ipc)$/i, 'arrow'],
  [/\.avro$/i, 'avro'],
];
const COMPRESSED = /\.(gz|zst|bz2|zip)$/i;
const CHOICES = Object.keys(READERS).join(', ');

export function formatOf(path: string, given: string | undefined): Format {
  if (given !== undefined && !Object.hasOwn(READERS, given))
    throw new UsageError(`--format must be one of ${CHOICES}, not '${given}'.`);
  if (given) return given as Format;
  if (existsSync(join(path, '_delta_log'))) return 'delta';
  const file = existsSync(path) ? firstFileIn(path) : undefined;
  const start = file === undefined ? '' : startOf(file);
  const found =
    SIGNATURES.find(([signature]) => start.startsWith(signature)) ??
    EXTENSIONS.find(([pattern]) => pattern.test((file ?? path).replace(COMPRESSED, '')));
  if (found) return found[1];
  if (file !== undefined) return /^(\xef\xbb\xbf)?\s*[{[]/.test(start) ? 'json' : 'csv';
  if (/^s3a?:|[*?[{]/.test(path))
    throw new UsageError(`The name ${path} does not show its format. Pass --format with one of ${CHOICES}.`);
  throw new UsageError(existsSync(path) ? `${path} holds no data files.` : `There is no file or folder ${path}.`);
}

/** Readers skip the names that start with a dot or an underscore, as Spark does. */
function firstFileIn(path: string): string | undefined {
  if (!statSync(path).isDirectory()) return path;
  for (const name of readdirSync(path).sort()) {
    const file = /^(\.|_[^=]*$)/.test(name) ? undefined : firstFileIn(join(path, name));
    if (file) return file;
  }
  return undefined;
}

function startOf(file: string): string {
  // Reading from a pipe would consume its first bytes.
  if (!statSync(file).isFile()) return '';
  const [descriptor, bytes] = [openSync(file, 'r'), Buffer.alloc(256)];
  try {
    return bytes.toString('latin1', 0, readSync(descriptor, bytes));
  } finally {
    closeSync(descriptor);
  }
}
