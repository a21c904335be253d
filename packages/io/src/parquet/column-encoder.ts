// Turns the values of one Parquet column into column chunks, one for each leaf of its type. As in the Dremel paper, a
// leaf stores only the values that are present, and two levels for each position:
//   the definition level counts the optional or repeated ancestors that exist there;
//   the repetition level is 0 at the start of a row, and otherwise the depth of the list that goes on.
// So [[7, null], null, []] has the values [7], the definition levels [3, 2, 0, 1] and the repetition levels [0, 1, 0, 0].
// Levels are kept as runs, so a stretch of nulls costs the same however long it is.
import { ColumnBuilder, shred } from '@threadfold/codec';
import type { ParquetWriter } from 'hyparquet-writer';
import { type LeafType, type Shape, settled } from '../sink/schema.ts';
import { entriesOf, fitsStruct, misfit, storedValue } from '../sink/stored-values.ts';
import { fieldOf, itemTypeOf } from '../sink/type-inference.ts';
import { type ColumnChunk, writeChunk } from './flat-chunk.ts';
import { flatValues } from './flat-values.ts';
import { Levels } from './run-encoder.ts';

interface Leaf {
  type: LeafType;
  path: string[];
  values: ColumnBuilder;
  definitions: Levels;
  repetitions: Levels;
}

interface Field {
  leaves: Leaf[];
  add(value: unknown, repetition: number): void;
}

export class ColumnEncoder {
  readonly #root: Field;

  constructor(name: string, shape: Shape) {
    this.#root = fieldFor(shape, [name], 0, 0);
  }

  /** Adds one row's value. One that the column would alter is an error. */
  add(value: unknown): void {
    this.#root.add(value, 0);
  }

  addNulls(rows: number): void {
    addLevels(this.#root.leaves, 0, 0, rows);
  }

  writeTo(writer: ParquetWriter): ColumnChunk[] {
    return this.#root.leaves.map(({ type, path, values, definitions, repetitions }) => {
      const count = values.length;
      return writeChunk(writer, {
        type,
        path,
        levels: [...(repetitions.highest > 0 ? [repetitions.encode()] : []), definitions.encode()],
        positions: definitions.length,
        count,
        values: count > 0 ? flatValues(shred(values.view(), count), count, type) : undefined,
      });
    });
  }
}

function addLevels(leaves: Leaf[], definition: number, repetition: number, count: number): void {
  for (const leaf of leaves) {
    leaf.definitions.add(definition, count);
    leaf.repetitions.add(repetition, count);
  }
}

/** `definition` is the level of a null in this field, and `depth` the number of lists around it. */
function fieldFor(shape: Shape, path: string[], definition: number, depth: number): Field {
  const { leaves, add } = requiredFieldFor(shape, path, definition + 1, depth);
  return {
    leaves,
    add: (value, repetition) =>
      value === null || value === undefined ? addLevels(leaves, definition, repetition, 1) : add(value, repetition),
  };
}

/** For values that are never null. `definition` is their level. */
function requiredFieldFor(given: Shape, path: string[], definition: number, depth: number): Field {
  const shape = settled(given);
  if (typeof shape === 'string') return leafFor(shape, path, definition, depth);
  if ('key' in shape) return mapFor(shape, path, definition, depth);
  return 'item' in shape ? listFor(shape, path, definition, depth) : structFor(shape, path, definition, depth);
}

const refusal = (value: unknown, shape: Shape, [column]: string[]) => misfit(value, shape, column, 'Parquet column');

function leafFor(type: LeafType, path: string[], definition: number, depth: number): Field {
  const [values, definitions, repetitions] = [new ColumnBuilder(), new Levels(definition), new Levels(depth)];
  return {
    leaves: [{ type, path, values, definitions, repetitions }],
    add(value, repetition) {
      const stored = storedValue(value, type);
      if (stored === undefined) throw refusal(value, type, path);
      values.push(stored);
      definitions.add(definition, 1);
      repetitions.add(repetition, 1);
    },
  };
}

function listFor(shape: { item: Shape }, path: string[], definition: number, depth: number): Field {
  const { leaves, add } = fieldFor(shape.item, [...path, 'list', 'element'], definition + 1, depth + 1);
  return {
    leaves,
    add(value, repetition) {
      const itemType = itemTypeOf(value);
      if (!itemType && !Array.isArray(value)) throw refusal(value, shape, path);
      const items = value as ArrayLike<unknown>;
      if (items.length === 0) addLevels(leaves, definition, repetition, 1);
      else if (itemType === shape.item && typeof items[0] === 'number') {
        // Every item of a typed array is present and fits, so all are added at once.
        leaves[0].values.append(new Float64Array(items as ArrayLike<number>), items.length);
        addLevels(leaves, definition + 2, repetition, 1);
        addLevels(leaves, definition + 2, depth + 1, items.length - 1);
      } else for (let n = 0; n < items.length; n++) add(items[n], n === 0 ? repetition : depth + 1);
    },
  };
}

function mapFor(shape: { key: Shape; value: Shape }, path: string[], definition: number, depth: number): Field {
  const keys = requiredFieldFor(shape.key, [...path, 'key_value', 'key'], definition + 1, depth + 1);
  const values = fieldFor(shape.value, [...path, 'key_value', 'value'], definition + 1, depth + 1);
  const leaves = [...keys.leaves, ...values.leaves];
  return {
    leaves,
    add(map, repetition) {
      const entries = entriesOf(map, shape.key);
      if (!entries) throw refusal(map, shape, path);
      if (entries.length === 0) addLevels(leaves, definition, repetition, 1);
      for (const [n, [key, value]] of entries.entries()) {
        keys.add(key, n === 0 ? repetition : depth + 1);
        values.add(value, n === 0 ? repetition : depth + 1);
      }
    },
  };
}

function structFor(shape: { fields: Map<string, Shape> }, path: string[], definition: number, depth: number): Field {
  const names = [...shape.fields.keys()];
  const fields = [...shape.fields].map(([name, inner]) => fieldFor(inner, [...path, name], definition, depth));
  return {
    leaves: fields.flatMap(({ leaves }) => leaves),
    add(value, repetition) {
      if (!fitsStruct(value, shape.fields)) throw refusal(value, shape, path);
      for (let n = 0; n < names.length; n++) fields[n].add(fieldOf(value, names[n]), repetition);
    },
  };
}
