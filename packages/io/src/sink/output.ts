import {
  type Check,
  checkOptions,
  flag,
  integerFrom,
  isRecord,
  names,
  oneOf,
  rule,
  separator,
} from '../check-options.ts';
import { fileSystemOf, resolvePath, s3Options } from '../storage/locate.ts';
import type { OutputTarget, SinkFormat, SinkSettings, WrittenPart } from './types.ts';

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

const common = { overwrite: flag, s3: s3Options };
const text = { ...common, compression: oneOf('gzip', 'none') };
const CHECKS: Record<SinkFormat, Record<string, Check>> = {
  text,
  json: text,
  csv: { ...text, columns: names, header: flag, delimiter: separator, escapeFormulas: flag },
  parquet: {
    ...common,
    columns: parquetColumns,
    compression: oneOf('snappy', 'gzip', 'none'),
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

/** Prepares an output folder on the driver. It appears at `commit`, with just the parts given, or not at all. */
export async function beginOutput(
  format: SinkFormat,
  folder: string | URL,
  options: object | undefined,
): Promise<{ target: OutputTarget; commit(parts: WrittenPart[]): Promise<void>; abort(): Promise<void> }> {
  const method = `saveAs${format[0].toUpperCase()}${format.slice(1)}File`;
  const settings: SinkSettings = checkOptions(method, options, CHECKS[format]);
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
    async commit(parts) {
      // A part with no records has no columns either, which trips other readers of the folder.
      const filled = parts.filter((part) => part.records > 0);
      try {
        staging.commit(filled.length > 0 && (format === 'csv' || format === 'parquet') ? filled : parts);
        settle();
      } finally {
        abort();
      }
    },
  };
}
