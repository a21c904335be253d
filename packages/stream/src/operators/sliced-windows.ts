// What time windows and count windows share. The time line is cut into slices at every window's start and end (grid.ts),
// and each key has one accumulator for each slice. An element is added to one slice, and a window merges a run of them.
//
// Overlapping windows use the two-stack algorithm, so that each costs three merges on average, whatever its length:
//
//   slices    a      b     c  |  d   e  |  f        The window from b to e is b's suffix, merged with `back`.
//   suffix    abc    bc    c  |  back = de          Once a window starts at `split` or later, the suffixes are made anew.
//                           split     covered
//
// No merge is ever undone or reordered, so the reducer need only be associative.
import { LIST_FIELDS, Lists } from '../state/lists.ts';
import type { SlicesRecord } from '../state/records.ts';
import { FIRST_FIELD } from '../state/state-store.ts';
import { ValuePool } from '../state/value-pool.ts';
import { NO_ACCUMULATOR } from './accumulators.ts';
import type { Elements } from './elements.ts';
import type { Fold } from './fold.ts';
import { FoldingOperator } from './folding-operator.ts';
import type { Grid } from './grid.ts';
import type { OperatorContext } from './operator.ts';

// The fields of a key's row. It has those from SPLIT on only if merges are cached.
export const SLICES = FIRST_FIELD;
/** The end of the next time window to fire, or the number of elements that a count window has seen. */
export const CURSOR = SLICES + LIST_FIELDS;
const [SPLIT, COVERED, BACK, HAS_BACK] = [CURSOR + 1, CURSOR + 2, CURSOR + 3, CURSOR + 4];

// The fields of a slice.
export const [START, END, ACCUMULATOR, SLICE_WIDTH] = [0, 1, 2, 4];
const SUFFIX = 3;

export abstract class SlicedWindows extends FoldingOperator {
  protected readonly slices: Lists;
  /** The suffixes and the backs. */
  readonly #merged = new ValuePool();
  readonly #cachesMerges: boolean;

  /** A subclass may ask for `ownFields` at the end of each row. */
  constructor(
    context: OperatorContext,
    fold: Fold,
    protected readonly grid: Grid,
    ownFields = 0,
  ) {
    const cachesMerges = grid.size > grid.slide && fold.reducer !== undefined;
    super(context, (cachesMerges ? HAS_BACK : CURSOR) + 1 + ownFields, fold);
    this.#cachesMerges = cachesMerges;
    this.slices = new Lists(this.store, SLICES, SLICE_WIDTH);
  }

  /** Adds an element to the slice that holds `position`, which is its time or its number. A new key gets this `cursor`. */
  protected addToSlice(group: number, position: number, elements: Elements, row: number, cursor: number): void {
    const { grid, slices, store } = this;
    const windowStart = grid.startBefore(position);
    const start = grid.sliceOf(position, windowStart);
    const at = slices.from(group, start);
    const exists = at < slices.end(group) && slices.entries[at + START] === start;
    const index = this.accumulators.add(exists ? slices.entries[at + ACCUMULATOR] : NO_ACCUMULATOR, elements, row);
    this.createWith(group, cursor);
    if (this.#cachesMerges && start < store.get(group, COVERED)) this.#dropCachedMerges(group);
    if (!exists) this.#setSlice(slices.insert(group, at), start, index, 0);
  }

  protected createWith(group: number, cursor: number): void {
    if (!this.create(group)) return;
    this.store.set(group, CURSOR, cursor);
    if (this.#cachesMerges) this.#dropCachedMerges(group);
  }

  #dropCachedMerges(group: number): void {
    this.store.set(group, SPLIT, -Infinity);
    this.store.set(group, COVERED, -Infinity);
  }

  #setSlice(at: number, start: number, accumulator: number, suffix: number): void {
    const { entries } = this.slices;
    entries[at + START] = start;
    entries[at + END] = this.grid.sliceEnd(start, this.grid.startBefore(start));
    entries[at + ACCUMULATOR] = accumulator;
    entries[at + SUFFIX] = suffix;
  }

  protected removeSlicesBefore(group: number, end: number): void {
    const { entries } = this.slices;
    for (let at = this.slices.first(group); at < end; at += SLICE_WIDTH) {
      this.accumulators.release(entries[at + ACCUMULATOR]);
      this.#merged.release(entries[at + SUFFIX]);
    }
    this.slices.removeBefore(group, end);
  }

  #accumulatorAt(at: number): unknown {
    return this.accumulators.get(this.slices.entries[at + ACCUMULATOR]);
  }

  /** Merges a window that has a slice, from scratch. The result may share parts with the slices. */
  protected mergeWindow(group: number, start: number, end: number): unknown {
    const { slices, fold } = this;
    const first = slices.from(group, start);
    const last = slices.from(group, end) - SLICE_WIDTH;
    if (first === last) return this.#accumulatorAt(first);
    let merged = fold.own(this.#accumulatorAt(first));
    for (let at = first + SLICE_WIDTH; at <= last; at += SLICE_WIDTH)
      merged = fold.merge(merged, this.#accumulatorAt(at));
    return merged;
  }

  /** The same for a window later than the key's last one, whose merges it reuses. */
  protected mergeNextWindow(group: number, start: number, end: number): unknown {
    if (!this.#cachesMerges) return this.mergeWindow(group, start, end);
    const { slices, store, fold } = this;
    const first = slices.from(group, start);
    if (slices.entries[first + START] >= store.get(group, SPLIT)) this.#makeSuffixes(group, first, end);
    else this.#extendBack(group, end);
    store.set(group, COVERED, end);
    const suffix = this.#merged.get(slices.entries[first + SUFFIX]);
    return store.get(group, HAS_BACK) ? fold.merge(fold.own(suffix), this.#merged.get(store.get(group, BACK))) : suffix;
  }

  #makeSuffixes(group: number, first: number, end: number): void {
    const { slices, store, fold } = this;
    const last = slices.from(group, end) - SLICE_WIDTH;
    let suffix: unknown;
    for (let at = last; at >= first; at -= SLICE_WIDTH) {
      suffix = at === last ? this.#accumulatorAt(at) : fold.merge(fold.own(this.#accumulatorAt(at)), suffix);
      slices.entries[at + SUFFIX] = this.#merged.put(slices.entries[at + SUFFIX], suffix);
    }
    store.set(group, SPLIT, end);
    store.set(group, HAS_BACK, 0);
  }

  #extendBack(group: number, end: number): void {
    const { slices, store, fold } = this;
    const stop = slices.from(group, end);
    for (let at = slices.from(group, store.get(group, COVERED)); at < stop; at += SLICE_WIDTH) {
      const index = store.get(group, BACK);
      const accumulator = this.#accumulatorAt(at);
      const back = store.get(group, HAS_BACK)
        ? fold.merge(this.#merged.get(index), accumulator)
        : fold.own(accumulator);
      store.set(group, BACK, this.#merged.put(index, back));
      store.set(group, HAS_BACK, 1);
    }
  }

  get pooledBytes(): number {
    return this.accumulators.bytes + this.slices.bytes + this.#merged.bytes;
  }

  save(group: number): SlicesRecord {
    const { slices, store } = this;
    const cursor = store.get(group, CURSOR);
    const sliceAt = (at: number) => ({ start: slices.entries[at + START], accumulator: this.#accumulatorAt(at) });
    if (!this.#cachesMerges) return { slices: slices.map(group, sliceAt), cursor };
    return {
      slices: slices.map(group, (at) => ({ ...sliceAt(at), suffix: this.#merged.get(slices.entries[at + SUFFIX]) })),
      cursor,
      split: store.get(group, SPLIT),
      covered: store.get(group, COVERED),
      back: this.#merged.get(store.get(group, BACK)),
      hasBack: store.get(group, HAS_BACK) === 1,
    };
  }

  load(group: number, { slices, cursor, split = -Infinity, covered = -Infinity, back, hasBack }: SlicesRecord): void {
    const { store } = this;
    for (const { start, accumulator, suffix } of slices) {
      const cached = this.#cachesMerges ? this.#merged.put(0, suffix) : 0;
      this.#setSlice(this.slices.append(group), start, this.accumulators.load(accumulator), cached);
    }
    store.set(group, CURSOR, cursor);
    if (!this.#cachesMerges) return;
    store.set(group, SPLIT, split);
    store.set(group, COVERED, covered);
    store.set(group, BACK, this.#merged.put(0, back));
    store.set(group, HAS_BACK, hasBack ? 1 : 0);
  }

  release(group: number): void {
    this.removeSlicesBefore(group, this.slices.end(group));
    this.slices.clear(group);
    if (this.#cachesMerges) this.#merged.release(this.store.get(group, BACK));
  }
}
