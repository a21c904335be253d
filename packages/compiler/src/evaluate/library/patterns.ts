import type * as acorn from 'acorn';
import { guessOf } from '../../guess.ts';
import { computedFrom, optionalText, textOf } from '../conversions.ts';
import { iteratorOf } from '../lists.ts';
import type { Machine } from '../machine.ts';
import { constant, isIndex, type Match, type Simple, scalar, UNDEFINED, unsupported, type Value } from '../values.ts';
import { greedyMatch } from './greedy-match.ts';
import { rely } from './natives.ts';
import { briefly } from './spans.ts';

export function literalPattern({ value }: acorn.Literal): Value {
  return value instanceof RegExp ? constant(new RegExp(value)) : unsupported('this regular expression');
}

/** The regular expression that a value is, if using it leaves it as it was. */
export function patternIn(m: Machine, value: Value): RegExp | undefined {
  const pattern = value.kind === 'constant' ? value.value : undefined;
  if (!(pattern instanceof RegExp)) return undefined;
  const isPlain = Object.getPrototypeOf(pattern) === RegExp.prototype && Reflect.ownKeys(pattern).length === 1;
  if (!isPlain || pattern.sticky || pattern.lastIndex !== 0) unsupported('a regular expression with state');
  rely(RegExp.prototype, 'exec', 'test', 'constructor', Symbol.match, Symbol.replace, Symbol.split);
  if (pattern.global) m.assumptions.add(`${m.reference(pattern)}.lastIndex === 0`);
  return pattern;
}

export function patternMethod(m: Machine, given: RegExp, name: string, [argument = UNDEFINED]: Value[]): Value {
  const pattern = patternIn(m, constant(given)) as RegExp;
  if (pattern.global || (name !== 'test' && name !== 'exec')) unsupported(`the method ${name}`);
  const text = textOf(m, argument);
  const native = `${m.reference(pattern)}.${name}(${m.of(text)})`;
  if (name === 'test') return computedFrom(m, [text], 'boolean', `${m.reference(pattern)}.test(${briefly(m, text)})`);
  const onBytes = m.speculative && text.kind === 'scalar' && text.span ? greedyMatch(m, pattern, text) : undefined;
  const code = onBytes ? m.later(native) : m.now('any', native).code;
  const test = onBytes ? onBytes.matched : `(${code} !== null)`;
  return { kind: 'choice', test, yes: { kind: 'match', code, groups: onBytes?.groups }, no: constant(null) };
}

/** `text.match(pattern)` for a global pattern, as a real array. */
export function matchedTexts(m: Machine, text: Simple, pattern: RegExp): Value {
  return m.now('any', `${m.of(text)}.match(${m.reference(pattern)})`, { guess: guessOf([['']], true) });
}

/** `text.matchAll(pattern)`. Matching has no effect, so all the matches are found at once. */
export function allMatches(m: Machine, text: Simple, pattern: RegExp): Value {
  rely(RegExp.prototype, Symbol.matchAll);
  const matches = m.now('any', `[...${m.of(text)}.matchAll(${m.reference(pattern)})]`).code;
  return iteratorOf(m, {
    length: () => scalar('number', `${matches}.length`, { integer: true }),
    at: (index) => ({ kind: 'match', code: m.now('any', `${matches}[${m.of(index)}]`).code }),
    isFixed: false,
    isDistinct: () => true,
  });
}

export function groupOf(m: Machine, match: Match, name: string): Value {
  const { code, named, groups } = match;
  if (!named && name === 'groups') {
    const hasNames = groups ? [...groups.keys()].some((key) => !isIndex(key)) : undefined;
    if (hasNames === undefined) m.guard(`${code}.groups !== undefined`);
    return hasNames === false ? UNDEFINED : { ...match, named: true, code: `${code}.groups` };
  }
  if (!named && (name === 'index' || name === 'length')) return scalar('number', `${code}.${name}`);
  if (Boolean(named) === isIndex(name)) unsupported(`the ${name} of a match`);
  return groups ? (groups.get(name) ?? UNDEFINED) : optionalText(m, `${code}[${JSON.stringify(name)}]`);
}
