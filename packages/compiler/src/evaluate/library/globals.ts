import type { AnyFunction } from '@threadfold/closure';
import {
  allSettled,
  approximationOf,
  atomsOf,
  booleanOf,
  computedFrom,
  concatenated,
  eachSettled,
  numberOf,
  textOf,
  truthOf,
} from '../conversions.ts';
import { isTypedArray } from '../heap.ts';
import { arrayOf, copyOf, itemsOf, iterableOf, tupleOf } from '../lists.ts';
import type { Machine } from '../machine.ts';
import { eachShape, entriesOf, getMember, hasMember, setMember } from '../members.ts';
import { folded } from '../operators.ts';
import {
  constant,
  isPrimitiveConstant,
  type Scalar,
  type Simple,
  scalar,
  typeOf,
  UNDEFINED,
  unsupported,
  type Value,
} from '../values.ts';
import { generated } from './arrays.ts';
import { parsedTime } from './dates.ts';
import { isStandard, rely } from './natives.ts';
import { parsedNumber } from './spans.ts';

type Handler = (m: Machine, args: Value[]) => Value;

/** Applies `use` once every argument is known to be a primitive, on which no standard function runs the user's code. */
export function withPrimitives(m: Machine, args: Value[], use: (args: Simple[]) => Value): Value {
  return allSettled(m, args, (values) =>
    values.every((value) => value.kind === 'scalar' || isPrimitiveConstant(value))
      ? use(values)
      : unsupported('an object as an argument'),
  );
}

/** Calls a standard function that has no effect, at once if its arguments are known. */
function pure(
  m: Machine,
  fn: AnyFunction,
  name: string,
  type: Scalar['type'],
  args: Simple[],
  mayThrow = false,
): Value {
  if (args.every(isPrimitiveConstant)) return folded(m, () => fn(...args.map(({ value }) => value)));
  const expression = `${name}(${args.map((arg) => m.of(arg))})`;
  return mayThrow ? m.attempt(type, expression) : computedFrom(m, args, type, expression);
}

const onNumbers = (fn: AnyFunction, name: string, type: Scalar['type'] = 'number'): [AnyFunction, Handler] => [
  fn,
  (m, args) =>
    pure(
      m,
      fn,
      name,
      type,
      args.map((arg) => numberOf(m, arg)),
    ),
];

const onPrimitive = (fn: AnyFunction, name: string, type: Scalar['type'], mayThrow = false): [AnyFunction, Handler] => [
  fn,
  (m, args) => withPrimitives(m, args.slice(0, 1), (values) => pure(m, fn, name, type, values, mayThrow)),
];

function parsing(fn: AnyFunction, name: 'parseFloat' | 'parseInt'): [AnyFunction, Handler] {
  const handle: Handler = (m, [given = UNDEFINED, radix = UNDEFINED]) => {
    const isDecimal =
      name === 'parseFloat' || (radix.kind === 'constant' && (radix.value === undefined || radix.value === 10));
    return withPrimitives(m, [given], ([text]) => {
      const args = name === 'parseFloat' ? [text] : [text, numberOf(m, radix)];
      if (text.kind !== 'scalar' || !text.span || !isDecimal) return pure(m, fn, name, 'number', args);
      return parsedNumber(m, text, name, name === 'parseInt' ? `, ${m.of(args[1])}` : '');
    });
  };
  return [fn, handle];
}

const listing = (fn: AnyFunction, item: (m: Machine, entry: [string, Value]) => Value): [AnyFunction, Handler] => [
  fn,
  (m, [object = UNDEFINED]) =>
    eachShape(m, object, (entries) =>
      arrayOf(
        m,
        entries.map((entry) => item(m, entry)),
      ),
    ),
];

const MATH = Object.getOwnPropertyNames(Math).filter(
  (name) => name !== 'random' && name !== 'sumPrecise' && typeof Reflect.get(Math, name) === 'function',
);

const FUNCTIONS = new Map<AnyFunction, Handler>([
  ...MATH.map((name) => onNumbers(Reflect.get(Math, name), `Math.${name}`)),
  onNumbers(Date.UTC, 'Date.UTC'),
  ...['isNaN', 'isFinite'].map((name) => onNumbers(Reflect.get(globalThis, name), name, 'boolean')),
  ...(['isNaN', 'isFinite', 'isInteger', 'isSafeInteger'] as const).map((name) =>
    onPrimitive(Number[name], `Number.${name}`, 'boolean'),
  ),
  [
    Date.parse,
    (m, [given = UNDEFINED]) =>
      withPrimitives(m, [given], ([text]) =>
        text.kind === 'scalar' ? parsedTime(m, text) : pure(m, Date.parse, 'Date.parse', 'number', [text]),
      ),
  ],
  onPrimitive(BigInt, 'BigInt', 'bigint', true),
  parsing(parseFloat, 'parseFloat'),
  parsing(parseInt, 'parseInt'),
  [Boolean, (m, [value = UNDEFINED]) => booleanOf(truthOf(m, value))],
  [String, (m, [value = constant('')]) => textOf(m, value)],
  [
    Number,
    (m, [value = constant(0)]) =>
      eachSettled(m, value, (one) => {
        if (typeOf(one) !== 'bigint') return numberOf(m, one);
        return (one.kind === 'scalar' && approximationOf(one)) || pure(m, Number, 'Number', 'number', [one as Simple]);
      }),
  ],
  listing(Object.keys, (_, [name]) => constant(name)),
  listing(Object.values, (_, [, value]) => value),
  listing(Object.entries, (m, [name, value]) => tupleOf(m, [constant(name), value])),
  [Object.hasOwn, (m, [object = UNDEFINED, key = UNDEFINED]) => hasMember(m, object, key, true)],
  [Array.isArray, (m, [value = UNDEFINED]) => m.each(value, (one) => isArray(m, one))],
  [Array.from, (m, [source = UNDEFINED, callback]) => eachSettled(m, source, (one) => arrayFrom(m, one, callback))],
  [Date.now, (m) => m.now('number', 'Date.now()')],
  [
    Object.fromEntries,
    (m, [list = UNDEFINED]) => {
      const entries = itemsOf(m, list).map((entry): [string, Value] => {
        const [name, value = UNDEFINED] = itemsOf(m, entry);
        return isPrimitiveConstant(name) ? [String(name.value), value] : unsupported('a computed name');
      });
      return m.make('object', entries);
    },
  ],
  [
    JSON.parse,
    (m, args) => (args.length === 1 ? m.each(args[0], (text) => parsedJson(m, text)) : unsupported('a reviver')),
  ],
  [JSON.stringify, (m, args) => (args.length === 1 ? jsonOf(m, args[0]) : unsupported('options of JSON.stringify'))],
  [
    Object.assign,
    (m, [target = UNDEFINED, ...sources]) => {
      if (target.kind !== 'object') unsupported('this target of Object.assign');
      for (const source of sources)
        for (const [name, value] of entriesOf(m, source)) setMember(m, target, constant(name), value);
      return target;
    },
  ],
]);

function isArray(m: Machine, value: Value): Value {
  if (value.kind === 'constant') return constant(Array.isArray(value.value));
  if (value.kind === 'heap' || (value.kind === 'scalar' && value.type === 'any'))
    return m.attempt('boolean', `Array.isArray(${value.code})`);
  if (value.kind === 'match') return constant(!value.named);
  return constant(value.kind === 'list' ? !isTypedArray(value) : value.kind === 'array' || value.kind === 'sequence');
}

function arrayFrom(m: Machine, source: Value, callback: Value | undefined): Value {
  if (callback && typeOf(callback) !== 'function') unsupported('this callback');
  const mapped = (item: Value, index: Simple) => (callback ? m.call(callback, [item, index]) : item);
  if (source.kind === 'object' && entriesOf(m, source).length === 1)
    return generated(m, getMember(m, source, constant('length')), (index) => mapped(UNDEFINED, index));
  const items = iterableOf(m, source);
  if (!callback) return copyOf(m, items);
  return copyOf(m, { ...items, at: (index) => mapped(items.at(index), index), isDistinct: () => false });
}

function parsedJson(m: Machine, text: Value): Value {
  if (isPrimitiveConstant(text) && typeOf(text) !== 'string') return text.value === null ? text : m.giveUp();
  return (text.kind === 'scalar' && text.parsed?.()) || unsupported('JSON.parse of a computed string');
}

function jsonOf(m: Machine, value: Value): Value {
  if ([Array, String].some(({ prototype }) => 'toJSON' in prototype)) unsupported('an inherited toJSON');
  return eachSettled(m, value, (one) => {
    if (one.kind !== 'array' && one.kind !== 'object') {
      if (!['string', 'number', 'boolean', 'null'].includes(typeOf(one) ?? '')) unsupported('this value as JSON');
      const leaf = one as Simple;
      return scalar('string', m.later(`JSON.stringify(${m.of(leaf)})`), { atoms: atomsOf(m, [leaf]) });
    }
    const isList = one.kind === 'array';
    const parts = entriesOf(m, one).flatMap(([name, part], n) => [
      constant((n > 0 ? ',' : '') + (isList ? '' : `${JSON.stringify(name)}:`)),
      jsonOf(m, part),
    ]);
    return concatenated(m, [constant(isList ? '[' : '{'), ...parts, constant(isList ? ']' : '}')]);
  });
}

export function globalFunction(m: Machine, fn: AnyFunction, args: Value[]): Value | undefined {
  return isStandard(fn, fn.name) ? FUNCTIONS.get(fn)?.(m, args) : undefined;
}

/** Of a number or a BigInt. The arguments must be known, so that it is known now whether they are in range. */
export function numberMethod(m: Machine, self: Simple, name: string, args: Value[]): Value {
  const type = typeOf(self);
  const isKnown =
    type === 'number'
      ? ['toFixed', 'toPrecision', 'toString'].includes(name)
      : type === 'bigint' && name === 'toString';
  if (!isKnown || !args.every(isPrimitiveConstant)) unsupported(`the method ${name}`);
  rely(type === 'number' ? Number.prototype : BigInt.prototype, name);
  const sample = self.kind === 'constant' ? self.value : type === 'number' ? 1 : 1n;
  const result = folded(m, () => Object(sample)[name](...args.map(({ value }) => value)));
  if (self.kind === 'constant') return result;
  return scalar('string', m.later(`(${self.code}).${name}(${args.map((arg) => m.of(arg))})`), {
    atoms: atomsOf(m, [self]),
  });
}
