// The methods of arrays. Each is written once, as a loop over `Indexed` items, and is unrolled if the array is short and fixed.
import { types } from 'node:util';
import { concatenated, eachSettled, nullishnessOf, numberOf, truthOf } from '../conversions.ts';
import { isPlainArray, isTypedArray } from '../heap.ts';
import { repeat } from '../iteration.ts';
import { LONGEST_UNROLLED } from '../limits.ts';
import { arrayOf, copyOf, indexedOf, itemAt, iteratorOf, plus, push, pushAll, tupleOf } from '../lists.ts';
import type { Leave, Machine } from '../machine.ts';
import { binary, strictlyEqual } from '../operators.ts';
import { isSame } from '../state.ts';
import {
  constant,
  type Indexed,
  isPrimitiveConstant,
  type Simple,
  typeOf,
  UNDEFINED,
  unsupported,
  type Value,
} from '../values.ts';
import { pop, reverse, sort } from './array-mutators.ts';
import { withPrimitives } from './globals.ts';
import { rely } from './natives.ts';

/** The other methods of a typed array give typed arrays, or are not in its prototype. */
const OF_TYPED_ARRAYS = new Set('at every find findIndex forEach includes indexOf join reduce some'.split(' '));

export function arrayMethod(m: Machine, self: Value, name: string, args: Value[]): Value {
  rely(Array.prototype, name, 'constructor');
  const captured = self.kind === 'constant' ? self.value : undefined;
  const isTyped = types.isTypedArray(captured) || (self.kind === 'list' && isTypedArray(self));
  if (isTyped && !OF_TYPED_ARRAYS.has(name)) unsupported(`the method ${name} of a typed array`);
  if (captured && Object.hasOwn(captured, name)) unsupported('this array');
  if (self.kind === 'list' && self.heap && !self.arrayClass) {
    const standard = (isTyped ? Float64Array : Array).prototype[name as 'at'];
    m.guardOnce(`${self.heap.code}.${name} === ${m.reference(standard)}`);
  }
  const isLong = isPlainArray(captured) && captured.length > LONGEST_UNROLLED;
  if (isLong && (name === 'includes' || name === 'indexOf') && args.length === 1) {
    const type = name === 'includes' ? 'boolean' : 'number';
    return withPrimitives(m, args, ([item]) => m.now(type, `${m.reference(captured)}.${name}(${m.of(item)})`));
  }
  const call = new MethodCall(m, self, args);
  const methods = typeOf(args[0] ?? UNDEFINED) === 'function' ? WITH_CALLBACK : WITHOUT_CALLBACK;
  return Object.hasOwn(methods, name) ? methods[name](call) : unsupported(`the method ${name}`);
}

class MethodCall {
  readonly items: Indexed;

  constructor(
    readonly m: Machine,
    readonly self: Value,
    readonly args: Value[],
  ) {
    this.items = indexedOf(m, self);
  }

  /** Visits the items that the array has now, and gives `otherwise` unless `body` exits. */
  visit(
    body: (item: Value, index: Simple, exit: Leave) => void,
    { otherwise = UNDEFINED as Value, from = 0, isBackwards = false, mayUnroll = true } = {},
  ): Value {
    const { m, items } = this;
    const length = items.length();
    const count = from > 0 ? plus(m, length, -from) : length;
    return repeat(m, { count: () => count, otherwise, mayUnroll: mayUnroll && items.isFixed }, (round, exit) => {
      const forwards = from > 0 ? plus(m, round, from) : round;
      const index = isBackwards ? (binary(m, '-', plus(m, length, -1), forwards) as Simple) : forwards;
      // A callback may have removed the item.
      const now = items.length();
      if (!isSame(now, length) && truthOf(m, binary(m, '<', index, now)) !== true) {
        if (index.kind === 'constant' && now.kind === 'constant') m.giveUp();
        m.guard(`${m.of(index)} < ${m.of(now)}`);
      }
      body(items.at(index), index, exit);
    });
  }

  callback(item: Value, index: Simple, ...before: Value[]): Value {
    return this.m.call(this.args[0], [...before, item, index, this.self]);
  }

  /** Gives `found` of the first item for which the test has this outcome. */
  search(
    test: (item: Value, index: Simple) => Value,
    found: (item: Value, index: Simple) => Value,
    otherwise: Value,
    isBackwards = false,
  ): Value {
    const { m } = this;
    return this.visit((item, index, exit) => m.leaveIf(truthOf(m, test(item, index)), () => exit(found(item, index))), {
      otherwise,
      isBackwards,
    });
  }

  /** A new array, to which `add` adds for each item. */
  collect(add: (result: Value, item: Value, index: Simple) => void): Value {
    const result = arrayOf(this.m, [], !this.items.isFixed);
    this.visit((item, index) => add(result, item, index), { mayUnroll: result.kind === 'array' });
    return result;
  }

  /** The first item is the start if there is none. */
  fold(start: Value | undefined, next: (total: Value, item: Value, index: Simple) => Value): Value {
    const { m, items } = this;
    const total = m.cell(false);
    if (!start) m.leaveIf(truthOf(m, strictlyEqual(m, items.length(), constant(0))), () => m.giveUp());
    m.assign(total, start ?? items.at(constant(0)));
    this.visit((item, index) => m.assign(total, next(m.read(total), item, index)), { from: start ? 0 : 1 });
    return m.read(total);
  }

  /** An argument that is an index, where a negative one counts from the end. It is clamped to the array. */
  bound(n: number, fallback: Simple): Simple {
    const { m } = this;
    const [given = UNDEFINED, length] = [this.args[n], this.items.length()];
    if (typeOf(given) === 'undefined') return fallback;
    const index = typeOf(given) === 'number' ? (given as Simple) : unsupported('this index');
    if (index.kind === 'constant' && length.kind === 'constant')
      return constant(Array.from({ length: Number(length.value) }).slice(0, index.value as number).length);
    const [whole, size] = [m.now('number', `Math.trunc(${m.of(index)}) || 0`).code, m.of(length)];
    const clamped = `${whole} < 0 ? Math.max(0, ${size} + ${whole}) : Math.min(${size}, ${whole})`;
    return m.now('number', `(${clamped}) | 0`, { integer: true });
  }
}

type Methods = Record<string, (call: MethodCall) => Value>;

const [TRUE, FALSE, NOT_FOUND] = [constant(true), constant(false), constant(-1)];
const itself = (item: Value) => item;
const itsIndex = (_: Value, index: Simple) => index;

const finding = (found: (item: Value, index: Simple) => Value, otherwise: Value, isBackwards = false) => {
  return (call: MethodCall) => call.search((item, index) => call.callback(item, index), found, otherwise, isBackwards);
};

const WITH_CALLBACK: Methods = {
  forEach: (call) => call.visit((item, index) => call.callback(item, index)),
  map: (call) => call.collect((result, item, index) => push(call.m, result, call.callback(item, index))),
  filter: (call) =>
    call.collect((result, item, index) => {
      const keep = () => {
        push(call.m, result, item, call.items.isDistinct());
        return UNDEFINED;
      };
      call.m.branch(truthOf(call.m, call.callback(item, index)), keep, () => UNDEFINED);
    }),
  flatMap: (call) => call.collect((result, item, index) => spread(call.m, result, call.callback(item, index))),
  reduce: (call) => call.fold(call.args[1], (total, item, index) => call.callback(item, index, total)),
  some: finding(() => TRUE, FALSE),
  every: (call) =>
    call.search(
      (item, index) =>
        call.m.branch(
          truthOf(call.m, call.callback(item, index)),
          () => FALSE,
          () => TRUE,
        ),
      () => FALSE,
      TRUE,
    ),
  find: finding(itself, UNDEFINED),
  findIndex: finding(itsIndex, NOT_FOUND),
  findLast: finding(itself, UNDEFINED, true),
  findLastIndex: finding(itsIndex, NOT_FOUND, true),
  sort: ({ m, self, args }) => sort(m, self, args[0]),
  toSorted: ({ m, items, args }) => sort(m, copyOf(m, items), args[0]),
};

const WITHOUT_CALLBACK: Methods = {
  includes: (call) =>
    call.search(
      (item) => sameValueZero(call.m, item, soleArgument(call)),
      () => TRUE,
      FALSE,
    ),
  indexOf: (call) => call.search((item) => strictlyEqual(call.m, item, soleArgument(call)), itsIndex, NOT_FOUND),
  lastIndexOf: (call) =>
    call.search((item) => strictlyEqual(call.m, item, soleArgument(call)), itsIndex, NOT_FOUND, true),
  at({ m, items, args: [given = UNDEFINED] }) {
    const index = numberOf(m, given);
    if (index.kind === 'scalar') {
      const whole = m.now('number', `Math.trunc(${index.code}) || 0`).code;
      return itemAt(m, items, m.now('number', `${whole} < 0 ? ${whole} + ${m.of(items.length())} : ${whole}`));
    }
    const whole = Math.trunc(index.value as number) || 0;
    if (Math.abs(whole) > 2 ** 30) unsupported('this index');
    const position = whole < 0 ? plus(m, items.length(), whole) : constant(whole);
    return position.kind === 'constant' && Number(position.value) < 0 ? UNDEFINED : itemAt(m, items, position);
  },
  slice(call) {
    const { m, items } = call;
    const [from, to] = [call.bound(0, constant(0)), call.bound(1, items.length())];
    const length = binary(m, '-', to, from) as Simple;
    const isFixed = items.isFixed && from.kind === 'constant' && to.kind === 'constant';
    return copyOf(m, { ...items, length: () => length, at: (index) => items.at(plus(m, from, index)), isFixed });
  },
  concat({ m, items, args }) {
    const result = copyOf(m, items);
    for (const arg of args) spread(m, result, arg);
    return result;
  },
  flat: (call) =>
    call.args.length > 0 ? unsupported('a depth') : call.collect((result, item) => spread(call.m, result, item)),
  join(call) {
    const { m, args } = call;
    const [given = UNDEFINED] = args;
    if (!isPrimitiveConstant(given)) unsupported('this separator');
    const separator = constant(given.value === undefined ? ',' : given.value);
    const either = (test: string | boolean, value: Value) =>
      m.branch(
        test,
        () => constant(''),
        () => m.each(value, itself),
      );
    return call.fold(constant(''), (text, item, index) => {
      const isFirst = truthOf(m, strictlyEqual(m, index, constant(0)));
      return concatenated(m, [text, either(isFirst, separator), either(nullishnessOf(m, item), item)]);
    });
  },
  keys: ({ m, items }) => iteratorOf(m, { ...items, at: (index) => index }),
  values: ({ m, items }) => iteratorOf(m, items),
  entries: ({ m, items }) => iteratorOf(m, { ...items, at: (index) => tupleOf(m, [index, items.at(index)]) }),
  push({ m, self, items, args }) {
    for (const item of args) push(m, self, item);
    return items.length();
  },
  pop: ({ m, self }) => pop(m, self),
  reverse: ({ m, self }) => reverse(m, self),
  toReversed: ({ m, items }) => reverse(m, copyOf(m, items)),
  sort: ({ m, self, args }) => sort(m, self, args[0]),
  toSorted: ({ m, items, args }) => sort(m, copyOf(m, items), args[0]),
};

function soleArgument({ args }: MethodCall): Value {
  return args.length === 1 ? args[0] : unsupported('a search from an index');
}

/** As `includes` compares, for which NaN equals itself. */
function sameValueZero(m: Machine, a: Value, b: Value): Value {
  const mayBeNaN = (value: Value) =>
    value.kind === 'constant' ? Number.isNaN(value.value) : [undefined, 'number'].includes(typeOf(value));
  if (!mayBeNaN(a) || !mayBeNaN(b)) return strictlyEqual(m, a, b);
  const differsFromItself = (value: Value) => binary(m, '!==', value, value);
  const areNaN = () =>
    m.branch(
      truthOf(m, differsFromItself(a)),
      () => differsFromItself(b),
      () => FALSE,
    );
  return m.branch(truthOf(m, strictlyEqual(m, a, b)), () => TRUE, areNaN);
}

/** Adds the items of an array, or any other value itself. */
function spread(m: Machine, result: Value, value: Value): void {
  eachSettled(m, value, (one) => {
    const isArray = ['array', 'list', 'sequence'].includes(one.kind) && !(one.kind === 'list' && isTypedArray(one));
    if (isArray || (one.kind === 'constant' && isPlainArray(one.value))) pushAll(m, result, indexedOf(m, one));
    else if (one.kind === 'scalar' || one.kind === 'object' || one.kind === 'date' || isPrimitiveConstant(one))
      push(m, result, one);
    else unsupported('flattening this value');
    return UNDEFINED;
  });
}

/** `Array.from`, and `new Array(length).fill(item)`. */
export function generated(m: Machine, length: Value, itemAtIndex: (index: Simple) => Value): Value {
  const count = eachSettled(m, length, (one) =>
    typeOf(one) === 'number' ? one : unsupported('this length'),
  ) as Simple;
  if (count.kind === 'scalar') m.guard(`(${count.code} >>> 0) === ${count.code}`);
  else if (Number(count.value) >>> 0 !== count.value) m.giveUp();
  const isFixed = count.kind === 'constant' && Number(count.value) <= LONGEST_UNROLLED;
  return copyOf(m, { length: () => count, at: itemAtIndex, isFixed, isDistinct: () => false });
}
