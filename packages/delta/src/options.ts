import {
  type ColumnType,
  checkOptions,
  columnTypes,
  flag,
  integerFrom,
  invalidArgument,
  names,
  oneOf,
  type ParquetOptions,
  rule,
  type S3Options,
  type Settings,
  type Shape,
  s3Options,
  settingsOf,
} from '@threadfold/io';

/** Options of `deltaTable`. */
export interface DeltaOptions extends ParquetOptions {
  /** The version to read. Default: the latest. */
  version?: number;
  /** Read the latest version that was committed at this time or before. Text is ISO 8601, and UTC unless it has a zone. */
  timestamp?: Date | string | number;
  /** The zone, such as `'Europe/Oslo'`, in which the table's writer spelt partition values that are timestamps. Default: UTC. */
  timeZone?: string;
}

/** Options of `saveAsDeltaTable`. */
export interface SaveDeltaOptions {
  /** What happens to the [rows that are there](delta.md#writing). Default: `'append'`. */
  mode?: 'append' | 'replace' | 'replacePartitions' | 'upsert';
  /** For `'upsert'`: the columns that identify a row. Among equal keys the last record wins. */
  key?: readonly string[];
  /** The partition columns of a new table. Default: those that the table has. */
  partitionBy?: readonly string[];
  /** The [types](saving.md#types) of some columns. The others have the table's types, or inferred ones if they are new. */
  types?: Readonly<Record<string, ColumnType>>;
  /** Add the properties that the table lacks as new columns. By default they are an error. */
  mergeSchema?: boolean;
  /** With `'replace'`: take the columns and the partitioning from this save alone. */
  overwriteSchema?: boolean;
  /** Default: `'snappy'`. */
  compression?: 'snappy' | 'gzip' | 'zstd' | 'none';
  /** The most records in a row group. Default: 100,000. */
  rowGroupSize?: number;
  s3?: S3Options;
}

/** Options of `deltaSink`, which always appends. */
export type DeltaSinkOptions = Omit<SaveDeltaOptions, 'mode' | 'key' | 'overwriteSchema'>;

export interface SaveSettings extends Omit<SaveDeltaOptions, 'types'> {
  mode: NonNullable<SaveDeltaOptions['mode']>;
  types: Map<string, Shape>;
}

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/;

/** `Date` alone would read a time with no zone in that of the machine. */
function parseTime(text: string): number {
  const [, day, clock = '00:00', zone = 'Z'] = ISO_TIME.exec(text) ?? [];
  return Date.parse(`${day}T${clock}${zone}`);
}

const timeOf = (value: unknown) =>
  typeof value === 'string'
    ? parseTime(value)
    : typeof value === 'number' || value instanceof Date
      ? new Date(value).getTime()
      : NaN;

function isTimeZone(timeZone: unknown): boolean {
  try {
    return typeof timeZone === 'string' && Boolean(new Intl.DateTimeFormat('en-US', { timeZone }));
  } catch {
    return false;
  }
}

export function readSettingsOf(
  options: unknown,
): Settings & { version?: number; timestamp?: number; timeZone?: string } {
  const isTime = rule("a Date, or text such as '2024-01-31T09:30:00Z'", (value) => !Number.isNaN(timeOf(value)));
  const checks = {
    version: integerFrom(0),
    timeZone: rule("a zone such as 'Europe/Oslo'", isTimeZone),
    timestamp: (value: unknown, name: string) => timeOf(isTime(value, name)),
  };
  const settings = settingsOf('parquet', options, undefined, { method: 'deltaTable', checks });
  if ('version' in settings && 'timestamp' in settings)
    throw invalidArgument('Pass the option version or timestamp, not both.');
  return settings;
}

const APPEND_CHECKS: Parameters<typeof checkOptions>[2] = {
  partitionBy: (value, name) => (Array.isArray(value) && value.length === 0 ? value : names(value, name)),
  types: columnTypes,
  mergeSchema: flag,
  compression: oneOf('snappy', 'gzip', 'zstd', 'none'),
  rowGroupSize: integerFrom(1),
  s3: s3Options,
};

export function deltaSinkSettingsOf(options: unknown): SaveSettings {
  return { mode: 'append', types: new Map(), ...checkOptions('deltaSink', options, APPEND_CHECKS) };
}

export function saveSettingsOf(options: unknown): SaveSettings {
  const given = checkOptions('saveAsDeltaTable', options, {
    mode: oneOf('append', 'replace', 'replacePartitions', 'upsert'),
    key: names,
    ...APPEND_CHECKS,
    overwriteSchema: flag,
  });
  const settings: SaveSettings = { mode: 'append', types: new Map(), ...given };
  if ((settings.mode === 'upsert') !== (settings.key !== undefined))
    throw invalidArgument("The mode 'upsert' and the option key go together, as in { mode: 'upsert', key: ['id'] }.");
  if (settings.overwriteSchema && settings.mode !== 'replace')
    throw invalidArgument(
      "The option overwriteSchema needs { mode: 'replace' }, since the old rows would not fit the new columns.",
    );
  return settings;
}
