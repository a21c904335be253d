import { type ClassDirectory, parseSize } from '@threadfold/codec';
import { encodingName } from '../bytes/encoding.ts';
import {
  type Check,
  checkOptions,
  flag,
  integerFrom,
  invalidArgument,
  isNames,
  isRecord,
  isStrings,
  names,
  oneOf,
  rule,
  separator,
} from '../check-options.ts';
import { s3Options } from '../storage/locate.ts';
import type { CellType } from './options.ts';
import type { DeclaredColumn, Settings, SourceFormat } from './types.ts';

const size: Check = (value, name) => integerFrom(1)(parseSize(value as string, name), name);

const cellType = oneOf(...['string', 'number', 'bigint', 'boolean', 'date'].flatMap((type) => [type, `${type}?`]));

const csvColumns: Check = (value, option): DeclaredColumn[] => {
  rule("an object such as { id: 'number' }", (given) => isRecord(given) && Object.keys(given).length > 0)(
    value,
    option,
  );
  return Object.entries(value as Record<string, string>).map(([name, type]) => {
    cellType(type, `${option}.${name}`);
    return { name, type: type.replace('?', '') as CellType, nullable: type.endsWith('?') };
  });
};

const common = { splitSize: size, minPartitions: integerFrom(1), s3: s3Options };
const text = {
  ...common,
  encoding: encodingName,
  compression: oneOf('gzip', 'none'),
  maxRecordSize: size,
  onBadRecord: oneOf('fail', 'skip'),
};

const CHECKS: Record<SourceFormat, Record<string, Check>> = {
  text,
  wholeText: text,
  csv: {
    columns: csvColumns,
    delimiter: separator,
    header: rule('true, false or a list of distinct names', (value) => typeof value === 'boolean' || isNames(value)),
    skipLines: integerFrom(0),
    quote: oneOf('"', "'", false),
    escape: oneOf('double', 'backslash'),
    multiline: flag,
    trim: flag,
    decimal: oneOf('.', ','),
    dateOrder: oneOf('dmy', 'mdy', 'ymd'),
    nullValues: rule('a list of strings', isStrings),
    keepEmptyRows: flag,
    ...text,
  },
  json: {
    layout: oneOf('lines', 'array', 'documents'),
    maxDepth: integerFrom(1),
    bigIntegers: oneOf('bigint', 'number'),
    ...text,
  },
  parquet: { columns: names, int64: oneOf('bigint', 'number'), ...common },
  object: {
    classes: rule(
      'a list of classes',
      (value) => Array.isArray(value) && value.every((item) => typeof item === 'function' && item.prototype),
    ),
    ...common,
  },
};

export function settingsOf(format: SourceFormat, options: unknown, directory?: ClassDirectory): Settings {
  const method = format === 'wholeText' ? 'wholeTextFiles' : `${format}File`;
  const { columns, classes, ...checked } = checkOptions(method, options, CHECKS[format]);
  const settings: Settings = { maxRecordSize: 64 << 20, ...checked };
  if (format === 'csv') settings.csvColumns = columns as DeclaredColumn[] | undefined;
  if (format === 'parquet') settings.parquetColumns = columns as string[] | undefined;
  if (classes && directory) settings.classIds = classIdsOf(classes as (new () => unknown)[], directory);
  if (settings.delimiter !== undefined && settings.delimiter === settings.quote) {
    throw invalidArgument('The options delimiter and quote must differ.');
  }
  return settings;
}

function classIdsOf(classes: (new () => unknown)[], directory: ClassDirectory): [string, string][] {
  const ids = new Map<string, string>();
  for (const { name, prototype } of new Set(classes)) {
    if (ids.has(name)) throw invalidArgument(`The option classes holds two classes named ${name}.`);
    ids.set(name, directory.idOf(prototype));
  }
  return [...ids];
}
