import type { ColumnMetaData, SchemaTree } from 'hyparquet';
import { assembleNested } from 'hyparquet/src/assemble.js';
import { getTreePath } from 'hyparquet/src/schema.js';
import type { Workspace } from '../kernels/workspace.ts';
import { check } from '../storage/errors.ts';
import { ChunkBytes, type ReadAt } from './chunk-bytes.ts';
import type { ColumnReader } from './column-reader.ts';
import { type BatchBudget, LeafReader } from './leaf-reader.ts';
import { parsers } from './values.ts';

export interface OpenRowGroup {
  /** The root of the file's schema, as `bareSchemaOf` gives it. */
  schema: SchemaTree;
  rows: number;
  budget: BatchBudget;
  readAt: ReadAt;
  workspace: Workspace;
}

/**
 * Reads a nested column, or one of a rarer type or encoding, as arrays of values. It takes the same rows from each of
 * the column's leaves, and hyparquet puts them together as lists and structs.
 */
export function assemblingReader(
  chunks: ColumnMetaData[],
  { schema, rows, budget, readAt, workspace }: OpenRowGroup,
  convert: (value: unknown) => unknown,
): ColumnReader {
  const [, column] = getTreePath(schema, chunks[0].path_in_schema);
  const leaves = chunks.map((chunk) => {
    const [bytes, path] = [new ChunkBytes(chunk, readAt, workspace), getTreePath(schema, chunk.path_in_schema)];
    return new LeafReader(bytes, chunk, path, rows, budget, workspace);
  });
  return {
    available: () => leaves.reduce((fewest, leaf) => Math.min(fewest, leaf.available()), Infinity),
    take(count, wanted) {
      const byPath = new Map(leaves.map((leaf, n) => [chunks[n].path_in_schema.join('.'), leaf.take(count)]));
      assembleNested(byPath, column, parsers);
      const values = byPath.get(column.element.name);
      check(values?.length === count, 'a nested column has levels that do not fit its type');
      return wanted ? Array.from(wanted, (row) => convert(values[row])) : (values as unknown[]).map(convert);
    },
  };
}
