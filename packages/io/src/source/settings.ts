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
} from '../check-options.ts';
import { s3Options } from '../storage/locate.ts';
import { folderFilter } from '../table/folder-filter.ts';
import type { CellType } from './options.ts';
import { LONGEST_STRING } from './record-limit.ts';
import type { DeclaredColumn, Settings, SourceFormat } from './types.ts';

const size: Check = (value, name) => integerFrom(1)(parseSize(value as string, name), name);

const cellType = oneOf(...['string', 'number', 'bigint', 'boolean', 'date'].flatMap((type) => [type, `${type}?`]));

const csvColumns: Check = (value, option): DeclaredColumn[] | 'infer' => {
  if (value === 'infer') return value;
  rule("an object such as { id: 'number' }, or 'infer'", (given) => isRecord(given) && Object.keys(given).length > 0)(
    value,
    option,
  );
  return Object.entries(value as Record<string, string>).map(([name, type]) => {
    cellType(type, `${option}.${name}`);
    return { name, type: type.replace('?', '') as CellType, nullable: type.endsWith('?') };
  });
};

const common = { splitSize: size, minPartitions: integerFrom(1), where: folderFilter, s3: s3Options };
const fileColumn = rule('a name', (value) => typeof value === 'string' && value !== '' && value !== '__proto__');
const rows = { ...common, fileColumn };
const wholeText = {
  ...common,
  encoding: encodingName,
  compression: oneOf('gzip', 'zstd', 'bzip2', 'none'),
  onBadBytes: oneOf('fail', 'replace'),
  maxRecordSize: size,
  onBadRecord: oneOf('fail', 'skip'),
};
const text = { ...wholeText, fileColumn };
const typed = { columns: names, int64: oneOf('bigint', 'number'), decimals: oneOf('string', 'bigint', 'number') };
const bigIntegers = oneOf('bigint', 'number');

const CHECKS: Record<SourceFormat, Record<string, Check>> = {
  text,
  wholeText,
  csv: {
    columns: csvColumns,
    textColumns: names,
    delimiter: rule(
      "text such as ',', '\\t' or '::', with no letter, digit, quote or line break",
      (value) => typeof value === 'string' && /^[^\w"\r\n]{1,16}$/.test(value),
    ),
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
    bigIntegers: oneOf('number'),
    ...text,
  },
  json: {
    layout: oneOf('lines', 'array', 'documents'),
    path: rule(
      "a name such as 'data.items', or a list of names",
      (value) => (typeof value === 'string' || isStrings(value)) && value.length > 0,
    ),
    maxDepth: integerFrom(1),
    bigIntegers,
    ...text,
  },
  parquet: { ...typed, bigIntegers, ...rows },
  arrow: { ...typed, bigIntegers, ...rows },
  avro: { ...typed, ...rows },
  object: {
    classes: rule(
      'a list of classes',
      (value) => Array.isArray(value) && value.every((item) => typeof item === 'function' && item.prototype),
    ),
    ...rows,
  },
};

/** The checked options of `fromArrow`, which reads no files. */
export function arrowBytesSettingsOf(options: unknown): Settings & { partitions?: number } {
  const { columns, ...checked } = checkOptions('fromArrow', options, {
    ...typed,
    bigIntegers,
    partitions: integerFrom(1),
  });
  return { maxRecordSize: Infinity, ...checked, chosenColumns: columns as string[] | undefined };
}

/** A source that is built on a format has a `method` and `checks` of its own. */
export function settingsOf(
  format: SourceFormat,
  options: unknown,
  directory?: ClassDirectory,
  { method = format === 'wholeText' ? 'wholeTextFiles' : `${format}File`, checks = {} } = {},
): Settings {
  const { columns, classes, where: _, ...checked } = checkOptions(method, options, { ...checks, ...CHECKS[format] });
  const settings: Settings = { maxRecordSize: 64 << 20, ...checked };
  settings.maxRecordSize = Math.min(settings.maxRecordSize, LONGEST_STRING);
  if (columns === 'infer') settings.inferredTypes = new Map();
  else if (format === 'csv') settings.csvColumns = columns as DeclaredColumn[] | undefined;
  else settings.chosenColumns = columns as string[] | undefined;
  if (settings.textColumns && columns !== 'infer')
    throw invalidArgument(
      "The option textColumns is for { columns: 'infer' }. Among listed columns, declare them as 'string'.",
    );
  if (classes && directory) settings.classIds = classIdsOf(classes as (new () => unknown)[], directory);
  if (settings.quote && settings.delimiter?.includes(settings.quote)) {
    throw invalidArgument('The options delimiter and quote must differ.');
  }
  if (format === 'text' && settings.fileColumn === 'value')
    throw invalidArgument("The option fileColumn of textFile cannot be 'value', which holds the line.");
  if (settings.path && settings.layout === 'array')
    throw invalidArgument("The option path is for objects, and does not go with { layout: 'array' }.");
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
