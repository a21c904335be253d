import type { Fold } from './fold.ts';
import type { KeyState } from './timers.ts';

export interface Slice {
  start: number;
  accumulator: unknown;
  /** This slice merged with the later ones up to `split`. */
  suffix: unknown;
  /** Its key in `OpenSlices`, which then has the accumulator. */
  cell?: number;
}

/**
 * A key's slices, in order, with the two stacks that make each window cost three merges on average, whatever its
 * length. A window is the `suffix` of its first slice, then `back`. Once it starts past `split`, the suffixes are
 * made anew. No merge is ever undone or reordered, so the reducer need only be associative.
 */
export interface SlicedState extends KeyState {
  slices: Slice[];
  split: number;
  /** The slices from `split` up to `covered`, merged. Meaningless unless `hasBack`. */
  back: unknown;
  hasBack: boolean;
  covered: number;
  /** The end of the next time window to fire, or the number of elements that a count window has seen. */
  cursor: number;
}

export function noSlices(key: unknown, rank: number, cursor: number): SlicedState {
  const never = -Infinity;
  return {
    key,
    rank,
    due: Infinity,
    slot: 0,
    slices: [],
    split: never,
    back: undefined,
    hasBack: false,
    covered: never,
    cursor,
  };
}

/** The index of the first item that starts at `start` or later. */
export function firstFrom(items: readonly { start: number }[], start: number): number {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (items[middle].start < start) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** In a new slice, which no value can be. */
export const EMPTY = Symbol('empty');

export function sliceAt(state: SlicedState, start: number): Slice {
  const { slices } = state;
  if (start < state.covered) state.split = state.covered = -Infinity;
  let at = slices.length - 1;
  if (at < 0 || slices[at].start < start) at++;
  else if (slices[at].start > start) at = firstFrom(slices, start);
  if (at < slices.length && slices[at].start === start) return slices[at];
  const slice = { start, accumulator: EMPTY, suffix: undefined, cell: undefined };
  // An array that is pushed to makes room for 16 more, which a tumbling window never has.
  if (slices.length === 0) state.slices = [slice];
  else if (at === slices.length) slices.push(slice);
  else slices.splice(at, 0, slice);
  return slice;
}

export function addTo(slice: Slice, value: unknown, fold: Fold): void {
  slice.accumulator = slice.accumulator === EMPTY ? fold.first(value) : fold.add(slice.accumulator, value);
}

/** Any window that holds a slice, merged from scratch. The result may share parts with the slices. */
export function mergeWindow({ slices }: SlicedState, start: number, end: number, fold: Fold): unknown {
  let at = firstFrom(slices, start);
  let merged = slices[at++].accumulator;
  if (at < slices.length && slices[at].start < end) merged = fold.own(merged);
  for (; at < slices.length && slices[at].start < end; at++) merged = fold.merge(merged, slices[at].accumulator);
  return merged;
}

/** The same for a window later than the one before, reusing that one's merges. */
export function mergeNextWindow(state: SlicedState, start: number, end: number, fold: Fold): unknown {
  if (!fold.condenses) return mergeWindow(state, start, end, fold);
  const { slices } = state;
  const first = firstFrom(slices, start);
  if (slices[first].start >= state.split) {
    let at = firstFrom(slices, end) - 1;
    slices[at].suffix = slices[at].accumulator;
    while (--at >= first) slices[at].suffix = fold.merge(fold.own(slices[at].accumulator), slices[at + 1].suffix);
    state.split = end;
    state.hasBack = false;
  } else {
    for (let at = firstFrom(slices, state.covered); at < slices.length && slices[at].start < end; at++) {
      const { accumulator } = slices[at];
      state.back = state.hasBack ? fold.merge(state.back, accumulator) : fold.own(accumulator);
      state.hasBack = true;
    }
  }
  state.covered = end;
  return state.hasBack ? fold.merge(fold.own(slices[first].suffix), state.back) : slices[first].suffix;
}
