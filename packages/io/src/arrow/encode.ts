// Turns the engine's columns into Arrow arrays. A typed column is converted whole, and any other one value at a time.
import { BytePool, type Column, isTyped, Mark, shred, sliceColumn, valuesOf, viewOf, wordsOf } from '@threadfold/codec';
import { unscaledOf } from '../sink/decimals.ts';
import { isDecimal, type LeafType, type Shape, settled } from '../sink/schema.ts';
import { DAY_MS, entriesOf, fitsStruct, misfit, storedValue } from '../sink/stored-values.ts';
import { fieldOf, itemTypeOf } from '../sink/type-inference.ts';
import { typeOf } from './types.ts';

/** The arrays of one record batch, in depth-first order. */
export interface EncodedArrays {
  nodes: { length: number; nullCount: number }[];
  buffers: ArrayBufferView[];
}

/** The values of one field. Where `nulls` is not 0, `column` holds a value that means nothing. */
interface FieldValues {
  column: Column;
  length: number;
  nulls: Uint8Array;
}

/** Appends the arrays of one top-level column. A value that its type would alter is an error. */
export class ArrayEncoder {
  constructor(
    private readonly name: string,
    private readonly output: EncodedArrays,
  ) {}

  /** `withinNulls` marks the rows of a struct's field where the struct itself is null. */
  add(given: Shape, column: Column, length: number, withinNulls?: Uint8Array): void {
    const [shape, values] = [settled(given), withoutNulls(shred(column, length), length, withinNulls)];
    const nullCount = values.nulls.reduce((count, mark) => count + Number(mark !== 0), 0);
    this.output.nodes.push({ length, nullCount });
    this.output.buffers.push(nullCount > 0 ? bitmapOf(values.nulls, 0) : new Uint8Array());
    if (typeof shape === 'string')
      this.output.buffers.push(...(wholeLeaf(shape, values) ?? this.#leafByValue(shape, values)));
    else if ('item' in shape) this.#addLists(shape, values);
    else if ('key' in shape) this.#addMaps(shape, values);
    else this.#addStructs(shape, values);
  }

  /** Each row's converted value, or undefined for a null. `convert` gives undefined for a value that does not fit. */
  #converted<Result>(
    shape: Shape,
    { column, length, nulls }: FieldValues,
    convert: (value: unknown) => Result | undefined,
  ) {
    const values = valuesOf(column, length);
    return Array.from({ length }, (_, row) => {
      const result = nulls[row] ? undefined : convert(values[row]);
      if (!nulls[row] && result === undefined) throw misfit(values[row], shape, this.name, 'Arrow column');
      return result;
    });
  }

  #leafByValue(type: LeafType, values: FieldValues): ArrayBufferView[] {
    if (isDecimal(type)) {
      const unscaled = this.#converted(type, values, (value) => unscaledOf(value, type));
      return [BigInt64Array.from(unscaled.flatMap((value = 0n) => [value, value >> 64n]))];
    }
    const stored = this.#converted(type, values, (value) => storedValue(value, type));
    switch (type) {
      case 'string':
      case 'json':
      case 'bytes':
        return variableWidthBuffers(stored as (string | Uint8Array | undefined)[]);
      case 'boolean':
        return [bitmapOf(Uint8Array.from(stored, Number), 1)];
      case 'bigint':
      case 'uint64':
        return [BigInt64Array.from(stored as bigint[], (value = 0n) => value)];
      case 'date':
        return [
          millisecondsOf(
            Float64Array.from(stored, (date = 0) => Number(date)),
            stored.length,
          ),
        ];
      case 'day':
        return [Int32Array.from(stored, (date) => Number(date) / DAY_MS)];
      default:
        return [
          (typeOf(type) as { values: Int32ArrayConstructor }).values.from(stored as number[], (value = 0) => value),
        ];
    }
  }

  #addLists(shape: { item: Shape }, values: FieldValues): void {
    const { column, length, nulls } = values;
    const typed = isTyped(column) && column.type === 'list' ? column : undefined;
    if (typed && nulls.every((mark, row) => mark === 0 || typed.bounds[row] === typed.bounds[row + 1])) {
      const [first, last] = [typed.bounds[0], typed.bounds[length]];
      this.output.buffers.push(typed.bounds.subarray(0, length + 1).map((bound) => bound - first));
      this.add(shape.item, sliceColumn(typed.items, first, last), last - first);
      return;
    }
    const lists = this.#converted(shape, values, (value) =>
      Array.isArray(value) || itemTypeOf(value) ? (value as unknown[]) : undefined,
    );
    const items = this.#flattened(lists);
    this.add(shape.item, items, items.length);
  }

  #addMaps(shape: { key: Shape; value: Shape }, values: FieldValues): void {
    const hasKeys = (entries?: unknown[][]) =>
      entries?.every(([key]) => (key ?? null) !== null) ? entries : undefined;
    const entries = this.#flattened(this.#converted(shape, values, (map) => hasKeys(entriesOf(map, shape.key))));
    // A map is a list of structs, none of which is null.
    this.output.nodes.push({ length: entries.length, nullCount: 0 });
    this.output.buffers.push(new Uint8Array());
    for (const [n, part] of [shape.key, shape.value].entries())
      this.add(
        part,
        entries.map((entry) => entry[n]),
        entries.length,
      );
  }

  /** Appends the offsets of the lists, and gives all their items. */
  #flattened<Item>(lists: (ArrayLike<Item> | undefined)[]): Item[] {
    const [items, offsets] = [[] as Item[], new Int32Array(lists.length + 1)];
    for (const [row, list = []] of lists.entries()) {
      for (let n = 0; n < list.length; n++) items.push(list[n]);
      offsets[row + 1] = items.length;
    }
    this.output.buffers.push(offsets);
    return items;
  }

  #addStructs(shape: { fields: Map<string, Shape> }, values: FieldValues): void {
    const { column, length, nulls } = values;
    const typed =
      isTyped(column) && column.type === 'parts' && column.names?.every((name) => shape.fields.has(name))
        ? column
        : undefined;
    const structs = typed
      ? []
      : this.#converted(shape, values, (value) => (fitsStruct(value, shape.fields) ? value : undefined));
    for (const [name, inner] of shape.fields) {
      const field = typed
        ? (typed.parts[typed.names?.indexOf(name) as number] ?? new Array(length).fill(null))
        : structs.map((struct) => struct && fieldOf(struct, name));
      this.add(inner, field, length, nulls);
    }
  }
}

function withoutNulls(given: Column, length: number, withinNulls: Uint8Array | undefined): FieldValues {
  const nulls = withinNulls?.slice() ?? new Uint8Array(length);
  let column = given;
  for (; isTyped(column) && column.type === 'nullable'; column = column.inner)
    for (let row = 0; row < length; row++) nulls[row] |= column.marks[row];
  if (Array.isArray(column))
    for (let row = 0; row < length; row++) if ((column[row] ?? null) === null) nulls[row] = Mark.null;
  return { column, length, nulls };
}

/** Sets the bit of each row whose byte is `value`. */
function bitmapOf(bytes: Uint8Array, value: number): Uint8Array {
  const bitmap = new Uint8Array(Math.ceil(bytes.length / 8));
  for (let row = 0; row < bytes.length; row++) bitmap[row >>> 3] |= Number(bytes[row] === value) << (row & 7);
  return bitmap;
}

/** Undefined unless every value that such a column can hold fits the type. */
function wholeLeaf(type: LeafType, { column, length, nulls }: FieldValues): ArrayBufferView[] | undefined {
  if (!isTyped(column)) {
    const numbers = ArrayBuffer.isView(column) ? (column as Int32Array).subarray(0, length) : undefined;
    if (column instanceof Int32Array && type === 'number') return [new Float64Array(numbers as Int32Array)];
    const Stored = { number: Float64Array, int32: Int32Array, bigint: BigInt64Array }[type as string];
    return numbers && Stored && column instanceof Stored ? [numbers] : undefined;
  }
  if (column.type === 'boolean' && type === 'boolean') return [bitmapOf(column.flags.subarray(0, length), 1)];
  if (column.type === 'date' && type === 'date')
    return column.times.subarray(0, length).includes(NaN) ? undefined : [millisecondsOf(column.times, length)];
  if (type !== 'string' || (column.type !== 'text' && column.type !== 'coded')) return undefined;
  const [pool, offsets] = [new BytePool(), new Int32Array(length + 1)];
  const view = column.type === 'text' ? viewOf(column.bytes) : column.dictionary.pool.view;
  for (let row = 0; row < length; row++) {
    if (nulls[row] === 0) {
      if (column.type === 'text') pool.add(view, column.starts[row], column.ends[row]);
      else
        pool.add(view, column.dictionary.offsets[column.codes[row]], column.dictionary.offsets[column.codes[row] + 1]);
    }
    offsets[row + 1] = pool.length;
  }
  return [offsets, pool.bytes.subarray(0, pool.length)];
}

function millisecondsOf(times: Float64Array, length: number): BigInt64Array {
  const integers = new BigInt64Array(length);
  const words = wordsOf(integers);
  for (let row = 0; row < length; row++) {
    words[2 * row] = times[row];
    words[2 * row + 1] = Math.floor(times[row] / 2 ** 32);
  }
  return integers;
}

function variableWidthBuffers(values: (string | Uint8Array | undefined)[]): ArrayBufferView[] {
  const [pool, offsets] = [new BytePool(), new Int32Array(values.length + 1)];
  for (const [row, value] of values.entries()) {
    if (typeof value === 'string') pool.addString(value);
    else if (value) pool.add(viewOf(value), 0, value.length);
    offsets[row + 1] = pool.length;
  }
  return [offsets, pool.bytes.subarray(0, pool.length)];
}
