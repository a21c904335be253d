import { show, ThreadfoldError } from '@threadfold/codec';
import {
  describeOrigin,
  invalidArgument as invalid,
  milliseconds,
  misuse,
  type Origin,
  originOf,
} from '@threadfold/engine';

export { invalid, milliseconds, misuse, originOf };

/** A duration that has no limit unless one is given. */
export function limitOf(value: unknown, name: string, origin: Origin): number {
  return value === undefined || value === Infinity ? Infinity : milliseconds(value, 1, name, origin);
}

export function asyncFunction(origin: Origin, what: string): ThreadfoldError {
  const message = `${describeOrigin(origin)} was given ${what}, which nothing would wait for. Do asynchronous work in mapAsync, in a reducer's open, or in a sink.`;
  return new ThreadfoldError('ASYNC_FUNCTION', message);
}

export function flag(value: unknown, name: string, origin: Origin): boolean {
  if (value === undefined || typeof value === 'boolean') return value ?? false;
  throw invalid(origin, name, 'true or false', value);
}

export function text(value: unknown, name: string, origin: Origin): string {
  if (typeof value === 'string' && value !== '') return value;
  throw invalid(origin, name, 'a text that is not empty', value);
}

export const idOf = (id: unknown, origin: Origin) => (id === undefined ? undefined : text(id, 'id', origin));

/** A misspelt option would otherwise be ignored in silence. */
export function optionsOf<O extends object>(given: O | undefined, names: (keyof O)[], origin: Origin): Partial<O> {
  if (given === undefined) return {};
  if (typeof given !== 'object' || given === null || given instanceof AbortSignal) {
    throw invalid(origin, 'its options', `an object with any of ${names.join(', ')}`, given);
  }
  const unknown = Object.keys(given).find((name) => !names.includes(name as keyof O));
  if (unknown === undefined) return given;
  throw misuse(origin, `there is no option ${show(unknown)}. There are ${names.join(', ')}.`);
}
