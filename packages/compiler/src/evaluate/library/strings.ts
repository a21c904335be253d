import { atomsOf, computedFrom, entryBehind, optionalText } from '../conversions.ts';
import type { Machine } from '../machine.ts';
import { folded } from '../operators.ts';
import {
  constant,
  isInteger,
  isPrimitiveConstant,
  type Scalar,
  type Simple,
  scalar,
  textConstant,
  typeOf,
  UNDEFINED,
  unsupported,
  type Value,
} from '../values.ts';
import { isoPrefixAtoms } from './dates.ts';
import { withPrimitives } from './globals.ts';
import { rely } from './natives.ts';
import { allMatches, matchedTexts, patternIn, patternMethod } from './patterns.ts';
import { inItsForm, runsIn, split } from './sequences.ts';
import { briefly, spanMethod } from './spans.ts';

/** The methods that cannot throw when they are given no BigInt, and the type of their result. */
const TOTAL: Record<string, Scalar['type']> = {
  ...typed(
    'string',
    'charAt concat slice substr substring toLowerCase toUpperCase trim trimStart trimEnd replace replaceAll toString',
  ),
  ...typed('boolean', 'includes startsWith endsWith'),
  ...typed('number', 'indexOf lastIndexOf charCodeAt'),
};
const LONGEST_PADDING = 1024;

function typed(type: Scalar['type'], names: string): Record<string, Scalar['type']> {
  return Object.fromEntries(names.split(' ').map((name) => [name, type]));
}

export function stringMethod(m: Machine, self: Simple, name: string, args: Value[]): Value {
  rely(String.prototype, name);
  const pattern = patternIn(m, args[0] ?? UNDEFINED);
  if (name === 'split' && args.length <= 2 && (pattern || textConstant(args[0]))) {
    const pieces = inItsForm(m, split(m, self, pattern ?? (textConstant(args[0]) as string)));
    const [, limit] = args;
    if (!limit) return pieces;
    if (limit.kind !== 'constant' || !isInteger(limit) || Number(limit.value) < 0) unsupported('this limit');
    return m.calls.method(m, pieces, 'slice', () => [constant(0), limit]);
  }
  if (pattern?.global && name === 'match') return runsIn(m, self, pattern) ?? matchedTexts(m, self, pattern);
  if (pattern?.global && name === 'matchAll') return allMatches(m, self, pattern);
  if (pattern && name === 'match') return patternMethod(m, pattern, 'exec', [self]);
  if (pattern && (name === 'replace' || (name === 'replaceAll' && pattern.global))) {
    return withPrimitives(m, args.slice(1), (rest) => lazily(m, self, name, [constant(pattern), ...rest]));
  }
  return withPrimitives(m, args, (values) => {
    if (values.some((value) => typeOf(value) === 'bigint')) unsupported('a BigInt as an argument');
    const [first = UNDEFINED] = values;
    const pads = /^pad(Start|End)$/.test(name) && first.kind === 'constant' && Number(first.value) <= LONGEST_PADDING;
    if (name === 'localeCompare')
      return m.attempt('number', `${m.of(self)}.${name}(${values.map((value) => m.of(value))})`);
    if (!Object.hasOwn(TOTAL, name) && !pads && name !== 'at') unsupported(`the method ${name}`);
    if (self.kind === 'constant' && values.every(isPrimitiveConstant))
      return folded(m, () => Object(self.value)[name](...values.map(({ value }) => value)));
    const onBytes = self.kind === 'scalar' && self.span && spanMethod(m, self.span, name, values);
    // Space around a JSON text does not change its value.
    if (onBytes) return name === 'trim' ? { ...(onBytes as Scalar), parsed: self.parsed } : onBytes;
    if (TOTAL[name] === 'string' || pads) return lazily(m, self, name, values);
    const expression = `${briefly(m, self)}.${name}(${values.map((value) => m.of(value))})`;
    return name === 'at' ? optionalText(m, expression) : computedFrom(m, [self, ...values], TOTAL[name], expression);
  });
}

function lazily(m: Machine, self: Simple, name: string, args: Simple[]): Scalar {
  const text = scalar('string', m.later(`${m.of(self)}.${name}(${args.map((arg) => m.of(arg))})`), {
    atoms: atomsOf(m, [self, ...args]),
    stemsFrom: entryBehind([self, ...args]),
  });
  if (self.kind !== 'scalar') return text;
  if (name === 'toLowerCase') return { ...text, lowered: self.span };
  const [start, end] = args.map((arg) => (arg.kind === 'constant' && typeof arg.value === 'number' ? arg.value : -1));
  const isPrefix = (name === 'slice' || name === 'substring') && start >= 0 && end >= start;
  return self.iso && isPrefix ? { ...text, atoms: isoPrefixAtoms(self.iso, end) } : text;
}
