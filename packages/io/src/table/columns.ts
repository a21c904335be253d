import { inspect } from 'node:util';
import { show, ThreadfoldError } from '@threadfold/codec';
import { textsIn } from '../bytes/text-input.ts';
import { hasHeader, sparkWriteOf } from '../csv/dialect.ts';
import { countMatches, missingColumn } from '../csv/header.ts';
import { readStart } from '../csv/layout.ts';
import { isNamedAsArchive } from '../packing/members.ts';
import { fetchingAhead } from '../s3/downloads.ts';
import type { Settings, SourcePartition, SourcePlan, SourceSpec } from '../source/types.ts';
import type { FileEntry } from '../storage/file-system.ts';
import { folderValuesOf } from './folder-values.ts';
import { isMixed, type Kind, widest, widestOfAll } from './kinds.ts';
import { isTypedFormat, kindsIn } from './typed-formats.ts';

// The files of a folder are one table, so the columns of all must be known before the first is read.

interface FileColumns {
  path: string;
  columns: Map<string, Kind>;
  /** The names of the columns that its folders give. */
  folders?: string[];
  /** The id of the Spark job that wrote it. */
  write?: string;
}

/** The footers or headers of so many local files are read sooner than a stage could start. */
const MOST_LOCAL_FILES = 64;
const MOST_REMOTE_FILES = 2;

/** Whether the driver should read the files' metadata itself. */
export function isQuickToInspect(files: FileEntry[]): boolean {
  return files.length <= (files.some(({ path }) => path.startsWith('s3:')) ? MOST_REMOTE_FILES : MOST_LOCAL_FILES);
}

/** CSV files that are named one by one, with no `columns`, need not be of one table. */
export function mustCompare(files: FileEntry[], paths: string[], { format, settings }: SourceSpec): boolean {
  if (isTypedFormat(format)) return files.length > 1;
  if (format !== 'csv' || !hasHeader(settings) || settings.csvColumns?.every(({ nullable }) => !nullable)) return false;
  const named = new Set(paths);
  const isTable = settings.csvColumns !== undefined || files.some(({ path }) => !named.has(path));
  return (files.length > 1 && isTable) || files.some(({ path }) => isNamedAsArchive(path));
}

/** The different sets of columns among the files that start in a partition. */
export async function surveyColumns({ format, settings }: SourceSpec, { splits }: SourcePartition): Promise<unknown> {
  const distinct = new Map<string, FileColumns>();
  const add = (found: FileColumns) => {
    const key = JSON.stringify({ ...found, path: '' }, (_, value) => (value instanceof Map ? [...value] : value));
    if (!distinct.has(key)) distinct.set(key, found);
  };
  for (const { file } of fetchingAhead(
    splits.filter(({ start }) => start === 0),
    settings.s3,
  )) {
    try {
      if (isTypedFormat(format)) add({ path: file.path, columns: await kindsIn(format, file, settings) });
      else for (const found of headersIn(file, settings)) add(found);
    } catch (error) {
      // The task that reads the file will say what is wrong with it, unless the fault passes.
      if (!(error instanceof ThreadfoldError) || error.code === 'READ_FAILED') throw error;
    }
  }
  return [...distinct.values()];
}

function* headersIn(file: FileEntry, settings: Settings): Generator<FileColumns> {
  for (const input of textsIn(file, settings)) {
    const folderValues = folderValuesOf(file, input.path);
    const start = readStart(input, settings, folderValues);
    if (!start) continue;
    const columns = new Map(start.names.map((name): [string, Kind] => [name, undefined]));
    yield { path: input.path, columns, folders: folderValues.map(([name]) => name), write: sparkWriteOf(input.path) };
  }
}

export function applyColumns(plan: SourcePlan, surveys: unknown[], warn: (message: string) => void): SourcePlan {
  const files = surveys.flat() as FileColumns[];
  const { format, settings } = plan.spec;
  const table = widestOfAll(files.map(({ columns }) => columns));
  if (format === 'csv') {
    if (settings.header === undefined) refuseHeaderlessParts(files);
    checkOptionalColumns(files, settings);
    for (const name of files.flatMap(({ folders = [] }) => folders)) table.set(name, undefined);
  }
  for (const [name, kind] of table)
    if (isMixed(kind) && (settings.chosenColumns?.includes(name) ?? true)) warn(mixedTypes(name, files));
  return { ...plan, spec: { format, settings: { ...settings, table } }, filesToCompare: 0 };
}

/** The parts of one Spark job all have the same header, if they have any. */
function refuseHeaderlessParts(files: FileColumns[]): void {
  const firsts = new Map<string | undefined, FileColumns>();
  for (const file of files.filter(({ write }) => write)) {
    const first = firsts.get(file.write) ?? file;
    firsts.set(file.write, first);
    if (String([...first.columns.keys()]) === String([...file.columns.keys()])) continue;
    throw new ThreadfoldError(
      'AMBIGUOUS_DATA',
      `${first.path} and ${file.path} start with different rows, so Spark seems to have written them with no header. Pass { header: false } or the names in { header: [...] }.`,
    );
  }
}

/** A file may lack a column only if it is plainly of the same table as one that has it. */
function checkOptionalColumns(files: FileColumns[], { csvColumns = [] }: Settings): void {
  for (const column of csvColumns.filter(({ nullable }) => nullable)) {
    const has = ({ columns, folders = [] }: FileColumns) => countMatches([...columns.keys(), ...folders], [column]) > 0;
    const known = files.filter(has).flatMap(({ columns }) => [...columns.keys()].map((name) => ({ name })));
    const stranger = files.find((file) => !has(file) && countMatches([...file.columns.keys()], known) === 0);
    if (stranger) throw missingColumn(column.name, [...stranger.columns.keys()], stranger.path);
  }
}

function mixedTypes(name: string, files: FileColumns[]): string {
  const typed = files.filter(({ columns }) => columns.get(name) !== undefined);
  const other =
    typed.find(({ columns }) => isMixed(widest(columns.get(name), typed[0].columns.get(name)))) ?? typed.at(-1);
  const [a, b] = [typed[0], other as FileColumns].map(
    ({ path, columns }) => `${inspect(columns.get(name), { breakLength: Infinity, depth: 6 })} in ${path}`,
  );
  return `The column ${show(name)} has the type ${a}, but ${b}. Its values keep those types: convert them with map.`;
}
