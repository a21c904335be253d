import { show, ThreadfoldError } from '@threadfold/codec';
import { describeOrigin, type Origin } from '@threadfold/engine';
import type { AnyFunction, Step } from './plan.ts';

export interface Stepped {
  values: readonly unknown[];
  /** For each value, the index of the input that it came from. Absent if that is its own index. */
  from?: number[];
}

export function applyStep({ kind, code, origin }: Step<unknown>, input: readonly unknown[]): Stepped {
  const fn = code as AnyFunction;
  if (kind === 'map') {
    const values: unknown[] = new Array(input.length);
    for (let i = 0; i < input.length; i++) values[i] = settled(fn(input[i]), origin);
    return { values };
  }
  const values: unknown[] = [];
  const from: number[] = [];
  for (let i = 0; i < input.length; i++) {
    const result = settled(fn(input[i]), origin);
    if (kind === 'flatMap') {
      for (const item of iterable(result, origin)) {
        values.push(item);
        from.push(i);
      }
    } else if (result) {
      values.push(input[i]);
      from.push(i);
    }
  }
  return { values, from };
}

/** The rows of a table of numbers that `from` names. */
export function gather(table: ArrayLike<number>, width: number, from: number[]): Float64Array {
  const rows = new Float64Array(from.length * width);
  for (let i = 0; i < from.length; i++)
    for (let j = 0; j < width; j++) rows[i * width + j] = table[from[i] * width + j];
  return rows;
}

function settled(result: unknown, origin: Origin): unknown {
  if (!(result instanceof Promise)) return result;
  result.catch(() => {});
  throw asyncFunction(origin, 'a function that returns a promise');
}

export function asyncFunction(origin: Origin, what: string): ThreadfoldError {
  return new ThreadfoldError(
    'ASYNC_FUNCTION',
    `${describeOrigin(origin)} was given ${what}, which nothing would wait for. Do asynchronous work in an async generator that feeds sc.stream, in a reducer's open, or in a sink.`,
  );
}

export function iterable(result: unknown, origin: Origin): Iterable<unknown> {
  if (typeof (result as Iterable<unknown> | undefined)?.[Symbol.iterator] === 'function')
    return result as Iterable<unknown>;
  throw new ThreadfoldError(
    'NOT_ITERABLE',
    `The function of ${describeOrigin(origin)} must return an array or another iterable, but it returned ${show(result)}. Return [] for no results.`,
  );
}
