import { integerFrom, type Origin } from '@threadfold/engine';
import { flag, invalid, milliseconds, optionsOf, originOf } from './arguments.ts';
import type { Duration } from './types.ts';

/** From `tumbling`, `sliding` or `session`. */
export type TimeWindows =
  | { readonly kind: 'sliding'; readonly size: number; readonly slide: number; readonly offset: number }
  | { readonly kind: 'session'; readonly gap: number };

/** From `countWindow`. */
export interface CountWindows {
  readonly kind: 'count';
  readonly size: number;
  readonly slide: number;
  readonly flush: boolean;
}

export type Windows = TimeWindows | CountWindows;

const checked = new WeakSet<object>();

function seal<W extends Windows>(windows: W): W {
  checked.add(windows);
  return Object.freeze(windows);
}

export function isWindows(value: unknown): value is Windows {
  return checked.has(value as object);
}

/** Whether a result is merged from several accumulators. */
export function isMerging(windows: Windows | undefined): boolean {
  return windows !== undefined && (windows.kind === 'session' || windows.size > windows.slide);
}

function onGrid(size: number, slide: number, options: { offset?: Duration } | undefined, origin: Origin): TimeWindows {
  const given = optionsOf(options, ['offset'], origin).offset ?? 0;
  const offset = milliseconds(given, -Infinity, 'offset', origin);
  if (Math.abs(offset) >= slide) throw invalid(origin, 'offset', `less than ${slide} ms either way`, given);
  return seal({ kind: 'sliding', size, slide, offset });
}

/**
 * Windows of one size, end to end. They start at multiples of `size` since 1970, plus `offset`.
 * @example
 * tumbling('1d', { offset: '-8h' }); // the days of UTC+8
 */
export function tumbling(size: Duration, options?: { offset?: Duration }): TimeWindows {
  const origin = originOf('tumbling');
  const ms = milliseconds(size, 1, 'the size', origin);
  return onGrid(ms, ms, options, origin);
}

/**
 * Windows of one size, a new one every `slide`. An element costs the same however many of them it is in.
 * @example
 * sliding('1h', '1m'); // the last hour, every minute
 */
export function sliding(size: Duration, slide: Duration, options?: { offset?: Duration }): TimeWindows {
  const origin = originOf('sliding');
  const ms = milliseconds(size, 1, 'the size', origin);
  return onGrid(ms, milliseconds(slide, 1, 'the slide', origin), options, origin);
}

/**
 * A window for each run of a key's elements that are at most `gap` apart. It ends `gap` after the last.
 * @example
 * session('30m');
 */
export function session(gap: Duration): TimeWindows {
  return seal({ kind: 'session', gap: milliseconds(gap, 1, 'the gap', originOf('session')) });
}

/**
 * A key's latest `size` elements, on every `slide`th one. `flush` emits the unfinished window at the end of input.
 * @example
 * countWindow(100, { slide: 10 });
 */
export function countWindow(size: number, options?: { slide?: number; flush?: boolean }): CountWindows {
  const origin = originOf('countWindow');
  const { slide = size, flush } = optionsOf(options, ['slide', 'flush'], origin);
  return seal({
    kind: 'count',
    size: integerFrom(1, size, 'the size', origin),
    slide: integerFrom(1, slide, 'slide', origin),
    flush: flag(flush, 'flush', origin),
  });
}
