import {
  type Check,
  checkOptions,
  flag,
  integerFrom,
  invalidArgument,
  names,
  oneOf,
  separator,
} from '../check-options.ts';
import { s3Options } from '../storage/locate.ts';
import { namedSettings } from './single-file.ts';
import { columnTypes } from './type-names.ts';
import type { SinkFormat, SinkSettings } from './types.ts';

const anywhere = { overwrite: flag, resume: oneOf(true, false, 'strict'), s3: s3Options };
const common = { ...anywhere, partitionBy: names, singleFile: flag, mode: oneOf('append', 'replacePartitions') };
const compression = oneOf('gzip', 'zstd', 'none');
const text = { ...common, compression };
const typed: Record<string, Check> = {
  columns: (value, option) => Object.fromEntries(columnTypes(value, option)),
  types: columnTypes,
};
const arrow = { ...typed, compression: oneOf('zstd', 'none') };
const parquet = { ...typed, compression: oneOf('snappy', 'gzip', 'zstd', 'none'), rowGroupSize: integerFrom(1) };
const CHECKS: Record<SinkFormat, Record<string, Check>> = {
  text: { ...anywhere, singleFile: flag, mode: oneOf('append'), compression },
  json: text,
  csv: { ...text, columns: names, header: flag, delimiter: separator, escapeFormulas: flag, bom: flag },
  parquet: { ...common, ...parquet },
  arrow: { ...common, ...arrow },
  object: { ...anywhere, partitionBy: names },
};

export function sinkSettingsOf(format: SinkFormat, path: string, options: object | undefined): SinkSettings {
  const method = `saveAs${format[0].toUpperCase()}${format.slice(1)}File`;
  const settings: SinkSettings = checkOptions(method, options, CHECKS[format]);
  checkCombinations(settings);
  return settings.singleFile ? namedSettings(format, path, settings) : withoutFolderColumns(settings);
}

/** The checked options of a stream's `parquetSink`, which always adds to its folder. */
export function parquetSinkSettingsOf(options: unknown): SinkSettings {
  const settings: SinkSettings = checkOptions('parquetSink', options, {
    ...parquet,
    partitionBy: names,
    s3: s3Options,
  });
  checkCombinations(settings);
  return withoutFolderColumns({ ...settings, mode: 'append' });
}

/** The checked options of `toArrow`, which writes no files. */
export function toArrowSettingsOf(options: object): SinkSettings {
  const settings: SinkSettings = checkOptions('toArrow', options, arrow);
  checkCombinations(settings);
  return settings;
}

function checkCombinations({ mode, overwrite, singleFile, partitionBy, columns, types }: SinkSettings): void {
  if (mode && overwrite)
    throw invalidArgument(
      'The option overwrite replaces the whole folder, and mode keeps its files. Pass only one of them.',
    );
  if (mode && singleFile)
    throw invalidArgument('The option mode adds files to a folder, so it cannot go with singleFile.');
  if (mode === 'replacePartitions' && !partitionBy)
    throw invalidArgument(
      "The mode 'replacePartitions' needs the option partitionBy. To replace everything, pass { overwrite: true }.",
    );
  if (columns && types)
    throw invalidArgument(
      'The option columns gives the type of every column, and types those of some. Pass only one of them.',
    );
}

/** The columns that folders name are not in the files. */
function withoutFolderColumns(settings: SinkSettings): SinkSettings {
  const { columns, types, partitionBy } = settings;
  if (partitionBy?.includes('')) throw invalidArgument('The option partitionBy must not hold an empty name.');
  if (!partitionBy) return settings;
  const stays = (name: string) => !partitionBy.includes(name);
  if (!columns) return types ? { ...settings, types: new Map([...types].filter(([name]) => stays(name))) } : settings;
  const left = Array.isArray(columns)
    ? columns.filter(stays)
    : Object.fromEntries(Object.entries(columns).filter(([name]) => stays(name)));
  if (Object.keys(left).length === 0)
    throw invalidArgument('The option partitionBy takes all the columns, and leaves none for the files.');
  return { ...settings, columns: left as SinkSettings['columns'] };
}
