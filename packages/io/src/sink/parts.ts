import { ThreadfoldError } from '@threadfold/codec';
import type { Staging } from '../storage/file-system.ts';
import { isStoredAlike, type Schema, united } from './schema.ts';
import type { OutputTarget, Piece, Rewrite, WrittenPart } from './types.ts';

interface FilePlan {
  /** Pieces that are whole files in the folder's schema. */
  ready: Piece[];
  /** The pieces of each other file. */
  uneven: Piece[][];
  schema: Schema | undefined;
  /** The columns in the option `types` that no record has. */
  absent?: string[];
}

/** The staged files of a save. Those that lack some of its columns, or have narrower types, are written again by tasks. */
export async function withOneSchema(
  target: OutputTarget,
  parts: WrittenPart[],
  staging: Pick<Staging, 'reopen'>,
  rewrite: (rewrites: Rewrite[]) => Promise<Piece[]>,
): Promise<{ files: Piece[]; schema: Schema | undefined; absent: string[] }> {
  const { ready, schema, uneven, absent = [] } = planFiles(target, parts);
  const staged = reopened(uneven.flat(), staging);
  const rewrites = uneven.map((pieces) => ({
    name: pieces[0].name,
    schema,
    pieces: pieces.map((piece) => ({ file: staged.get(piece), schema: piece.schema })),
  })) as Rewrite[];
  return { files: [...ready, ...(rewrites.length > 0 ? await rewrite(rewrites) : [])], schema, absent };
}

export function reopened(pieces: Piece[], staging: Pick<Staging, 'reopen'>) {
  const names = pieces.map(({ name }) => name);
  const files =
    pieces.length > 0
      ? staging.reopen(
          pieces.map(({ receipt }) => receipt),
          names,
        )
      : [];
  return new Map(files.map((file, n) => [pieces[n], file]));
}

/** Finds the schema of the whole folder, and which files must be written again to have it. */
function planFiles({ format, settings }: OutputTarget, parts: WrittenPart[]): FilePlan {
  const { columns, header, mode, types = new Map() } = settings;
  // Empty files would only pile up in a folder that is added to.
  const all = parts.flatMap(({ pieces }) => pieces).filter(({ records }) => records > 0 || !mode);
  if (!['csv', 'parquet', 'arrow'].includes(format)) return { ready: all, uneven: [], schema: undefined };
  // A part with no records has no columns unless they are declared. Other tools would take it for the schema of its folder,
  // and of the folders beside it.
  const filled = all.filter(({ records }) => records > 0);
  if (filled.length === 0) return { ready: columns && header !== false ? all : [], uneven: [], schema: undefined };
  const found = filled.reduce<Schema | undefined>(
    (shared, piece) => piece.schema && united(shared, piece.schema),
    undefined,
  );
  const absent = [...types].filter(([name]) => found && !found.columns.has(name));
  const schema = found && { ...found, columns: new Map([...found.columns, ...absent]) };
  if (schema?.columns.size === 0)
    throw new ThreadfoldError(
      'UNWRITABLE_VALUE',
      'Cannot write the records as rows: they have no cells, besides any in partitionBy.',
    );
  const files = new Map<string, Piece[]>();
  for (const piece of filled) files.set(piece.name, [...(files.get(piece.name) ?? []), piece]);
  const isReady = ([first, ...more]: Piece[]) =>
    more.length === 0 && (!schema || isStoredAlike(first.schema as Schema, schema));
  return {
    ready: [...files.values()].filter(isReady).flat(),
    uneven: [...files.values()].filter((file) => !isReady(file)),
    schema,
    absent: absent.map(([name]) => name),
  };
}
