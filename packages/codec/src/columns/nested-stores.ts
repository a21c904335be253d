// The stores for values whose form may differ from batch to batch: nullable values, objects of several shapes, and arrays.
// Each takes the neighbouring forms too, so that a short or unusual batch does not turn a whole column into objects.
import {
  type Column,
  isTyped,
  type ListColumn,
  MAX_SHAPES,
  type ObjectShape,
  type PartsColumn,
  structOf,
  type TypedArraysColumn,
  type VariantsColumn,
} from './column.ts';
import { grown, Scratch } from './grow.ts';
import { shapeKey } from './instances.ts';
import { pickBytes } from './picking.ts';
import { WIDEST_STRUCT } from './shred-objects.ts';
import type { Builder, Store } from './store.ts';

/** One row of the same form that takes little room, for a place whose value means nothing. */
function blankLike(column: Column): Column {
  if (column instanceof BigInt64Array) return new BigInt64Array(1);
  if (!isTyped(column)) return Array.isArray(column) ? [typeof column[0] === 'string' ? '' : 0] : new Int32Array(1);
  switch (column.type) {
    case 'boolean':
      return { type: 'boolean', flags: new Uint8Array(1) };
    case 'date':
      return { type: 'date', times: new Float64Array(1) };
    case 'coded':
    case 'text':
      return { type: 'text', bytes: Buffer.alloc(0), starts: new Int32Array(1), ends: new Int32Array(1), ascii: true };
    case 'nullable':
      return { type: 'nullable', marks: Uint8Array.of(1), inner: blankLike(column.inner) };
    case 'parts':
      return { ...column, parts: column.parts.map(blankLike) };
    case 'variants':
      return { ...column, tags: new Uint8Array(1), inner: blankLike(column.inner) as PartsColumn };
    case 'list':
      return { ...column, bounds: new Int32Array(2) };
    case 'typedArrays':
      return { ...column, inner: blankLike(column.inner) as ListColumn };
  }
}

function appendBlanks(builder: Builder, like: Column, count: number): void {
  builder.appendPicked(blankLike(like), new Int32Array(count), 0, count);
}

export class NullableStore implements Store {
  #marks = new Uint8Array(0);
  /** While every row is marked, the form of `inner` says nothing of the values to come. */
  #hasValues = false;
  takes = (source: Column) => !Array.isArray(source) || source.every((item) => typeof item === 'string');

  constructor(private readonly inner: Builder) {}

  appendPicked(length: number, source: Column, positions: Int32Array, start: number, end: number): boolean {
    const count = end - start;
    if (length + count > this.#marks.length) this.#marks = grown(this.#marks, length + count);
    const nullable = isTyped(source) && source.type === 'nullable' ? source : undefined;
    if (nullable) pickBytes(this.#marks, length, nullable.marks, positions, start, end);
    else this.#marks.fill(0, length, length + count);
    const [values, hasValues] = [nullable?.inner ?? source, this.#marks.subarray(length, length + count).includes(0)];
    if (hasValues && !this.#hasValues && length > 0) {
      this.inner.clear(false);
      appendBlanks(this.inner, values, length);
    }
    if (hasValues || length === 0 || !isPlaceholder(values)) this.inner.appendPicked(values, positions, start, end);
    else appendBlanks(this.inner, this.inner.view(), count);
    this.#hasValues ||= hasValues;
    return true;
  }

  view(length: number): Column {
    return { type: 'nullable', marks: this.#marks.subarray(0, length), inner: this.inner.view() };
  }

  clear(): void {
    this.inner.clear(true);
    this.#hasValues = false;
  }

  get bytes(): number {
    return this.#marks.length + this.inner.bytes;
  }
}

/** A batch that has only nulls has numbers under them, whatever the column's type is. */
const isPlaceholder = (values: Column) => values instanceof Int32Array || values instanceof Float64Array;

export class VariantsStore implements Store {
  #tags = new Uint8Array(0);
  #shapes: readonly ObjectShape[] = [];
  #tagsByKey = new Map<string, number>();
  #fields = new Map<string, Builder>();

  constructor(private readonly makeBuilder: () => Builder) {}

  takes(source: Column): boolean {
    return isTyped(source) && (source.type === 'variants' || (source.type === 'parts' && source.names !== undefined));
  }

  appendPicked(
    length: number,
    source: VariantsColumn | PartsColumn,
    positions: Int32Array,
    start: number,
    end: number,
  ): boolean {
    const [count, { names = [], parts }] = [end - start, source.type === 'parts' ? source : source.inner];
    if (new Set([...this.#fields.keys(), ...names]).size > WIDEST_STRUCT) return false;
    const ownTags = (source.type === 'parts' ? [{ names }] : source.shapes).map((shape) => this.#tagOf(shape));
    if (ownTags.includes(-1)) return false;
    if (length + count > this.#tags.length) this.#tags = grown(this.#tags, length + count);
    if (source.type === 'parts') this.#tags.fill(ownTags[0], length, length + count);
    else for (let i = 0; i < count; i++) this.#tags[length + i] = ownTags[source.tags[positions[start + i]]];
    for (const [n, name] of names.entries()) {
      const field = this.#fields.get(name) ?? this.makeBuilder();
      if (field.length < length) appendBlanks(field, parts[n], length);
      this.#fields.set(name, field);
      field.appendPicked(parts[n], positions, start, end);
    }
    for (const field of this.#fields.values()) if (field.length === length) appendBlanks(field, field.view(), count);
    return true;
  }

  #tagOf(shape: ObjectShape): number {
    const key = shapeKey(shape);
    if (!this.#tagsByKey.has(key) && this.#shapes.length < MAX_SHAPES) {
      this.#tagsByKey.set(key, this.#shapes.length);
      this.#shapes = [...this.#shapes, shape];
    }
    return this.#tagsByKey.get(key) ?? -1;
  }

  view(length: number): Column {
    const parts = [...this.#fields.values()].map((field) => field.view());
    // A failed append may have added shapes that no row has, and whose fields are missing.
    const shapes = this.#shapes.map((shape) =>
      shape.names.every((name) => this.#fields.has(name)) ? shape : { names: [] },
    );
    return {
      type: 'variants',
      tags: this.#tags.subarray(0, length),
      shapes,
      inner: structOf([...this.#fields.keys()], parts),
    };
  }

  clear(): void {
    [this.#shapes, this.#tagsByKey, this.#fields] = [[], new Map(), new Map()];
  }

  get bytes(): number {
    return [...this.#fields.values()].reduce((total, field) => total + field.bytes, this.#tags.length);
  }
}

export class ListStore implements Store {
  #bounds = new Int32Array(1);
  readonly #picks = new Scratch();
  readonly #items: Builder;

  constructor(private readonly makeBuilder: () => Builder) {
    this.#items = makeBuilder();
  }

  takes(source: Column): boolean {
    return isTyped(source) && (source.type === 'list' || (source.type === 'parts' && !source.names));
  }

  appendPicked(
    length: number,
    source: ListColumn | PartsColumn,
    positions: Int32Array,
    start: number,
    end: number,
  ): boolean {
    const count = end - start;
    if (length + count >= this.#bounds.length) this.#bounds = grown(this.#bounds, length + count + 1);
    if (source.type === 'list') this.#appendLists(length, source, positions, start, end);
    else this.#appendTuples(length, source, positions, start, end);
    return true;
  }

  #appendLists(length: number, { bounds, items }: ListColumn, positions: Int32Array, start: number, end: number): void {
    const [own, before] = [this.#bounds, this.#items.length];
    const total = addLengths(own.subarray(length), bounds, positions, start, end) - before;
    const picks = this.#picks.take(total);
    listItems(picks, bounds, positions, start, end);
    this.#items.appendPicked(items, picks, 0, total);
  }

  #appendTuples(length: number, { parts }: PartsColumn, positions: Int32Array, start: number, end: number): void {
    const [count, width, byPart] = [end - start, parts.length, this.makeBuilder()];
    for (const part of parts) byPart.appendPicked(part, positions, start, end);
    for (let row = 1; row <= count; row++) this.#bounds[length + row] = this.#items.length + row * width;
    const picks = new Int32Array(count * width).map((_, item) => (item % width) * count + Math.floor(item / width));
    this.#items.appendPicked(byPart.view(), picks, 0, picks.length);
  }

  view(length: number): Column {
    return { type: 'list', bounds: this.#bounds.subarray(0, length + 1), items: this.#items.view() };
  }

  clear(): void {
    this.#items.clear(true);
  }

  get bytes(): number {
    return this.#bounds.byteLength + this.#items.bytes;
  }
}

export class TypedArraysStore implements Store {
  constructor(
    private readonly arrayClass: TypedArraysColumn['arrayClass'],
    private readonly lists: ListStore,
  ) {}

  takes(source: Column): boolean {
    return isTyped(source) && source.type === 'typedArrays' && source.arrayClass === this.arrayClass;
  }

  appendPicked(length: number, source: TypedArraysColumn, positions: Int32Array, start: number, end: number): boolean {
    return this.lists.appendPicked(length, source.inner, positions, start, end);
  }

  view(length: number): Column {
    return { type: 'typedArrays', arrayClass: this.arrayClass, inner: this.lists.view(length) as ListColumn };
  }

  clear(): void {
    this.lists.clear();
  }

  get bytes(): number {
    return this.lists.bytes;
  }
}

// These loops are functions of their own, which V8 optimises early and for good.

/** Fills in the offsets that follow `offsets[0]`, and gives the last. */
function addLengths(
  offsets: Int32Array,
  bounds: Int32Array,
  positions: Int32Array,
  start: number,
  end: number,
): number {
  let offset = offsets[0];
  for (let i = start; i < end; i++) {
    offset += bounds[positions[i] + 1] - bounds[positions[i]];
    offsets[i - start + 1] = offset;
  }
  return offset;
}

function listItems(items: Int32Array, bounds: Int32Array, positions: Int32Array, start: number, end: number): void {
  for (let i = start, at = 0; i < end; i++) {
    const last = bounds[positions[i] + 1];
    for (let item = bounds[positions[i]]; item < last; item++) items[at++] = item;
  }
}
