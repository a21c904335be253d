// Assembles nested columns that are null in most rows, as in a Delta log's checkpoint: it has a column for each kind
// of action. The general reader builds every row of every leaf. This one decodes each leaf whole, passes over the null
// rows by their levels, and builds only the others. leaf-reader.ts explains the levels.

import { defineOwn } from '@threadfold/codec';
import type { ColumnMetaData, SchemaTree } from 'hyparquet';
import { getMaxDefinitionLevel, getMaxRepetitionLevel } from 'hyparquet/src/schema.js';
import type { Workspace } from '../kernels/workspace.ts';
import { LONGEST_LIST } from '../source/record-limit.ts';
import { check } from '../storage/errors.ts';
import type { ChunkBytes } from './chunk-bytes.ts';
import { BLOCK_VALUES, PageValues } from './page-values.ts';
import { type Extent, pagesIn, Runs } from './pages.ts';

interface Leaf {
  repetitions: Uint8Array;
  definitions: Uint8Array;
  values: unknown[];
  /** The positions of the next levels and of the next value. */
  entry: number;
  value: number;
}

interface FieldReader {
  leaves: Leaf[];
  read(): unknown;
}

export function decodeLeaf(bytes: ChunkBytes, chunk: ColumnMetaData, path: SchemaTree[], workspace: Workspace): Leaf {
  const [maxRepetition, maxDefinition, length] = [
    getMaxRepetitionLevel(path),
    getMaxDefinitionLevel(path),
    Number(chunk.num_values),
  ];
  check(length >= 0 && length <= LONGEST_LIST && maxDefinition < 256, 'a column has an impossible number of values');
  const leaf: Leaf = {
    repetitions: new Uint8Array(length),
    definitions: new Uint8Array(length),
    values: [],
    entry: 0,
    value: 0,
  };
  const [decoder, runs] = [new PageValues(chunk, path, workspace, { sharesText: true }), new Runs(workspace)];
  let done = 0;
  for (const page of pagesIn(
    bytes,
    chunk,
    { isRepeated: maxRepetition > 0, isOptional: maxDefinition > 0 },
    workspace,
  )) {
    if (page.isDictionary) {
      decoder.readDictionary(page);
      continue;
    }
    check(done + page.count <= length, 'a column has more values than it declares');
    const decoded = workspace.array(Int32Array, page.count);
    /** Gives the greatest level. */
    const readLevels = (extent: Extent | undefined, max: number, into: Uint8Array) => {
      if (!extent) return 0;
      runs.start(extent, 32 - Math.clz32(max));
      const greatest = workspace.kernels.readRuns(runs.address, decoded.byteOffset, page.count);
      check(greatest <= max, 'a level is deeper than its column');
      into.set(decoded, done);
      return greatest;
    };
    readLevels(page.repetitions, maxRepetition, leaf.repetitions);
    const hasValues = readLevels(page.definitions, maxDefinition, leaf.definitions) === maxDefinition;
    let left = hasValues ? countOf(maxDefinition, leaf.definitions.subarray(done, done + page.count)) : 0;
    for (const next = left > 0 ? decoder.open(page) : undefined; next && left > 0; ) {
      const { values } = next(Math.min(left, BLOCK_VALUES));
      leaf.values.push(...values);
      left -= values.length;
    }
    done += page.count;
  }
  check(done === length, 'a column has fewer values than it declares');
  return leaf;
}

function countOf(level: number, levels: Uint8Array): number {
  let count = 0;
  for (let n = 0; n < levels.length; n++) if (levels[n] === level) count++;
  return count;
}

/** The values of a top-level column that are not null. */
export function presentValuesOf(tree: SchemaTree, rows: number, leafAt: (path: string[]) => Leaf): unknown[] {
  const { leaves, read } = fieldReader(tree, 0, 0, leafAt);
  const [first] = leaves;
  const isOptional = tree.element.repetition_type === 'OPTIONAL';
  const values: unknown[] = [];
  for (let row = 0; row < rows; row++) {
    // A null row has exactly one entry in each leaf.
    let nulls = 0;
    while (isOptional && row + nulls < rows && first.definitions[first.entry + nulls] === 0) nulls++;
    if (nulls > 0) skip(leaves, nulls);
    row += nulls;
    if (row < rows) values.push(read());
  }
  check(
    leaves.every(({ entry, definitions }) => entry === definitions.length),
    'a nested column has levels that do not fit its type',
  );
  return values;
}

function skip(leaves: Leaf[], entries: number): void {
  for (let n = 0; n < leaves.length; n++) leaves[n].entry += entries;
}

/** `parentLevel` is the definition level of the field's parent, and `parentDepth` the number of lists around the field. */
function fieldReader(
  tree: SchemaTree,
  parentLevel: number,
  parentDepth: number,
  leafAt: (path: string[]) => Leaf,
): FieldReader {
  const { repetition_type: repetition } = tree.element;
  const [level, depth] = [
    parentLevel + Number(repetition !== 'REQUIRED'),
    parentDepth + Number(repetition === 'REPEATED'),
  ];
  const { leaves, read } = presentReader(tree, level, depth, leafAt);
  const [first] = leaves;
  const readAll = () => {
    const items = [read()];
    while (first.repetitions[first.entry] === depth) items.push(read());
    return items;
  };
  const isRepeated = repetition === 'REPEATED';
  return {
    leaves,
    read() {
      if (first.definitions[first.entry] >= level) return isRepeated ? readAll() : read();
      skip(leaves, 1);
      return isRepeated ? [] : null;
    },
  };
}

/** Reads one value that is known to be there. */
function presentReader(tree: SchemaTree, level: number, depth: number, leafAt: (path: string[]) => Leaf): FieldReader {
  const { children, element } = tree;
  if (children.length === 0) {
    const leaf = leafAt(tree.path);
    return {
      leaves: [leaf],
      read() {
        leaf.entry++;
        return leaf.values[leaf.value++];
      },
    };
  }
  const fields = children.map((child) => fieldReader(child, level, depth, leafAt));
  const leaves = fields.flatMap((field) => field.leaves);
  const annotation =
    children[0].element.repetition_type === 'REPEATED' && (element.logical_type?.type ?? element.converted_type);
  const [firstName, secondName] = children[0].children.map((child) => child.element.name);
  const entries = () => fields[0].read() as Record<string, unknown>[];
  // A list is `repeated group list { element }`, whose groups are unwrapped, or in older files just `repeated element`.
  if (annotation === 'LIST')
    return { leaves, read: () => (firstName && !secondName ? entries().map((entry) => entry[firstName]) : entries()) };
  if (annotation === 'MAP' || annotation === 'MAP_KEY_VALUE')
    return { leaves, read: () => objectOf(entries(), firstName, secondName) };
  const names = children.map((child) => child.element.name);
  const blank = Object.fromEntries(names.map((name) => [name, null]));
  return {
    leaves,
    read() {
      const struct: Record<string, unknown> = { ...blank };
      for (let n = 0; n < names.length; n++) struct[names[n]] = fields[n].read();
      return struct;
    },
  };
}

function objectOf(entries: Record<string, unknown>[], key: string, value: string): object {
  const object = {};
  for (let n = 0; n < entries.length; n++) defineOwn(object, String(entries[n][key]), entries[n][value]);
  return object;
}
