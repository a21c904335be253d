// Turns some rows of an Arrow array of any type into one of the engine's columns. Lists and structs keep their layout.
// A dictionary of strings becomes a dictionary-encoded column. Other dictionaries, runs and list views are expanded, and
// maps and unions are built as JavaScript values, row by row.
//
// An array's `type` is Arrow's. Its `kind` is the type that its column has across all files, which may be wider, and its
// `rules` convert the values that JavaScript has no exact type for.
import {
  type Column,
  ColumnBuilder,
  copy,
  Dictionary,
  isPlainData,
  isTyped,
  Mark,
  pick,
  structOf,
  valuesOf,
  viewOf,
} from '@threadfold/codec';
import { Type, UnionMode } from '@uwdata/flechette/src/constants.js';
import { check } from '../storage/errors.ts';
import { repeating } from '../table/folder-values.ts';
import { type Kind, partsOfKind } from '../table/kinds.ts';
import { valuesWhere, withNulls } from '../table/typed-columns.ts';
import { type ArrowArray, bitsOf, boundsOf, childrenOf, positionsOf } from './arrays.ts';
import { flatColumnOf, type Rows } from './flat-columns.ts';
import { namesOf } from './kinds.ts';

const VALIDITY = 0;
const WITHOUT_VALIDITY: number[] = [Type.Null, Type.Union, Type.RunEndEncoded];

interface DictionaryValues {
  length: number;
  values: Column;
}

export class ColumnConverter {
  /** By id: the batches that make up a dictionary, and its values once they are converted. */
  readonly #dictionaries = new Map<number, { batches: ArrowArray[]; converted: Map<unknown, DictionaryValues> }>();

  addDictionary(id: number, batch: ArrowArray, isDelta: boolean): void {
    const earlier = isDelta ? (this.#dictionaries.get(id)?.batches ?? []) : [];
    this.#dictionaries.set(id, { batches: [...earlier, batch], converted: new Map() });
  }

  /**
   * `given.nulls` marks the rows under a null parent, whose bytes mean nothing. The parent applies that mask itself, so the
   * result has only this array's own nulls.
   */
  columnOf(given: Rows): Column {
    const { array, start, end } = given;
    check(start >= 0 && end <= array.length, 'an array is too short');
    const hasNulls = array.nullCount !== 0 && !WITHOUT_VALIDITY.includes(array.type.typeId);
    const own = hasNulls ? bitsOf(array, VALIDITY, start, end, Mark.null) : undefined;
    const nulls =
      own && given.nulls ? own.map((mark, row) => mark | (given.nulls as Uint8Array)[row]) : (own ?? given.nulls);
    return withNulls(this.#presentValues({ ...given, nulls }), own);
  }

  #presentValues(rows: Rows): Column {
    const { type } = rows.array;
    switch (type.typeId) {
      case Type.Struct:
        return this.#structs(rows);
      case Type.List:
      case Type.LargeList:
      case Type.FixedSizeList: {
        const { bounds, items } = itemRowsOf(rows);
        return { type: 'list', bounds, items: this.columnOf({ ...items, kind: partsOfKind(rows.kind).item }) };
      }
      case Type.ListView:
      case Type.LargeListView:
        return this.#listViews(rows, type.offsets);
      case Type.Map:
        return this.#maps(rows);
      case Type.Union:
        return this.#unions(rows, type.typeIds, type.mode === UnionMode.Dense);
      case Type.RunEndEncoded:
        return this.#runs(rows);
      case Type.Dictionary:
        return this.#dictionaryEntries(rows, type.id, type.indices.values);
      default:
        return flatColumnOf(rows);
    }
  }

  /** A field that only other files of the table have is null. */
  #structs(rows: Rows): Column {
    const { array, start, end } = rows;
    const { fields = new Map<string, Kind>() } = partsOfKind(rows.kind);
    const own = new Map(namesOf(childrenOf(array.type)).map((name, n) => [name, array.children[n]]));
    const names = [...new Set([...fields.keys(), ...own.keys()])];
    const parts = names.map((name) => {
      const child = own.get(name);
      return child ? this.columnOf({ ...rows, array: child, kind: fields.get(name) }) : repeating(null)(end - start);
    });
    return structOf(names, parts);
  }

  #maps(rows: Rows): Column {
    const { bounds, items } = itemRowsOf(rows);
    const [keys, values] = [undefined, partsOfKind(rows.kind).value].map((kind, n) =>
      valuesOf(this.columnOf({ ...items, array: items.array.children[n], kind }), items.end - items.start),
    );
    const entriesOf = (row: number) =>
      Array.from({ length: bounds[row + 1] - bounds[row] }, (_, n) => [keys[bounds[row] + n], values[bounds[row] + n]]);
    return valuesWhere(rows.end - rows.start, rows.nulls, (row) => rows.rules.objectOf(entriesOf(row)));
  }

  /** Each row has an offset and a size of its own, so lists may overlap or be out of order. `Offsets` is their typed array class. */
  #listViews(rows: Rows, Offsets: unknown): Column {
    const { array, start, end, nulls } = rows;
    const [offsets, sizes] = [1, 2].map((buffer) => positionsOf(array, buffer, Offsets, start, end));
    const [bounds, positions] = [new Int32Array(end - start + 1), [] as number[]];
    for (let row = 0; row < end - start; row++) {
      const size = nulls?.[row] ? 0 : sizes[row];
      check(
        size === 0 || (size > 0 && offsets[row] + size <= array.children[0].length),
        'a list points past its items',
      );
      for (let n = 0; n < size; n++) positions.push(offsets[row] + n);
      bounds[row + 1] = positions.length;
    }
    const items = { ...rows, array: array.children[0], kind: partsOfKind(rows.kind).item };
    return { type: 'list', bounds, items: this.#at(items, positions) };
  }

  #unions(rows: Rows, typeIds: number[], isDense: boolean): Column {
    const { array, start, end, nulls } = rows;
    const tags = positionsOf(array, 0, Int8Array, start, end);
    const offsets = isDense ? positionsOf(array, 1, Int32Array, start, end) : undefined;
    const rowsOf = new Map(typeIds.map((tag) => [tag, [] as number[]]));
    for (let row = 0; row < end - start; row++) {
      if (nulls?.[row]) continue;
      check(rowsOf.has(tags[row]), 'a union has an unknown type id');
      rowsOf.get(tags[row])?.push(row);
    }
    const values: unknown[] = new Array(end - start).fill(null);
    for (const [n, child] of array.children.entries()) {
      const own = rowsOf.get(typeIds[n]) ?? [];
      const positions = own.map((row) => offsets?.[row] ?? start + row);
      const found = valuesOf(this.#at({ ...rows, array: child, kind: undefined }, positions), own.length);
      for (const [index, row] of own.entries()) values[row] = found[index];
    }
    return values;
  }

  #runs(rows: Rows): Column {
    const [ends, values] = rows.array.children;
    const runEnds = positionsOf(ends, 1, (ends.type as { values: unknown }).values, 0, ends.length);
    let run = 0;
    const positions = Array.from({ length: rows.end - rows.start }, (_, row) => {
      while (runEnds[run] <= rows.start + row) run++;
      return run;
    });
    return this.#at({ ...rows, array: values }, positions);
  }

  /** The array's values at these positions, of which only the span from the least to the greatest is converted. */
  #at(rows: Omit<Rows, 'start' | 'end'>, positions: number[]): Column {
    if (positions.length === 0) return [];
    const start = positions.reduce((a, b) => Math.min(a, b));
    const end = positions.reduce((a, b) => Math.max(a, b)) + 1;
    check(start >= 0 && end <= rows.array.length, 'an array is too short');
    const unused = new Uint8Array(end - start).fill(Mark.null);
    const offsets = Int32Array.from(positions, (position) => position - start);
    for (const offset of offsets) unused[offset] = Mark.present;
    return pickUnshared(this.columnOf({ ...rows, start, end, nulls: unused }), offsets);
  }

  #dictionaryEntries(rows: Rows, id: number, Indexes: unknown): Column {
    const { array, start, end, nulls } = rows;
    const { length, values } = this.#dictionaryValues(id, rows);
    const [stored, indexes] = [positionsOf(array, 1, Indexes, start, end), new Int32Array(end - start)];
    for (let row = 0; row < indexes.length; row++) {
      if (nulls?.[row]) continue;
      check(stored[row] >= 0 && stored[row] < length, 'an index lies outside its dictionary');
      indexes[row] = stored[row];
    }
    if (length === 0) return new Array(end - start).fill(null);
    if (!isTyped(values) || values.type !== 'coded') return pickUnshared(values, indexes);
    for (let row = 0; row < indexes.length; row++) indexes[row] = values.codes[indexes[row]];
    return { ...values, codes: indexes };
  }

  /** Columns that share a dictionary may differ in their kind, so each has its own conversion, found by its `rules`. */
  #dictionaryValues(id: number, { kind, rules }: Rows): DictionaryValues {
    const { batches = [], converted = new Map<unknown, DictionaryValues>() } = this.#dictionaries.get(id) ?? {};
    let found = converted.get(rules);
    if (found) return found;
    const all = new ColumnBuilder();
    const columns = batches.map((array) =>
      this.columnOf({ array, start: 0, end: array.length, nulls: undefined, kind, rules }),
    );
    const length = batches.reduce((total, batch) => total + batch.length, 0);
    let values = asCoded(columns, batches, length);
    if (!values) {
      for (const [n, column] of columns.entries()) all.append(column, batches[n].length);
      values = all.view();
    }
    found = { length, values };
    converted.set(rules, found);
    return found;
  }
}

/** The items of some lists or maps. Those of a null are marked, since a writer may leave anything there. */
function itemRowsOf(rows: Rows): { bounds: Int32Array; items: Rows } {
  const { array, start, end, nulls } = rows;
  const [child] = array.children;
  const stride = array.type.typeId === Type.FixedSizeList ? array.type.stride : undefined;
  check(stride === undefined || (stride >= 0 && end * stride <= child.length), 'an array is too short');
  const { first, bounds } =
    stride === undefined
      ? boundsOf(array, start, end, child.length)
      : { first: start * stride, bounds: Int32Array.from({ length: end - start + 1 }, (_, row) => row * stride) };
  let withinNulls: Uint8Array | undefined;
  for (let row = 0; nulls && row < nulls.length; row++) {
    if (!nulls[row] || bounds[row] === bounds[row + 1]) continue;
    withinNulls ??= new Uint8Array(bounds[end - start]);
    withinNulls.fill(Mark.null, bounds[row], bounds[row + 1]);
  }
  return {
    bounds,
    items: { ...rows, array: child, start: first, end: first + bounds[end - start], nulls: withinNulls },
  };
}

/** Rows must not share an object, or a reducer that changed one would change the others. */
function pickUnshared(column: Column, positions: Int32Array): Column {
  const picked = pick(column, positions);
  return isPlainData(picked, positions.length)
    ? picked
    : Array.from(valuesOf(picked, positions.length), (value) => copy(value));
}

/** Strings as codes of the engine's own dictionary, by which they are grouped and compared without being hashed. */
function asCoded(columns: Column[], batches: ArrowArray[], length: number): Column | undefined {
  const [dictionary, codes] = [new Dictionary(), new Int32Array(length)];
  let next = 0;
  for (const [n, column] of columns.entries()) {
    if (!isTyped(column) || column.type !== 'text') return undefined;
    const view = viewOf(column.bytes);
    for (let row = 0; row < batches[n].length; row++)
      codes[next++] = dictionary.codeOf(view, column.starts[row], column.ends[row]);
  }
  return { type: 'coded', codes, dictionary };
}
