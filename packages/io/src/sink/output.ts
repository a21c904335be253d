import {
  type Check,
  checkOptions,
  flag,
  integerFrom,
  invalidArgument,
  isRecord,
  names,
  oneOf,
  rule,
  separator,
} from '../check-options.ts';
import { fileSystemOf, resolvePath, s3Options } from '../storage/locate.ts';
import { planFiles, warningsOf } from './parts.ts';
import type { OutputTarget, Piece, Rewrite, SinkFormat, SinkSettings, WrittenPart } from './types.ts';

const parquetType = oneOf('string', 'number', 'int32', 'bigint', 'boolean', 'date', 'bytes', 'json');
const parquetColumns: Check = (value, option) => {
  rule("an object such as { id: 'number' }", (given) => isRecord(given) && Object.keys(given).length > 0)(
    value,
    option,
  );
  return Object.fromEntries(
    Object.entries(value as object).map(([name, type]) => [name, parquetType(type, `${option}.${name}`)]),
  );
};

const common = { overwrite: flag, s3: s3Options, partitionBy: names };
const compression = oneOf('gzip', 'zstd', 'none');
const text = { ...common, compression };
const CHECKS: Record<SinkFormat, Record<string, Check>> = {
  text: { overwrite: flag, s3: s3Options, compression },
  json: text,
  csv: { ...text, columns: names, header: flag, delimiter: separator, escapeFormulas: flag },
  parquet: {
    ...common,
    columns: parquetColumns,
    compression: oneOf('snappy', 'gzip', 'zstd', 'none'),
    rowGroupSize: integerFrom(1),
  },
  object: common,
};

const unfinished = new Set<() => void>();

function abortUnfinished(): void {
  for (const abort of unfinished) {
    try {
      abort();
    } catch {
      // The process is ending, and what stays behind is hidden from readers.
    }
  }
}

interface Output {
  target: OutputTarget;
  /** `rewrite` has `rewriteFiles` run, if the parts differ in their columns. Gives warnings. */
  commit(parts: WrittenPart[], rewrite: (rewrites: Rewrite[]) => Promise<Piece[]>): Promise<string[]>;
  abort(): Promise<void>;
}

/** The columns that folders name are not in the files. */
function withoutFolderColumns(settings: SinkSettings): SinkSettings {
  const { columns, partitionBy } = settings;
  if (partitionBy?.includes('')) throw invalidArgument('The option partitionBy must not hold an empty name.');
  if (!columns || !partitionBy) return settings;
  const stays = (name: string) => !partitionBy.includes(name);
  const left = Array.isArray(columns)
    ? columns.filter(stays)
    : Object.fromEntries(Object.entries(columns).filter(([name]) => stays(name)));
  if (Object.keys(left).length === 0)
    throw invalidArgument('The option partitionBy takes all the columns, and leaves none for the files.');
  return { ...settings, columns: left as SinkSettings['columns'] };
}

/** Prepares an output folder on the driver. It appears at `commit`, with just the parts given, or not at all. */
export async function beginOutput(
  format: SinkFormat,
  folder: string | URL,
  options: object | undefined,
): Promise<Output> {
  const method = `saveAs${format[0].toUpperCase()}${format.slice(1)}File`;
  const settings = withoutFolderColumns(checkOptions(method, options, CHECKS[format]));
  const path = resolvePath(folder);
  const staging = fileSystemOf(path, settings.s3).stage(path, settings.overwrite ?? false);

  const settle = () => {
    const wasOpen = unfinished.delete(abort);
    if (unfinished.size === 0) process.off('exit', abortUnfinished);
    return wasOpen;
  };
  const abort = () => {
    if (settle()) staging.abort();
  };
  if (unfinished.size === 0) process.on('exit', abortUnfinished);
  unfinished.add(abort);

  return {
    target: { format, place: staging.place, settings },
    abort: async () => abort(),
    async commit(parts, rewrite) {
      try {
        const { ready, schema, uneven } = planFiles(format, parts);
        const staged = uneven.length > 0 ? staging.reopen(uneven.flat().map(({ receipt }) => receipt)) : [];
        let taken = 0;
        const rewrites = uneven.map((pieces) => ({
          name: pieces[0].name,
          schema,
          pieces: pieces.map((piece) => ({ file: staged[taken++], schema: piece.schema })),
        })) as Rewrite[];
        staging.commit([...ready, ...(rewrites.length > 0 ? await rewrite(rewrites) : [])]);
        settle();
        return warningsOf(parts, path, settings);
      } finally {
        abort();
      }
    },
  };
}
