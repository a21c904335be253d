import type { ColumnDescription, Context } from 'threadfold';
import { UsageError } from '../failure.ts';
import { loadLibrary } from '../library.ts';
import { type Format, formatOf, READERS } from './format.ts';
import { rowOf, typesOf } from './text.ts';

export interface DescribeFlags {
  types?: boolean;
  format?: string;
  options?: string;
}

const CELL_WIDTH = 36;
const LATE_MISFIT = /, column ("(?:[^"\\]|\\.)*"): .* which was inferred from the first rows/;

export async function runDescribe(path: string, flags: DescribeFlags): Promise<void> {
  const [format, options] = [formatOf(path, flags.format), parsedOptions(flags.options)];
  const sc = new (await loadLibrary()).Context();
  try {
    const columns = await describeFile(sc, path, format, format === 'csv' ? { columns: 'infer', ...options } : options);
    for (const note of notesOn(columns, format, sc.lastJob?.skipped.count)) console.error('%s', note);
    if (columns.length === 0) console.log('%s has no records.', path);
    else if (flags.types) console.log('%s', typesOf(columns, path, format, options));
    else {
      const rows = columns[0].details?.rows ?? 0;
      console.log('%s', `${rows.toLocaleString('en-US')} ${rows === 1 ? 'record' : 'records'} (${format})`);
      await sc.parallelize(columns.map(rowOf), 1).show(columns.length, { width: CELL_WIDTH });
    }
  } finally {
    await sc.stop();
  }
}

function notesOn(columns: ColumnDescription[], format: Format, skipped = 0): string[] {
  const folded = columns.map(({ name }) => name.trim().toLowerCase());
  const twin = format === 'csv' && columns.find((_, n) => folded.indexOf(folded[n]) < n);
  return [
    ...(skipped > 0 ? [`Bad records that were skipped: ${skipped}.`] : []),
    ...(twin
      ? [
          `The column ${JSON.stringify(twin.name)} differs from another only in case. If they are one, list just one in the option columns, which then matches both.`,
        ]
      : []),
  ];
}

function parsedOptions(text = '{}'): Record<string, unknown> {
  try {
    const options = JSON.parse(text);
    if (options?.constructor === Object) return options;
  } catch {
    // It is reported below, like any other value that is not an object.
  }
  throw new UsageError(`--options must be a JSON object, such as '{"nullValues":["NA"]}', not '${text}'.`);
}

/** A CSV column in which a later cell does not fit the inferred type is text after all, and the file is read again. */
async function describeFile(
  sc: Context,
  path: string,
  format: Format,
  options: Record<string, unknown>,
): Promise<ColumnDescription[]> {
  try {
    return await sc[READERS[format] as 'jsonFile'](path, options).describe({ details: true });
  } catch (error) {
    const { message } = error as Error;
    const [found, quoted] = LATE_MISFIT.exec(message) ?? [];
    const textColumns = (options.textColumns ?? []) as string[];
    if (!found || textColumns.includes(JSON.parse(quoted))) {
      const hint = /\boption\b|\{ \w+: /.test(message)
        ? `\nGive options as JSON, as in --options '{"onBadRecord":"skip"}'.`
        : '';
      // A task's error ends in the place of the action, which here is in the command itself.
      throw new UsageError(message.replace(/\n {2}in partition \d+ of .*$/, '') + hint);
    }
    console.error('%s', `${message.slice(0, message.indexOf(found)) + found}. It is described as text.`);
    return describeFile(sc, path, format, { ...options, textColumns: [...textColumns, JSON.parse(quoted)] });
  }
}
