import { ThreadfoldError } from '@threadfold/codec';

// In these formats a log says which Parquet files count. The folder also holds files whose rows have been removed.

/** The folder that marks each, and what must be in it. */
export const TABLE_MARKS = [
  { format: 'a Delta Lake', folder: '_delta_log', file: /./ },
  { format: 'a Hudi', folder: '.hoodie', file: /./ },
  { format: 'an Iceberg', folder: 'metadata', file: /\.metadata\.json(\.gz)?$/ },
];

/** Throws if `folder` is such a table. `namesIn` lists a folder below it, if that exists. */
export function refuseTable(folder: string, namesIn: (below: string) => string[]): void {
  const mark = TABLE_MARKS.find(({ folder: below, file }) => namesIn(below).some((name) => file.test(name)));
  if (!mark) return;
  if (mark.folder === '_delta_log')
    throw new ThreadfoldError(
      'UNSUPPORTED_FORMAT',
      `${folder} is a Delta Lake table, whose log says which of its Parquet files count. Read it with sc.deltaTable, and write it with saveAsDeltaTable.`,
    );
  throw new ThreadfoldError(
    'UNSUPPORTED_FORMAT',
    `${folder} is ${mark.format} table. Its Parquet files alone give wrong rows, since they include those that were removed. Export the table as plain Parquet with a tool that reads its log. A list of its current files is right only if it has no deletion vectors, delete files or update logs.`,
  );
}

/** The folder, and those above it that could be the table of which it is a part. */
export function possibleTables(folder: string): string[] {
  const above = /^(.+)[\\/](?:data|[^\\/=]+=[^\\/]*)$/.exec(folder)?.[1];
  return [folder, ...(above && above !== 's3:/' ? possibleTables(above) : [])];
}
