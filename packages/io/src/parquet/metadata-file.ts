// Reads a Parquet file of metadata, such as a table's checkpoint, whole and synchronously. This file is an entry of the
// package, so that the Parquet reader is loaded only by those who need it.
import type { SchemaElement, SchemaTree } from 'hyparquet';
import { parquetSchema } from 'hyparquet/src/metadata.js';
import { getTreePath } from 'hyparquet/src/schema.js';
import { Workspace } from '../kernels/workspace.ts';
import { check } from '../storage/errors.ts';
import type { FileEntry, S3Options } from '../storage/file-system.ts';
import { ChunkBytes } from './chunk-bytes.ts';
import { explained, openParquet, readFooter } from './read.ts';
import { decodeLeaf, presentValuesOf } from './sparse-columns.ts';

export { parquetStatistics } from './table-statistics.ts';

/**
 * For each top-level column, its values that are not null. A map is an object. `wants` chooses among the leaves by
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
      const chunks = new Map(group.columns.map(({ meta_data: chunk }) => [chunk?.path_in_schema.join('\0'), chunk]));
      const leafAt = (path: string[]) => {
        const chunk = chunks.get(path.join('\0'));
        check(chunk, 'a row group lacks a column');
        workspace.top = top;
        return decodeLeaf(new ChunkBytes(chunk, readAt, workspace), chunk, getTreePath(schema, path), workspace);
      };
      for (const tree of schema.children) {
        const [{ name }, values] = [tree.element, presentValuesOf(tree, Number(group.num_rows), leafAt)];
        columns.set(name, (columns.get(name) as unknown[]).concat(values));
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
