import { show, ThreadfoldError } from '@threadfold/codec';

/** Returns an option's value as the readers and writers use it, or throws. */
export type Check = (value: unknown, name: string) => unknown;

export function invalidArgument(message: string): ThreadfoldError {
  return new ThreadfoldError('INVALID_ARGUMENT', message);
}

export function rule(expected: string, accepts: (value: unknown) => boolean): Check {
  return (value, name) => {
    if (accepts(value)) return value;
    throw invalidArgument(`The option ${name} must be ${expected}, not ${show(value)}.`);
  };
}

export const oneOf = (...choices: unknown[]) =>
  rule(`one of ${choices.map((choice) => show(choice)).join(', ')}`, (value) => choices.includes(value));
export const integerFrom = (least: number) =>
  rule(`a whole number from ${least}`, (value) => Number.isSafeInteger(value) && (value as number) >= least);
export const flag = rule('true or false', (value) => typeof value === 'boolean');
export const isStrings = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((item) => typeof item === 'string');
export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
export const isNames = (value: unknown) => isStrings(value) && value.length > 0 && new Set(value).size === value.length;
export const names = rule('a list of distinct names', isNames);
export const separator = rule(
  "one ASCII character such as ',' or '\\t'",
  (value) => typeof value === 'string' && /^[^\w"\r\n\u0080-\uffff]$/.test(value),
);

/** Checks every option, and refuses unknown names: a misspelt one would otherwise be ignored in silence. */
export function checkOptions(method: string, options: unknown, checks: Record<string, Check>): Record<string, unknown> {
  if (options === undefined) return {};
  if (!isRecord(options)) {
    const hint = typeof options === 'number' ? ` For a partition count, pass { minPartitions: ${options} }.` : '';
    throw invalidArgument(`The options of ${method} must be an object, not ${show(options)}.${hint}`);
  }
  const checked: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(options)) {
    const check = Object.hasOwn(checks, name) ? checks[name] : undefined;
    if (!check) {
      throw invalidArgument(`${method} has no option ${show(name)}. It takes ${Object.keys(checks).join(', ')}.`);
    }
    if (value !== undefined) checked[name] = check(value, name);
  }
  // A copy, so that changing the options afterwards cannot change the job.
  for (const [name, value] of Object.entries(checked)) if (Array.isArray(value)) checked[name] = [...value];
  return checked;
}
