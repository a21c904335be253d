// Reads a Parquet file of metadata, such as a table's checkpoint, whole and synchronously. This file is an entry of the
// package, so that the Parquet reader is loaded only by those who need it.
import type { SchemaElement, SchemaTree } from 'hyparquet';
import { parquetSchema } from 'hyparquet/src/metadata.js';
import { Workspace } from '../kernels/workspace.ts';
import type { FileEntry, S3Options } from '../storage/file-system.ts';
import { assemblingReader } from './assembling-reader.ts';
import { explained, openParquet, readFooter } from './read.ts';

export { parquetStatistics } from './table-statistics.ts';

const LEAF_BYTES = 4 << 20;

/**
 * For each top-level column, its values that are not null, as hyparquet gives them. `wants` chooses among the leaves by
 * their paths, and is also told the paths of all.
 */
export function readMetadataFile(
  file: FileEntry,
  s3: S3Options | undefined,
  wants: (path: string[], all: string[][]) => boolean,
): Map<string, unknown[]> {
  const settings = { maxRecordSize: Infinity, s3 };
  const { readAt, close } = openParquet(file, settings);
  const workspace = Workspace.take();
  try {
    const metadata = readFooter(file, settings);
    const whole = parquetSchema(metadata);
    const all = leafPathsOf(whole);
    const elements = pruned(whole, (path) => wants(path, all));
    if (elements.length === 0) return new Map();
    const schema = parquetSchema({ schema: elements });
    const columns = new Map(schema.children.map(({ element }) => [element.name, [] as unknown[]]));
    const { top } = workspace;
    for (const group of metadata.row_groups) {
      const rows = Number(group.num_rows);
      const wanted = group.columns.flatMap(({ meta_data }) =>
        meta_data && wants(meta_data.path_in_schema, all) ? meta_data : [],
      );
      for (const [name, values] of columns) {
        workspace.top = top;
        const chunks = wanted.filter(({ path_in_schema }) => path_in_schema[0] === name);
        const budget = { leafBytes: LEAF_BYTES, firstRowBytes: 0 };
        const reader = assemblingReader(chunks, { schema, rows, budget, readAt, workspace }, (value) => value);
        for (let left = rows, count = 0; left > 0; left -= count, budget.firstRowBytes = 0) {
          count = reader.available();
          for (const value of reader.take(count) as unknown[])
            if (value !== null && value !== undefined) values.push(value);
        }
      }
    }
    return columns;
  } catch (cause) {
    throw explained(file.path, cause);
  } finally {
    workspace.release();
    close();
  }
}

const leafPathsOf = ({ path, children }: SchemaTree): string[][] =>
  children.length > 0 ? children.flatMap(leafPathsOf) : [path];

/** The schema with only the wanted leaves. */
function pruned({ element, path, children }: SchemaTree, wants: (path: string[]) => boolean): SchemaElement[] {
  if (children.length === 0) return wants(path) ? [element] : [];
  const kept = children.map((child) => pruned(child, wants)).filter((elements) => elements.length > 0);
  return kept.length > 0 ? [{ ...element, num_children: kept.length }, ...kept.flat()] : [];
}
