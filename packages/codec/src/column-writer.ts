import type { ByteWriter } from './bytes.ts';
import { ColumnType } from './column-types.ts';
import { type ClassDirectory, classify, isRegularArray } from './kinds.ts';
import { packValues } from './wire-writer.ts';

type Column = ArrayLike<unknown>;

const DEEPEST = 5;
const WIDEST_TUPLE = 4;
const WIDEST_STRUCT = 64;

/** Writes like values as packed numbers and characters, and any others through msgpackr. */
export class ColumnWriter {
  constructor(
    private readonly out: ByteWriter,
    private readonly classes: ClassDirectory,
  ) {}

  write(column: Column, length: number): void {
    const start = this.out.length;
    if (this.#column(column, length, 0)) return;
    this.out.truncate(start);
    this.#packed(column, length);
  }

  /** False if the records might contain cycles, which only packing them whole can keep. */
  #column(column: Column, length: number, depth: number): boolean {
    const first = column[0];
    if (length === 0 || typeof first === 'number') {
      if (this.#numbers(column, length)) return true;
    } else if (typeof first === 'string') {
      if (this.#strings(column, length)) return true;
    } else if (depth < DEEPEST && isPlainArray(first)) {
      const lengths = arrayLengths(column, length);
      if (lengths) return this.#arrays(column as unknown[][], lengths, depth + 1);
    } else if (depth < DEEPEST && isPlainObject(first)) {
      const names = Object.keys(first);
      const fields = names.length <= WIDEST_STRUCT && splitFields(column, length, names);
      if (fields) return this.#struct(names, fields, length, depth + 1);
    }
    for (let i = 0; i < length; i++) if (!isLeaf(column[i])) return false;
    this.#packed(column, length);
    return true;
  }

  #numbers(column: Column, length: number): boolean {
    const typed = column instanceof Int32Array || column instanceof Float64Array;
    const numbers = typed ? column.subarray(0, length) : numbersIn(column, length);
    if (!numbers) return false;
    const integers = numbers instanceof Int32Array || areIntegers(numbers);
    this.out.byte(integers ? ColumnType.int32 : ColumnType.float64);
    (integers ? this.out.numbers(Int32Array, length) : this.out.numbers(Float64Array, length)).set(numbers);
    return true;
  }

  #strings(column: Column, length: number): boolean {
    const lengths = new Uint32Array(length);
    for (let i = 0; i < length; i++) {
      const value = column[i];
      if (typeof value !== 'string') return false;
      lengths[i] = value.length;
    }
    this.out.byte(ColumnType.string);
    this.#lengths(lengths);
    const strings = column as string[];
    this.out.text((strings.length === length ? strings : strings.slice(0, length)).join(''));
    return true;
  }

  #lengths(lengths: Uint32Array): void {
    let bits = 0;
    for (let i = 0; i < lengths.length; i++) bits |= lengths[i];
    const short = bits >>> 8 === 0;
    this.out.byte(short ? 1 : 4);
    (short ? this.out.numbers(Uint8Array, lengths.length) : this.out.numbers(Uint32Array, lengths.length)).set(lengths);
  }

  #arrays(arrays: unknown[][], lengths: Uint32Array, depth: number): boolean {
    const width = lengths[0];
    if (width > 0 && width <= WIDEST_TUPLE && lengths.every((length) => length === width)) {
      this.out.byte(ColumnType.tuple);
      this.out.byte(width);
      for (let position = 0; position < width; position++) {
        const items: unknown[] = new Array(lengths.length);
        for (let i = 0; i < lengths.length; i++) items[i] = arrays[i][position];
        if (!this.#column(items, items.length, depth)) return false;
      }
      return true;
    }
    const items: unknown[] = [];
    for (let i = 0; i < lengths.length; i++) for (let j = 0; j < lengths[i]; j++) items.push(arrays[i][j]);
    this.out.byte(ColumnType.list);
    this.#lengths(lengths);
    this.out.count(items.length);
    return this.#column(items, items.length, depth);
  }

  #struct(names: string[], fields: unknown[][], length: number, depth: number): boolean {
    this.out.byte(ColumnType.struct);
    this.out.byte(names.length);
    for (const name of names) this.out.text(name);
    return fields.every((field) => this.#column(field, length, depth));
  }

  #packed(column: Column, length: number): void {
    this.out.byte(ColumnType.packed);
    this.out.bytes(packValues(column, length, this.classes));
  }
}

function numbersIn(column: Column, length: number): Float64Array | undefined {
  const numbers = new Float64Array(length);
  for (let i = 0; i < length; i++) {
    const value = column[i];
    if (typeof value !== 'number') return undefined;
    numbers[i] = value;
  }
  return numbers;
}

function areIntegers(numbers: Float64Array): boolean {
  for (let i = 0; i < numbers.length; i++) {
    const value = numbers[i];
    if ((value | 0) !== value || (value === 0 && 1 / value < 0)) return false;
  }
  return true;
}

function isPlainArray(value: unknown): value is unknown[] {
  return Array.isArray(value) && value.constructor === Array;
}

function isPlainObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

function isLeaf(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return typeof value !== 'function' && typeof value !== 'symbol';
  const { kind, custom } = classify(value);
  return !custom && (kind === 'date' || kind === 'view');
}

/** The length of each array, if all are plain and regular. */
function arrayLengths(column: Column, length: number): Uint32Array | undefined {
  const lengths = new Uint32Array(length);
  for (let i = 0; i < length; i++) {
    const array = column[i];
    if (!isPlainArray(array) || !isRegularArray(array)) return undefined;
    lengths[i] = array.length;
  }
  return lengths;
}

/** A column for each property, if all are plain objects with just these properties in this order. */
function splitFields(column: Column, length: number, names: string[]): unknown[][] | undefined {
  const fields = names.map((): unknown[] => new Array(length));
  for (let i = 0; i < length; i++) {
    const object = column[i];
    if (!isPlainObject(object)) return undefined;
    let position = 0;
    for (const name in object) {
      if (name !== names[position]) return undefined;
      fields[position++][i] = object[name];
    }
    if (position !== names.length) return undefined;
  }
  return fields;
}
