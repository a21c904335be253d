import {
  allSettled,
  approximationOf,
  booleanOf,
  computedFrom,
  concatenated,
  eachSettled,
  nullishnessOf,
  numberOf,
  primitiveOf,
  truthOf,
} from './conversions.ts';
import { spanEquals, spanOrder } from './library/spans.ts';
import type { Machine } from './machine.ts';
import { hasMember } from './members.ts';
import {
  type Constant,
  constant,
  isInteger,
  isMade,
  isNullish,
  isPrimitiveConstant,
  type Range,
  type Simple,
  scalar,
  textConstant,
  typeOf,
  UNDEFINED,
  unsupported,
  type Value,
} from './values.ts';

type Fold = (a: number, b: number) => unknown;

const ARITHMETIC: Record<string, Fold> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '%': (a, b) => a % b,
  '**': (a, b) => a ** b,
  '>>>': (a, b) => a >>> b,
};
const BITWISE: Record<string, Fold> = {
  '|': (a, b) => a | b,
  '&': (a, b) => a & b,
  '^': (a, b) => a ^ b,
  '<<': (a, b) => a << b,
  '>>': (a, b) => a >> b,
};
const ORDERS: Record<string, Fold> = {
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
};

/** Computes now what depends on nothing. What would throw is left to the plain lambda. */
export function folded(m: Machine, compute: () => unknown): Constant {
  let result: unknown;
  try {
    result = compute();
  } catch {
    m.giveUp();
  }
  return constant(result);
}

export function unary(m: Machine, operator: string, value: Value): Value {
  if (operator === '!') return booleanOf(truthOf(m, value), true);
  if (operator === 'void') return UNDEFINED;
  if (operator === '+') return numberOf(m, value);
  if (operator === 'typeof') {
    return m.each(value, (one) =>
      one.kind === 'scalar' && one.type === 'any'
        ? m.now('string', `typeof ${one.code}`)
        : constant(typeOf(one)?.replace('null', 'object')),
    );
  }
  return eachSettled(m, value, (one) => {
    const operand = typeOf(one) === 'bigint' ? (one as Simple) : numberOf(m, one);
    if (operand.kind === 'constant')
      return constant(operator === '-' ? -(operand.value as number) : ~(operand.value as number));
    return m.now(operand.type, `${operator}(${operand.code})`);
  });
}

export function binary(m: Machine, operator: string, left: Value, right: Value): Value {
  if (/^[=!]==?$/.test(operator)) {
    const equal = operator.length === 3 ? strictlyEqual(m, left, right) : looselyEqual(m, left, right);
    return booleanOf(truthOf(m, equal), operator[0] === '!');
  }
  if (operator in ORDERS)
    return allSettled(m, [left, right], ([a, b]) => ordered(m, operator, primitiveOf(m, a), primitiveOf(m, b)));
  if (operator === 'in') return hasMember(m, right, left, false);
  if (operator === 'instanceof') return m.each(left, (one) => isInstanceOf(m, one, right));
  if (!(operator in ARITHMETIC || operator in BITWISE)) unsupported(`the operator ${operator}`);
  if (operator === '+' && (typeOf(left) === 'string' || typeOf(right) === 'string'))
    return concatenated(m, [left, right]);
  return allSettled(m, [left, right], ([a, b]) => {
    if (operator === '+' && (typeOf(a) === 'string' || typeOf(b) === 'string')) return concatenated(m, [a, b]);
    if (operator === '+' && (typeOf(a) === 'object' || typeOf(b) === 'object')) unsupported('a sum of objects');
    return computed(m, operator, primitiveOf(m, a), primitiveOf(m, b));
  });
}

function isInstanceOf(m: Machine, value: Value, maker: Value): Value {
  const known = maker.kind === 'constant' && typeof maker.value === 'function' ? maker.value : undefined;
  if (!known?.prototype || known[Symbol.hasInstance] !== Function.prototype[Symbol.hasInstance])
    unsupported('instanceof with this class');
  const real = realCodeOf(m, value);
  if (real !== undefined) return m.attempt('boolean', `${real} instanceof ${m.reference(known)}`);
  const standard = { object: Object, array: Array, list: Array, date: Date }[value.kind as string];
  const prototype = value.kind === 'instance' ? value.prototype : (standard?.prototype ?? unsupported('instanceof'));
  return constant(Object.create(prototype as object) instanceof known);
}

/** An expression for a value that exists at run time as it is. */
function realCodeOf(m: Machine, value: Value): string | undefined {
  if (value.kind === 'scalar' || value.kind === 'constant') return m.of(value);
  return value.kind === 'heap' ? value.code : value.kind === 'list' ? value.heap?.code : undefined;
}

function computed(m: Machine, operator: string, a: Simple, b: Simple): Value {
  const fold = ARITHMETIC[operator] ?? BITWISE[operator];
  if (a.kind === 'constant' && b.kind === 'constant')
    return folded(m, () => fold(a.value as number, b.value as number));
  if (typeOf(a) === 'bigint' || typeOf(b) === 'bigint') return m.attempt('bigint', `${m.of(a)} ${operator} ${m.of(b)}`);
  if (
    operator === '+' &&
    a.kind === 'scalar' &&
    a.place &&
    b.kind === 'constant' &&
    a.place.skips !== undefined &&
    b.value === a.place.skips
  ) {
    const { span, byte, found, skips } = a.place;
    return scalar('number', `(${a.code} + ${skips})`, { place: { span, found, byte: `(${byte} + ${skips})` } });
  }
  const [x, y] = [numberOf(m, a), numberOf(m, b)];
  // V8 computes a square as this product, but only after a call of its general power function.
  if (operator === '**' && y.kind === 'constant' && y.value === 2) return m.now('number', `${m.of(x)} * ${m.of(x)}`);
  return m.now('number', `${m.of(x)} ${operator} ${m.of(y)}`, { integer: operator in BITWISE });
}

/** A column's BigInt compares with a safe integer just as its nearest number does. */
function withoutBigInts(a: Simple, b: Simple): [Simple, Simple] | undefined {
  const isSafe = (value: Simple) =>
    isInteger(value) ||
    (value.kind === 'constant' && typeof value.value !== 'string' && Math.abs(Number(value.value)) < 2 ** 53);
  const asNumber = (value: Simple, other: Simple) =>
    value.kind === 'constant'
      ? constant(Number(value.value))
      : value.type === 'number'
        ? value
        : isSafe(other)
          ? approximationOf(value)
          : undefined;
  const [x, y] = [asNumber(a, b), asNumber(b, a)];
  return x && y && (isSafe(a) || isSafe(b)) ? [x, y] : undefined;
}

function ordered(m: Machine, operator: string, left: Simple, right: Simple): Value {
  if (left.kind === 'constant' && right.kind === 'constant')
    return constant(ORDERS[operator](left.value as number, right.value as number));
  let [a, b] = [left, right];
  if (typeOf(a) === 'bigint' || typeOf(b) === 'bigint') [a, b] = withoutBigInts(a, b) ?? [a, b];
  else if (typeOf(a) !== 'string' || typeOf(b) !== 'string') [a, b] = [numberOf(m, a), numberOf(m, b)];
  const [x, y] = rangesOf(m, a, b) ?? [];
  if (x && y) {
    const corners = [
      ORDERS[operator](x.min as number, y.max as number),
      ORDERS[operator](x.max as number, y.min as number),
    ];
    if (corners[0] === corners[1] && (!corners[0] || !(x.nan || y.nan))) return constant(corners[0]);
  }
  const order = spanOrder(m, a, b);
  if (order) return m.now('boolean', `${order} ${operator} 0`);
  return computedFrom(m, [a, b], 'boolean', `${m.of(a)} ${operator} ${m.of(b)}`);
}

/** A file orders strings by their bytes, which agrees with JavaScript if one of the two is ASCII. */
function rangesOf(m: Machine, a: Simple, b: Simple): [Range, Range] | undefined {
  const rangeOf = (value: Simple): Range | undefined => {
    if (value.kind === 'scalar') return value.range;
    const known = value.value;
    const isOrdered =
      typeof known === 'string' ? /^[ -~]*$/.test(known) : typeof known === 'number' && !Number.isNaN(known);
    return isOrdered ? { min: known as number, max: known as number, nan: false } : undefined;
  };
  const [x, y] = [rangeOf(a), rangeOf(b)];
  const type = typeOf(a);
  if (!x || !y || type !== typeOf(b) || type === 'bigint' || (type === 'string' && a.kind === b.kind)) return undefined;
  m.usedRanges = true;
  return [x, y];
}

export function strictlyEqual(m: Machine, left: Value, right: Value): Value {
  return m.each(left, (a) =>
    m.each(right, (b) => {
      if (a.kind === 'constant' && b.kind === 'constant') return constant(a.value === b.value);
      const [x, y] = [typeOf(a), typeOf(b)];
      if (x && y && x !== y) return constant(false);
      const isSimple = (value: Value): value is Simple => value.kind === 'scalar' || value.kind === 'constant';
      if (isSimple(a) && isSimple(b)) return a.kind === 'constant' ? simplyEqual(m, b, a) : simplyEqual(m, a, b);
      return isSameObject(m, a, b);
    }),
  );
}

function isSameObject(m: Machine, a: Value, b: Value): Value {
  if (a === b && (isMade(a) || a.kind === 'list')) return constant(true);
  const [x, y] = [realCodeOf(m, a), realCodeOf(m, b)];
  if (x !== undefined && y !== undefined) return m.now('boolean', `${x} === ${y}`);
  if (isMade(a) && isMade(b) && a.row && a.row.read === b.row?.read)
    return m.now('boolean', `${a.row.index} === ${b.row.index}`);
  // Packing an accumulator, or storing an object in a list, does not keep which objects were one.
  return unsupported('the identity of objects');
}

function simplyEqual(m: Machine, left: Simple, right: Simple): Value {
  const [a, b] = (typeOf(left) === 'bigint' && typeOf(right) === 'bigint' && withoutBigInts(left, right)) || [
    left,
    right,
  ];
  const [x, y] = rangesOf(m, a, b) ?? [];
  if (x && y && (x.max < y.min || x.min > y.max)) return constant(false);
  const text = textConstant(b);
  if (a.kind === 'scalar' && text?.isWellFormed()) {
    if (a.span) return spanEquals(m, a.span, text);
    if (a.coded)
      return m.now('boolean', `${a.coded.code} === ${m.once(`${a.coded.dictionary}.codeOfString(${m.of(b)}, false)`)}`);
    if (a.lowered && text === '') return booleanOf(truthOf(m, a), true);
  }
  const order = spanOrder(m, a, b);
  if (order) return m.now('boolean', `${order} === 0`);
  return computedFrom(m, [a, b], 'boolean', `${m.of(a)} === ${m.of(b)}`);
}

function looselyEqual(m: Machine, left: Value, right: Value): Value {
  if (isNullish(left) || isNullish(right)) return booleanOf(nullishnessOf(m, isNullish(left) ? right : left));
  return allSettled(m, [left, right], ([a, b]) => {
    if (isNullish(a) || isNullish(b)) return constant(isNullish(a) && isNullish(b));
    if (typeOf(a) === typeOf(b)) return strictlyEqual(m, a, b);
    const isPrimitive = (value: Value): value is Simple => value.kind === 'scalar' || isPrimitiveConstant(value);
    return isPrimitive(a) && isPrimitive(b)
      ? m.now('boolean', `${m.of(a)} == ${m.of(b)}`)
      : unsupported('an object compared loosely');
  });
}
