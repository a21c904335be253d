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
import { s3Options } from '../storage/locate.ts';
import { namedSettings } from './single-file.ts';
import type { SinkFormat, SinkSettings } from './types.ts';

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

const anywhere = { overwrite: flag, resume: oneOf(true, false, 'strict'), s3: s3Options };
const common = { ...anywhere, partitionBy: names, singleFile: flag };
const compression = oneOf('gzip', 'zstd', 'none');
const text = { ...common, compression };
const CHECKS: Record<SinkFormat, Record<string, Check>> = {
  text: { ...anywhere, singleFile: flag, compression },
  json: text,
  csv: { ...text, columns: names, header: flag, delimiter: separator, escapeFormulas: flag },
  parquet: {
    ...common,
    columns: parquetColumns,
    compression: oneOf('snappy', 'gzip', 'zstd', 'none'),
    rowGroupSize: integerFrom(1),
  },
  object: { ...anywhere, partitionBy: names },
};

export function sinkSettingsOf(format: SinkFormat, path: string, options: object | undefined): SinkSettings {
  const method = `saveAs${format[0].toUpperCase()}${format.slice(1)}File`;
  const settings: SinkSettings = checkOptions(method, options, CHECKS[format]);
  return settings.singleFile ? namedSettings(format, path, settings) : withoutFolderColumns(settings);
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
