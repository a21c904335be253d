import {
  assemble,
  type Column,
  compile,
  emptyArray,
  grown,
  isPlainDate,
  type Layout,
  Lru,
  leavesOf,
  literalText,
  sameLayout,
  takeApart,
  valuesOf,
} from '@threadfold/codec';
import type { Reduction } from '../plan.ts';
import { AccumulatorSizes } from './accumulator-sizes.ts';

/** Puts an accumulator's leaves into `cells` from `start` on. False, with none changed, if it has another layout. */
export function pack(accumulator: unknown, layout: Layout, cells: Float64Array, start: number): boolean {
  const numbers: number[] = [];
  const fits = takeApart(accumulator, layout, (leaf, value) => {
    const isLeaf = leaf === 'date' ? isPlainDate(value) : typeof value === leaf;
    return isLeaf && numbers.push(Number(value)) > 0;
  });
  if (fits) cells.set(numbers, start);
  return fits;
}

type Unpacker = (cells: Float64Array, start: number) => unknown;

const unpackers = new Lru<string, Unpacker>(64);

export function unpackerOf(layout: Layout): Unpacker {
  let at = 0;
  const textOf = (part: Layout): string => {
    if (typeof part !== 'string') return literalText(part.names, part.parts.map(textOf));
    const cell = `cells[start + ${at++}]`;
    return part === 'date' ? `new Date(${cell})` : part === 'boolean' ? `${cell} !== 0` : cell;
  };
  const text = textOf(layout);
  return unpackers.obtain(text, () => compile(['cells', 'start'], `return ${text};`));
}

function layoutReturned(returns: Reduction['returns']): Layout {
  if (returns === undefined) return 'number';
  const names = typeof returns === 'number' ? undefined : returns;
  return { names, parts: new Array<Layout>(names?.length ?? Number(returns)).fill('number') };
}

/**
 * A table's accumulators by slot. While all have one layout of numbers, dates and flags, they are packed into one typed
 * array: at first that of the literal which the reducer returns, and later the one that a compiled loop asks for. The
 * first accumulator that does not fit unpacks them all.
 */
export class Accumulators {
  length = 0;
  packed: Float64Array | undefined;
  /** The same array, if the plain loop can work on it in place. */
  packedAsReturned: Float64Array | undefined;
  readonly sizes = new AccumulatorSizes();
  #items = emptyArray();
  #layout: Layout;
  #width: number;
  #unpacker: Unpacker | undefined;
  readonly #returned: Layout;

  constructor(returns: Reduction['returns']) {
    this.#returned = layoutReturned(returns);
    this.#layout = this.#returned;
    this.#width = leavesOf(this.#layout).length;
    this.#use(new Float64Array(16 * this.#width));
  }

  #use(packed: Float64Array | undefined): void {
    this.packed = packed;
    this.packedAsReturned = sameLayout(this.#layout, this.#returned) ? packed : undefined;
  }

  /** Makes room for one more packed accumulator. */
  extend(): void {
    const packed = this.packed as Float64Array;
    if (++this.length * this.#width > packed.length) this.#use(grown(packed, this.length * this.#width));
  }

  push(accumulator: unknown): void {
    const { packed } = this;
    if (packed === undefined) this.length = this.#items.push(accumulator);
    else if (typeof accumulator === 'number' && this.#layout === 'number' && this.length < packed.length)
      packed[this.length++] = accumulator;
    else {
      this.extend();
      this.set(this.length - 1, accumulator);
    }
  }

  at(slot: number): unknown {
    if (this.packed === undefined) return this.#items[slot];
    this.#unpacker ??= unpackerOf(this.#layout);
    return this.#unpacker(this.packed, slot * this.#width);
  }

  set(slot: number, accumulator: unknown): void {
    const { packed } = this;
    if (packed === undefined) this.#items[slot] = accumulator;
    else if (this.#layout === 'number' && typeof accumulator === 'number') packed[slot] = accumulator;
    else if (!pack(accumulator, this.#layout, packed, slot * this.#width)) this.unpack()[slot] = accumulator;
  }

  /** Packs them all in this layout, if they all fit it. */
  packAs(layout: Layout): boolean {
    if (this.packed && sameLayout(layout, this.#layout)) return true;
    const width = leavesOf(layout).length;
    const packed = new Float64Array(Math.max(16, this.length) * width);
    for (let slot = 0; slot < this.length; slot++) if (!pack(this.at(slot), layout, packed, slot * width)) return false;
    [this.#layout, this.#width, this.#items, this.#unpacker] = [layout, width, emptyArray(), undefined];
    this.#use(packed);
    return true;
  }

  unpack(): unknown[] {
    if (this.packed) this.#items = Array.from(valuesOf(this.slice(0, this.length), this.length));
    this.#use(undefined);
    return this.#items;
  }

  slice(start: number, end: number): Column {
    const [packed, width] = [this.packed, this.#width];
    if (packed === undefined) return this.#items.slice(start, end);
    if (this.#layout === 'number') return packed.subarray(start, end);
    let field = 0;
    return assemble(this.#layout, (leaf) => {
      const numbers = new Float64Array(end - start);
      for (let i = 0, at = start * width + field++; i < numbers.length; i++, at += width) numbers[i] = packed[at];
      return leaf === 'date'
        ? { type: 'date', times: numbers }
        : leaf === 'boolean'
          ? { type: 'boolean', flags: new Uint8Array(numbers) }
          : numbers;
    });
  }

  estimateBytes(lastSlot: number): number {
    return this.packed ? this.packed.byteLength : this.sizes.estimate(this.#items, lastSlot);
  }
}
