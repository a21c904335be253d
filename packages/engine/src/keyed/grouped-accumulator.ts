import {
  type Column,
  emptyArray,
  grown,
  type Layout,
  leavesOf,
  needsReferences,
  sameLayout,
  valuesOf,
} from '@threadfold/codec';
import type { Reduction } from '../plan.ts';
import { AccumulatorSizes } from './accumulator-sizes.ts';
import { columnOfPacked, pack, unpackerOf } from './accumulators.ts';

type Unpacker = ReturnType<typeof unpackerOf>;

const nulls = (length: number): unknown[] => new Array(length).fill(null);

function layoutReturned(returns: Reduction['returns']): Layout {
  if (returns === undefined) return 'number';
  const names = typeof returns === 'number' ? undefined : returns;
  return { names, parts: new Array<Layout>(names?.length ?? Number(returns)).fill('number') };
}

/**
 * Holds one accumulator for each group id of a `Grouper`. While all accumulators have one layout, they are packed row
 * by row (see accumulators.ts). The layout is at first that of the literal which the reducer
 * returns, and later the one that a compiled loop asks for. The first accumulator that does not fit unpacks them all.
 *
 * Generated loops use `length`, `push`, `at` and `set`. To update a packed accumulator in place, they also use `packed`,
 * `packedAsReturned`, `references` and `extend`.
 */
export class GroupedAccumulator {
  /** The number of groups. A group id that equals it is new, and needs `push` or `extend`. */
  length = 0;
  /** Leaf `n` of a group is at `group * leaves + n`. Adding a group may replace the array. */
  packed: Float64Array | undefined;
  /** The same array, if its layout is that of the literal which the reducer returns. */
  packedAsReturned: Float64Array | undefined;
  /** Set while the packed layout has strings or BigInts. It is indexed as `packed` is. */
  references: unknown[] | undefined;
  /** Of the packed accumulators, with its number of leaves. */
  layout: Layout;
  width: number;
  readonly #sizes = new AccumulatorSizes();
  #items = emptyArray();
  #unpacker: Unpacker | undefined;
  readonly #returned: Layout;

  constructor(returns: Reduction['returns']) {
    this.#returned = layoutReturned(returns);
    this.layout = this.#returned;
    this.width = leavesOf(this.layout).length;
    this.#use(new Float64Array(16 * this.width));
  }

  #use(packed: Float64Array | undefined): void {
    this.packed = packed;
    this.packedAsReturned = sameLayout(this.layout, this.#returned) ? packed : undefined;
  }

  /** Makes room for one more packed accumulator. */
  extend(): void {
    const packed = this.packed as Float64Array;
    if (++this.length * this.width <= packed.length) return;
    const larger = grown(packed, this.length * this.width);
    this.references &&= this.references.concat(nulls(larger.length - packed.length));
    this.#use(larger);
  }

  push(accumulator: unknown): void {
    const { packed } = this;
    if (packed === undefined) this.length = this.#items.push(accumulator);
    else if (typeof accumulator === 'number' && this.layout === 'number' && this.length < packed.length)
      packed[this.length++] = accumulator;
    else {
      this.extend();
      this.set(this.length - 1, accumulator);
    }
  }

  /** Whether the group has an accumulator. In a subclass, some may have none. */
  has(_group: number): boolean {
    return true;
  }

  at(group: number): unknown {
    if (this.packed === undefined) return this.#items[group];
    this.#unpacker ??= unpackerOf(this.layout);
    return this.#unpacker(this.packed, group * this.width, this.references);
  }

  set(group: number, accumulator: unknown): void {
    const { packed } = this;
    if (packed === undefined) this.#items[group] = accumulator;
    else if (this.layout === 'number' && typeof accumulator === 'number') packed[group] = accumulator;
    else if (!pack(accumulator, this.layout, packed, group * this.width, this.references))
      this.unpack()[group] = accumulator;
  }

  /** Packs all accumulators in this layout, and tells whether they all fit it. */
  packAs(layout: Layout): boolean {
    if (this.packed && sameLayout(layout, this.layout)) return true;
    const width = leavesOf(layout).length;
    const packed = new Float64Array(Math.max(16, this.length) * width);
    const references = needsReferences(layout) ? nulls(packed.length) : undefined;
    for (let group = 0; group < this.length; group++)
      if (this.has(group) && !pack(this.at(group), layout, packed, group * width, references)) return false;
    this.references = references;
    [this.layout, this.width, this.#items, this.#unpacker] = [layout, width, emptyArray(), undefined];
    this.#use(packed);
    return true;
  }

  unpack(): unknown[] {
    if (this.packed) this.#items = Array.from(valuesOf(this.slice(0, this.length), this.length));
    this.#use(undefined);
    this.references = undefined;
    return this.#items;
  }

  slice(start: number, end: number): Column {
    const { packed } = this;
    if (packed === undefined) return this.#items.slice(start, end);
    if (this.layout === 'number') return packed.subarray(start, end);
    return columnOfPacked(this.layout, packed, this.references, start, end);
  }

  estimateBytes(lastGroup: number): number {
    const { packed, references, width } = this;
    if (packed && !references) return packed.byteLength;
    const onHeap = (group: number) => references?.slice(group * width, (group + 1) * width) ?? this.#items[group];
    return (packed?.byteLength ?? 0) + this.#sizes.estimate(onHeap, this.length, lastGroup);
  }

  /** The largest accumulator that the last estimate saw. */
  get largest(): { group: number; bytes: number } {
    return this.#sizes.largest;
  }
}
