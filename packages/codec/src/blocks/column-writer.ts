import { ColumnBuilder } from '../columns/builder.ts';
import {
  type CodedColumn,
  type Column,
  isTyped,
  type ListColumn,
  type PartsColumn,
  sliceColumn,
  type TextColumn,
  type TypedArraysColumn,
} from '../columns/column.ts';
import { Scratch } from '../columns/grow.ts';
import { shred } from '../columns/shred.ts';
import { valuesOf } from '../columns/values.ts';
import { type ClassDirectory, classify } from '../kinds.ts';
import type { ByteWriter } from './bytes.ts';
import { ColumnType } from './column-types.ts';
import type { DictionaryWriter } from './running-dictionaries.ts';
import { packValues } from './wire-writer.ts';

type Values = ArrayLike<unknown>;

const WIDEST_LASTING_TUPLE = 4;
const WIDEST = 255;
const SMALL_DICTIONARY_SHARE = 32;
const LARGEST_KEPT_TEXT = 1 << 20;

const lengthScratch = new Scratch();
const packedText = new ColumnBuilder();

/** Writes like values as packed numbers and characters, and any others through msgpackr. */
export class ColumnWriter {
  /** `lasting` keeps to the column types of the formats that users store. */
  constructor(
    private readonly out: ByteWriter,
    private readonly classes: ClassDirectory,
    private readonly lasting: boolean,
    private readonly dictionaries?: DictionaryWriter,
  ) {}

  write(column: Column, length: number): void {
    const [start, rollBack] = [this.out.length, this.dictionaries?.checkpoint()];
    if (this.#column(shred(column, length, !this.lasting), length)) return;
    this.out.truncate(start);
    rollBack?.();
    this.#packed(valuesOf(column, length), length);
  }

  /** False if the records might contain cycles, which only packing them whole can keep. */
  #column(column: Column, length: number): boolean {
    if (length === 0) this.#numbers(new Int32Array(0));
    else if (column instanceof Int32Array || column instanceof Float64Array) this.#numbers(column.subarray(0, length));
    else if (column instanceof BigInt64Array && !this.lasting) {
      this.out.byte(ColumnType.bigint);
      this.out.numbers(BigInt64Array, length).set(column.subarray(0, length));
    } else if (this.#continued(column, length)) return true;
    else if (!isTyped(column)) return this.#leaves(column, length);
    else if (column.type === 'parts') return this.#parts(column, length);
    else if (column.type === 'list') return this.#list(column, length);
    else if (this.lasting) return this.#leaves(valuesOf(column, length), length);
    else if (column.type === 'text') this.#text(column, length);
    else if (column.type === 'coded') this.#coded(column, length);
    else if (column.type === 'typedArrays') this.#typedArrays(column, length);
    else if (column.type === 'variants') {
      this.out.byte(ColumnType.variants);
      this.out.bytes(column.tags.subarray(0, length));
      const shapes = column.shapes.map(({ names, prototype }) => [
        prototype ? this.classes.idOf(prototype) : null,
        names,
      ]);
      this.out.text(JSON.stringify(shapes));
      return this.#column(shred(column.inner, length, true), length);
    } else if (column.type === 'date') {
      this.out.byte(ColumnType.date);
      this.out.numbers(Float64Array, length).set(column.times.subarray(0, length));
    } else {
      this.out.byte(ColumnType[column.type]);
      this.out.bytes((column.type === 'boolean' ? column.flags : column.marks).subarray(0, length));
      if (column.type === 'nullable') return this.#column(shred(column.inner, length, true), length);
    }
    return true;
  }

  /** Writes strings with the running dictionary of their column, if there is one and it helps. */
  #continued(column: Column, length: number): boolean {
    const continuation =
      this.dictionaries && areManyStrings(column, length) && this.dictionaries.encode(column, length);
    if (!continuation) return false;
    const { id, from, to, added, codes } = continuation;
    this.out.byte(ColumnType.continued);
    for (const count of [id, from, to]) this.out.count(count);
    if (to > from) this.#text(added, to - from);
    this.#counts(codes);
    return true;
  }

  #leaves(values: Values, length: number): boolean {
    if (this.#strings(values, length)) return true;
    for (let i = 0; i < length; i++) if (!isLeaf(values[i])) return false;
    this.#packed(values, length);
    return true;
  }

  #numbers(numbers: Int32Array | Float64Array): void {
    const { length } = numbers;
    const integers = numbers instanceof Int32Array || areIntegers(numbers);
    this.out.byte(integers ? ColumnType.int32 : ColumnType.float64);
    (integers ? this.out.numbers(Int32Array, length) : this.out.numbers(Float64Array, length)).set(numbers);
  }

  #strings(values: Values, length: number): boolean {
    const lengths = new Int32Array(length);
    for (let i = 0; i < length; i++) {
      const value = values[i];
      if (typeof value !== 'string') return false;
      lengths[i] = value.length;
    }
    this.out.byte(ColumnType.string);
    this.#counts(lengths);
    const strings = values as string[];
    this.out.text((strings.length === length ? strings : strings.slice(0, length)).join(''));
    return true;
  }

  #text(column: TextColumn, length: number): void {
    const { starts, ends } = column;
    const lengths = lengthScratch.take(length);
    const isPacked = subtractOffsets(starts, ends, lengths) === 0;
    this.out.byte(ColumnType.text);
    this.#counts(lengths);
    if (isPacked) this.out.bytes(column.bytes.subarray(starts[0], ends[length - 1]));
    else {
      packedText.append(column, length);
      const { bytes } = packedText.view() as TextColumn;
      packedText.clear(bytes.length <= LARGEST_KEPT_TEXT);
      this.out.bytes(bytes);
    }
  }

  #coded({ codes, dictionary }: CodedColumn, length: number): void {
    if (2 * dictionary.size > length) {
      this.#text(dictionary.textOf(codes, length), length);
      return;
    }
    this.out.byte(ColumnType.coded);
    this.out.count(dictionary.size);
    this.#text(dictionary.entries, dictionary.size);
    this.#counts(codes.subarray(0, length));
  }

  #counts(counts: Int32Array): void {
    const short = unionOfBits(counts) >>> 8 === 0;
    this.out.byte(short ? 1 : 4);
    (short ? this.out.numbers(Uint8Array, counts.length) : this.out.numbers(Int32Array, counts.length)).set(counts);
  }

  #parts(column: PartsColumn, length: number): boolean {
    const { names, parts } = column;
    const isWide = parts.length > WIDEST;
    if (names ? isWide && this.lasting : isWide || (this.lasting && parts.length > WIDEST_LASTING_TUPLE)) return false;
    this.out.byte(isWide ? ColumnType.wideStruct : names ? ColumnType.struct : ColumnType.tuple);
    if (isWide) this.out.count(parts.length);
    else this.out.byte(parts.length);
    for (const name of names ?? []) this.out.text(name);
    return parts.every((part) => this.#column(part, length));
  }

  #list(column: ListColumn, length: number): boolean {
    return this.#column(...this.#itemsAfterBounds(column, length));
  }

  #typedArrays({ arrayClass, inner }: TypedArraysColumn, length: number): void {
    this.out.byte(ColumnType.typedArrays);
    this.out.text(arrayClass);
    const [items, count] = this.#itemsAfterBounds(inner, length);
    if (arrayClass !== 'Float32Array' || count === 0) this.#column(items, count);
    else {
      this.out.byte(ColumnType.float32);
      this.out.numbers(Float32Array, count).set((items as Float64Array).subarray(0, count));
    }
  }

  /** Writes the start of a list column, and gives the items that have to follow, with their number. */
  #itemsAfterBounds({ bounds, items }: ListColumn, length: number): [Column, number] {
    const lengths = new Int32Array(length);
    for (let i = 0; i < length; i++) lengths[i] = bounds[i + 1] - bounds[i];
    this.out.byte(ColumnType.list);
    this.#counts(lengths);
    this.out.count(bounds[length] - bounds[0]);
    return [bounds[0] === 0 ? items : sliceColumn(items, bounds[0], bounds[length]), bounds[length] - bounds[0]];
  }

  #packed(values: Values, length: number): void {
    this.out.byte(ColumnType.packed);
    this.out.bytes(packValues(values, length, this.classes));
  }
}

/** A small dictionary costs little to repeat in each block, and its codes need no translation. */
function areManyStrings(column: Column, length: number): boolean {
  if (!isTyped(column)) return typeof column[0] === 'string';
  return (
    column.type === 'text' || (column.type === 'coded' && column.dictionary.size > length / SMALL_DICTIONARY_SHARE)
  );
}

/** Fills in the length of each string, and returns 0 if each starts where the one before it ends. */
function subtractOffsets(starts: Int32Array, ends: Int32Array, lengths: Int32Array): number {
  let gaps = 0;
  for (let i = 0, end = starts[0]; i < lengths.length; end = ends[i++]) {
    lengths[i] = ends[i] - starts[i];
    gaps |= starts[i] ^ end;
  }
  return gaps;
}

function unionOfBits(counts: Int32Array): number {
  let bits = 0;
  for (let i = 0; i < counts.length; i++) bits |= counts[i];
  return bits;
}

function areIntegers(numbers: Float64Array): boolean {
  for (let i = 0; i < numbers.length; i++) {
    const value = numbers[i];
    if ((value | 0) !== value || (value === 0 && 1 / value < 0)) return false;
  }
  return true;
}

function isLeaf(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return typeof value !== 'function' && typeof value !== 'symbol';
  const { kind, custom } = classify(value);
  return !custom && (kind === 'date' || kind === 'view');
}
