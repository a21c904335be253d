import { show } from '@threadfold/codec';
import { invalidArgument as invalid, milliseconds, misuse, type Origin, originOf } from '@threadfold/engine';

export { invalid, milliseconds, misuse, originOf };

export function positiveCount(value: unknown, name: string, origin: Origin): number {
  if (Number.isSafeInteger(value) && (value as number) >= 1) return value as number;
  throw invalid(origin, name, 'a whole number of at least 1', value);
}

export function flag(value: unknown, name: string, origin: Origin): boolean {
  if (value === undefined || typeof value === 'boolean') return value ?? false;
  throw invalid(origin, name, 'true or false', value);
}

export function text(value: unknown, name: string, origin: Origin): string {
  if (typeof value === 'string' && value !== '') return value;
  throw invalid(origin, name, 'a text that is not empty', value);
}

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
