import { isPlainDate } from '@threadfold/codec';
import { objectsBehind } from '../guess.ts';
import { ResultsByCode } from '../runtime/results-by-code.ts';
import { inHeap } from './heap.ts';
import { rely } from './library/natives.ts';
import { parsedNumber } from './library/spans.ts';
import type { Machine } from './machine.ts';
import {
  type Atoms,
  constant,
  isInteger,
  isNullish,
  isPrimitiveConstant,
  not,
  type Scalar,
  type Simple,
  scalar,
  typeOf,
  UNDEFINED,
  unsupported,
  type Value,
} from './values.ts';

type Settled = Exclude<Value, { kind: 'choice' }>;

/** A string whose code is longer than this is computed at once, and then referred to by name. */
const LONGEST_LAZY_TEXT = 2000;

/** Lets a double be read as two words. */
export const DOUBLE = new Float64Array(1);
export const DOUBLE_WORDS = new Int32Array(DOUBLE.buffer);

/** Applies `use` to each thing that the value may turn out to be, with its type known. A guessed type is checked first. */
export function eachSettled(m: Machine, value: Value, use: (value: Settled) => Value): Value {
  return m.each(value, (one) => {
    if (one.kind !== 'scalar' || one.type !== 'any') return use(one);
    const { code, guess } = one;
    const present = () => {
      if (!guess?.type) unsupported('a value of no one type');
      m.guardOnce(`typeof ${code} === '${guess.type}'${guess.type === 'object' ? ` && ${code} !== null` : ''}`);
      return use(guess.type === 'object' ? inHeap(m, { kind: 'heap', code, guess }) : scalar(guess.type, code));
    };
    if (!guess?.type || !guess.nullish) return present();
    const none: Value = { kind: 'choice', test: `(${code} === null)`, yes: constant(null), no: UNDEFINED };
    return m.branch(isNullishText(code), () => m.each(none, use), present);
  });
}

const isNullishText = (code: string) => `(${code} === null || ${code} === undefined)`;

export function allSettled(
  m: Machine,
  values: Value[],
  use: (values: Settled[]) => Value,
  done: Settled[] = [],
): Value {
  if (done.length === values.length) return use(done);
  return eachSettled(m, values[done.length], (value) => allSettled(m, values, use, [...done, value]));
}

/** A test for whether the value is truthy, or the answer. */
export function truthOf(m: Machine, value: Value): string | boolean {
  const truth = m.each(value, (one) => {
    if (one.kind === 'constant') return constant(Boolean(one.value));
    if (one.kind !== 'scalar') return constant(true);
    if (one.type === 'boolean') return one;
    const span = one.span ?? one.lowered;
    if (one.words) return m.now('boolean', `(${one.words[0]} | ${one.words[1]}) !== 0`);
    return m.now('boolean', span ? `${span.end} > ${span.start}` : `!!${one.code}`);
  }) as Simple;
  return truth.kind === 'constant' ? Boolean(truth.value) : truth.code;
}

export function nullishnessOf(m: Machine, value: Value): string | boolean {
  return truthOf(
    m,
    m.each(value, (one) =>
      one.kind === 'scalar' && one.type === 'any'
        ? scalar('boolean', isNullishText(one.code))
        : constant(isNullish(one)),
    ),
  );
}

export function booleanOf(test: string | boolean, negated = false): Simple {
  return typeof test === 'boolean' ? constant(test !== negated) : scalar('boolean', negated ? not(test) : test);
}

/** The time of a date, whether the lambdas made it or captured it. */
export function timeOf(m: Machine, value: Value): Simple | undefined {
  if (value.kind === 'date') return m.fieldsOf(value).get('time') as Simple;
  if (value.kind === 'heap' && objectsBehind(value.guess).every(isPlainDate)) {
    m.guardOnce(`${m.reference(isPlainDate)}(${value.code})`);
    return m.attempt('number', `${value.code}.getTime()`);
  }
  if (value.kind !== 'constant' || !isPlainDate(value.value) || Reflect.ownKeys(value.value).length > 0)
    return undefined;
  const time = constant(value.value.getTime());
  m.assumptions.add(`Object.is(${m.of(value)}.getTime(), ${m.of(time)})`);
  return time;
}

/** What arithmetic and `<` take a value for. */
export function primitiveOf(m: Machine, value: Settled): Simple {
  if (value.kind === 'scalar' || isPrimitiveConstant(value)) return value;
  rely(Date.prototype, Symbol.toPrimitive, 'valueOf');
  return timeOf(m, value) ?? unsupported('an object used as a number');
}

/** As unary plus converts. */
export function numberOf(m: Machine, value: Value): Simple {
  return eachSettled(m, value, (one) => {
    const primitive = primitiveOf(m, one);
    if (typeOf(primitive) === 'bigint') return m.giveUp();
    if (primitive.kind === 'constant') return constant(Number(primitive.value));
    if (primitive.type === 'number') return primitive;
    return primitive.span
      ? parsedNumber(m, primitive, 'Number')
      : computedFrom(m, [primitive], 'number', `+${primitive.code}`);
  }) as Simple;
}

/** A BigInt from a column, as the nearest number. */
export function approximationOf({ words, range }: Scalar): Scalar | undefined {
  return words && scalar('number', `(${words[1]} * 4294967296 + (${words[0]} >>> 0))`, { range });
}

/** As a template converts. */
export function textOf(m: Machine, value: Value): Simple {
  const text = eachSettled(m, value, (one) => {
    if (isPrimitiveConstant(one)) return constant(String(one.value));
    if (one.kind !== 'scalar') return unsupported('an object used as a string');
    return one.type === 'string' ? one : scalar('string', m.later(`\`\${${one.code}}\``), { atoms: atomsOf(m, [one]) });
  });
  return oneText(m, text);
}

function oneText(m: Machine, value: Value): Simple {
  if (value.kind !== 'choice') return value as Simple;
  const [yes, no] = [oneText(m, value.yes), oneText(m, value.no)];
  const code = `(${value.test} ? ${m.of(yes)} : ${m.of(no)})`;
  // Both alternatives may contain an earlier string, as in `if (c) s += x`, so the code could double at each step.
  if (code.length > LONGEST_LAZY_TEXT) return m.now('string', code);
  const [ofYes, ofNo] = [atomsOf(m, [yes]), atomsOf(m, [no])];
  const atoms = (into: Atoms) => {
    into.word(`${value.test} ? 1 : 0`);
    m.block(`if (${value.test})`, () => ofYes?.(into));
    m.block('else', () => ofNo?.(into));
  };
  return scalar('string', code, { atoms: ofYes && ofNo && atoms });
}

/** The atoms of a string that is made from just these values, if each has some. */
export function atomsOf(m: Machine, values: Simple[]): Scalar['atoms'] {
  const all = values.map((value): Scalar['atoms'] => {
    if (value.kind === 'constant') return () => {};
    const { type, code, span, coded, words } = value;
    if (span) return (into) => into.span(span);
    if (coded) return (into) => into.coded(coded.dictionary, coded.code);
    if (words) return (into) => void words.map((word) => into.word(word));
    if (type === 'boolean') return (into) => into.word(`${code} ? 1 : 0`);
    if (isInteger(value)) return (into) => into.word(code);
    if (type !== 'number') return value.atoms;
    return (into) => {
      m.write(`${m.reference(DOUBLE)}[0] = ${code};`);
      for (const half of [0, 1]) into.word(`${m.reference(DOUBLE_WORDS)}[${half}]`);
    };
  });
  return all.includes(undefined) ? undefined : (into) => void all.map((atoms) => atoms?.(into));
}

export function concatenated(m: Machine, values: Value[]): Simple {
  const texts = values.map((value) => textOf(m, value)).filter((text) => text.kind !== 'constant' || text.value !== '');
  if (texts.every(isPrimitiveConstant)) return constant(texts.map(({ value }) => value).join(''));
  if (texts.length === 1) return texts[0];
  return scalar('string', m.later(texts.map((text) => m.of(text)).join(' + ')), {
    atoms: atomsOf(m, texts),
    stemsFrom: entryBehind(texts),
  });
}

/** For an expression that gives a string or undefined. */
export function optionalText(m: Machine, expression: string): Value {
  const text = m.now('string', expression);
  return { kind: 'choice', test: `(${text.code} === undefined)`, yes: UNDEFINED, no: text };
}

/** The one entry of a dictionary on which these values depend, if there is one. */
export function entryBehind(values: Simple[]): Scalar['coded'] {
  const entries = values.flatMap((value) => (value.kind === 'scalar' ? [value.coded ?? value.stemsFrom] : []));
  return entries.every((entry) => entry === entries[0]) ? entries[0] : undefined;
}

/** Computes a pure expression of these values; if they stem from one entry of a dictionary, only once for each. */
export function computedFrom(m: Machine, values: Simple[], type: Scalar['type'], expression: string): Scalar {
  const entry = entryBehind(values);
  if (!entry || (type !== 'number' && type !== 'boolean')) return m.now(type, expression);
  const memo = m.once(`${m.reference(new ResultsByCode())}.begin(${entry.dictionary})`);
  const [known, result] = ['known', 'results'].map((name) => `${m.once(`${memo}.${name}`)}[${entry.code}]`);
  m.write(`if (${known} === 0) { ${result} = +(${expression}); ${known} = 1; }`);
  return m.now(type, type === 'number' ? result : `${result} !== 0`);
}
