import { type Column, isTyped, type PartsColumn, type TypedColumn, wordsOf } from './column.ts';
import { counting, grown } from './grow.ts';
import { ListStore, NullableStore, TypedArraysStore, VariantsStore } from './nested-stores.ts';
import { pickBytes, pickPairs } from './picking.ts';
import type { Builder, Store } from './store.ts';
import { StringStore } from './string-store.ts';

type Of<Type> = Extract<TypedColumn, { type: Type }>;

const typeOf = (column: Column) => (isTyped(column) ? column.type : undefined);

/** A wider table has too few rows in memory for its strings to repeat, and a dictionary for each column would outweigh them. */
const WIDEST_ENCODED = 64;

export function storeFor(source: Column, builder: (encodes?: boolean) => Builder, encodes: boolean): Store {
  if (!isTyped(source)) return new WideStore(false);
  switch (source.type) {
    case 'boolean':
      return new FlagStore();
    case 'date':
      return new WideStore(true);
    case 'coded':
    case 'text':
      return new StringStore(encodes);
    case 'nullable':
      return new NullableStore(builder());
    case 'parts':
      return new PartsStore(
        source.names,
        source.parts.map(() => builder(encodes && source.parts.length <= WIDEST_ENCODED)),
      );
    case 'variants':
      return new VariantsStore(builder);
    case 'list':
      return new ListStore(builder);
    case 'typedArrays':
      return new TypedArraysStore(source.arrayClass, new ListStore(builder));
  }
}

/** Whether `storeFor` would make a store like this one. */
export function isStoreFor(store: Store, source: Column): boolean {
  if (store instanceof NullableStore) return typeOf(source) === 'nullable';
  return store.takes(source) && (typeOf(source) !== 'parts' || store instanceof PartsStore);
}

/** A store with the same first `length` values that also takes `source`, if there is one. */
export function widened(store: Store, length: number, source: Column, builder: () => Builder): Store | undefined {
  const held = store.view(length);
  const wide: Store | undefined =
    typeOf(source) === 'nullable'
      ? new NullableStore(builder())
      : [new VariantsStore(builder), new ListStore(builder)].find((one) => one.takes(held) && one.takes(source));
  return wide && (length === 0 || wide.appendPicked(0, held, counting(length), 0, length)) ? wide : undefined;
}

class FlagStore implements Store {
  #flags = new Uint8Array(0);
  takes = (source: Column) => typeOf(source) === 'boolean';
  view = (length: number): Column => ({ type: 'boolean', flags: this.#flags.subarray(0, length) });

  appendPicked(length: number, source: Of<'boolean'>, positions: Int32Array, start: number, end: number): boolean {
    if (length + end - start > this.#flags.length) this.#flags = grown(this.#flags, length + end - start);
    pickBytes(this.#flags, length, source.flags, positions, start, end);
    return true;
  }

  clear(): void {}

  get bytes(): number {
    return this.#flags.length;
  }
}

/** Dates or 64-bit integers, moved as pairs of words. */
class WideStore implements Store {
  #words = new Int32Array(0);

  constructor(private readonly dates: boolean) {}

  takes(source: Column): boolean {
    return this.dates ? typeOf(source) === 'date' : source instanceof BigInt64Array;
  }

  appendPicked(
    length: number,
    source: Of<'date'> | BigInt64Array,
    positions: Int32Array,
    start: number,
    end: number,
  ): boolean {
    if (2 * (length + end - start) > this.#words.length) this.#words = grown(this.#words, 2 * (length + end - start));
    pickPairs(
      this.#words,
      length,
      wordsOf(source instanceof BigInt64Array ? source : source.times),
      positions,
      start,
      end,
    );
    return true;
  }

  view(length: number): Column {
    const { buffer } = this.#words;
    return this.dates
      ? { type: 'date', times: new Float64Array(buffer, 0, length) }
      : new BigInt64Array(buffer, 0, length);
  }

  clear(): void {}

  get bytes(): number {
    return this.#words.byteLength;
  }
}

class PartsStore implements Store {
  constructor(
    private readonly names: readonly string[] | undefined,
    private readonly parts: Builder[],
  ) {}

  takes(source: Column): boolean {
    if (!isTyped(source) || source.type !== 'parts' || source.parts.length !== this.parts.length) return false;
    return (
      source.names === this.names ||
      (this.names !== undefined && source.names?.every((name, n) => name === this.names?.[n]) === true)
    );
  }

  appendPicked(_length: number, source: PartsColumn, positions: Int32Array, start: number, end: number): boolean {
    for (let n = 0; n < this.parts.length; n++) this.parts[n].appendPicked(source.parts[n], positions, start, end);
    return true;
  }

  view(): Column {
    return { type: 'parts', names: this.names, parts: this.parts.map((part) => part.view()) };
  }

  clear(): void {
    for (const part of this.parts) part.clear(true);
  }

  get bytes(): number {
    return this.parts.reduce((total, part) => total + part.bytes, 0);
  }
}
