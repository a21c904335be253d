// What a finished save warns of: output that is complete, but that a reader would not give back as it was written.
import { show } from '@threadfold/codec';
import { headerOf } from '../csv/write.ts';
import { NULL_FOLDER } from '../table/folder-values.ts';
import { removedPartitions } from './existing-files.ts';
import { misleadingName } from './file-names.ts';
import type { Schema } from './schema.ts';
import type { SinkFormat, SinkSettings, WrittenPart } from './types.ts';

interface Saved {
  format: SinkFormat;
  settings: SinkSettings;
  path: string;
  parts: WrittenPart[];
  /** Set if the records decided the columns. */
  schema: Schema | undefined;
  /** The columns in the option `types` that no record has. */
  absent: string[];
  /** The files that an overwrite has removed. */
  replaced: string[];
}

type Check = (saved: Saved) => string | undefined;

const SAVE_METHODS = {
  csv: 'saveAsCsvFile',
  json: 'saveAsJsonFile',
  parquet: 'saveAsParquetFile',
  arrow: 'saveAsArrowFile',
  object: 'saveAsObjectFile',
  text: 'saveAsTextFile',
};
const CHECKS: Record<SinkFormat, Check[]> = {
  text: [lineBreaks],
  json: [loneArray],
  csv: [guardedFormulas, lostColumnNames],
  parquet: [madeUpTypes, absentColumns],
  arrow: [madeUpTypes, absentColumns],
  object: [],
};

export function warningsOf(saved: Saved): string[] {
  const { format, settings, path, parts, replaced } = saved;
  const written = parts.flatMap(({ pieces }) => pieces.map(({ name }) => name));
  return [
    removedPartitions(replaced, written, path),
    misleadingName(path, format, settings, SAVE_METHODS),
    ...CHECKS[format].map((check) => check(saved)),
    ...folderColumnsWithoutValues(saved),
  ].filter((warning) => warning !== undefined);
}

const totalOf = (parts: WrittenPart[], count: 'records' | 'guarded') =>
  parts.reduce((sum, part) => sum + part[count], 0);

function lineBreaks({ parts, path }: Saved): string | undefined {
  const count = totalOf(parts, 'guarded');
  if (count === 0) return undefined;
  return `${count} of the records saved to ${path} had a line break, and will be read back as several lines. To keep such text whole, use saveAsJsonFile. If the lines are meant, split them with flatMap first.`;
}

function loneArray({ parts, path }: Saved): string | undefined {
  if (totalOf(parts, 'records') !== 1 || !parts.some((part) => part.startsWithArray)) return undefined;
  return `The only record in ${path} is an array, which readers may take for a list of records. To get it back as one record, read the file with { layout: 'lines' }.`;
}

function headerNamesOf({ settings: { header, columns }, schema }: Saved): readonly string[] {
  return header === false ? [] : ((columns as string[] | undefined) ?? [...(schema?.columns.keys() ?? [])]);
}

function guardedFormulas(saved: Saved): string | undefined {
  const { settings, parts, path } = saved;
  let count = totalOf(parts, 'guarded');
  // A single file's header is written by no part.
  if (settings.singleFile) headerOf(headerNamesOf(saved), settings, () => void count++);
  if (count === 0 || settings.escapeFormulas !== undefined) return undefined;
  return `${count} ${count === 1 ? 'cell' : 'cells'} saved to ${path} got a ' in front, so that no spreadsheet runs the text as a formula. Pass { escapeFormulas: false } to write it as it is, or true to keep the guard without this warning.`;
}

function lostColumnNames(saved: Saved): string | undefined {
  const [first] = headerNamesOf(saved);
  if (/^sep=\W$/i.test(first ?? ''))
    return `${saved.path} starts with the column name ${show(first)}, which csvFile and spreadsheets may take for a line that declares the delimiter. Rename the column with map.`;
  const name = headerNamesOf(saved).find((each) => each === '' || each.trim() !== each);
  if (name === undefined) return undefined;
  return `${saved.path} has the column name ${show(name)}, which will not be read back as it is: csvFile trims names, and takes an empty one for no name. Rename the column with map.`;
}

/** Other tools misread or refuse a table if a type that no value has shown differs from that in the table's other files. */
function madeUpTypes({ format, path, schema, settings: { columns, types, singleFile } }: Saved): string | undefined {
  const fix =
    'If it will be read together with other files, give the types of its columns in the option columns or types.';
  if (columns || (!schema && (!singleFile || types || format === 'arrow'))) return undefined;
  if (!schema) return `${path} has no records, so it got the placeholder column 'value', as Parquet needs one. ${fix}`;
  const untyped = [...schema.columns].filter(([, shape]) => shape === 'null').map(([name]) => name);
  if (untyped.length === 0) return undefined;
  const which = untyped.length === 1 ? `column ${show(untyped[0])}` : `columns ${show(untyped)}`;
  return `${path} has only nulls in the ${which}, which therefore got the type string. ${fix}`;
}

function absentColumns({ path, absent }: Saved): string | undefined {
  if (absent.length === 0) return undefined;
  return `No record saved to ${path} has ${absent.map((name) => show(name)).join(' or ')}, which the option types names. Such a column holds only nulls: check its name.`;
}

function folderColumnsWithoutValues({ settings: { partitionBy = [] }, parts, path }: Saved): string[] {
  const folders = parts.flatMap(({ pieces }) => pieces.map(({ name }) => name.split('/')));
  return partitionBy
    .filter((_, n) => folders.length > 0 && folders.every((names) => names[n].endsWith(`=${NULL_FOLDER}`)))
    .map((column) => `No record saved to ${path} has a value for ${show(column)}, which the option partitionBy names.`);
}
