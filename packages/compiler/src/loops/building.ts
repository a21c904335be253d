import { isPlainObject } from '@threadfold/closure';
import { isPlainDate, type Layout, type Leaf, literalText, MAX_COLUMN_DEPTH, sameLayout } from '@threadfold/codec';
import { eachSettled } from '../evaluate/conversions.ts';
import { dateAt } from '../evaluate/library/dates.ts';
import { type Machine, unsupported } from '../evaluate/machine.ts';
import { arrayOf, entriesOf, isPlainArray } from '../evaluate/members.ts';
import {
  alternativesOf,
  constant,
  isMade,
  isNullish,
  isPrimitiveConstant,
  type Made,
  type Simple,
  typeOf,
  type Value,
} from '../evaluate/values.ts';

// Between what the compiler knows of a value and the forms in which it is kept: real, or as the leaves of a layout.

const MAX_VALUE_DEPTH = 24;
const MOST_LEAVES = 64;

/**
 * Expressions that make these values real. `isFresh` tells that they share no object with each other or with anything
 * else, and `isTree` that they have none of their own twice. Objects for which `mayShare` is false must not be built, since every item of an inner loop would get a new one.
 */
export function built(
  m: Machine,
  values: Value[],
  mayShare: (made: Made) => boolean,
): { texts: string[]; isFresh: boolean; isTree: boolean } {
  const uses = new Map<object, number>();
  let isFresh = true;
  const count = (value: Value, depth: number): void => {
    if (depth > MAX_VALUE_DEPTH) unsupported('a value that contains itself');
    for (const one of new Set(alternativesOf(value))) {
      const identity = one.kind === 'sequence' && one.calls.length === 0 ? one.array : one;
      uses.set(identity, (uses.get(identity) ?? 0) + 1);
      if (isMade(one) && !mayShare(one)) unsupported('an object that several records share');
      if (isMade(one)) for (const part of m.fieldsOf(one).values()) count(part, depth + 1);
      else if (!['string', 'number', 'boolean', 'bigint', 'undefined', 'null'].includes(typeOf(one) ?? ''))
        isFresh = false;
    }
  };
  for (const value of values) count(value, 0);

  const shared = new Map<Made, string>();
  const textOf = (value: Value): string => {
    if (value.kind === 'choice') return `(${value.test} ? ${textOf(value.yes)} : ${textOf(value.no)})`;
    if (value.kind === 'match') return value.code;
    if (value.kind === 'sequence' && value.calls.length === 0) return value.array.code;
    if (value.kind === 'scalar' || (value.kind === 'constant' && !(value.value instanceof RegExp))) return m.of(value);
    if (!isMade(value)) return unsupported('a function or a pattern in a record');
    const fields = m.fieldsOf(value);
    const parts = [...fields.values()].map(textOf);
    const text =
      value.kind === 'date'
        ? `new Date(${parts[0]})`
        : literalText(value.kind === 'object' ? [...fields.keys()] : undefined, parts);
    if (uses.get(value) === 1) return text;
    isFresh = false;
    shared.set(value, shared.get(value) ?? m.later(text));
    return shared.get(value) as string;
  };
  const texts = values.map(textOf);
  return { texts, isFresh, isTree: shared.size === 0 };
}

/** The one layout of a value, if it has one. A leaf may also be null or undefined. */
export function layoutOf(m: Machine, value: Value, depth = 0): Layout | undefined {
  const layouts = alternativesOf(value).flatMap((one): (Layout | undefined)[] => {
    if (isNullish(one)) return [];
    if (one.kind === 'date') return ['date'];
    if (one.kind === 'scalar' && one.type === 'any') return [one.guess?.type];
    if (one.kind === 'scalar' || isPrimitiveConstant(one)) return [typeOf(one) as Leaf];
    if ((one.kind !== 'object' && one.kind !== 'array') || depth > MAX_COLUMN_DEPTH) return [undefined];
    const entries = entriesOf(m, one);
    const parts = entries.map(([, part]) => layoutOf(m, part, depth + 1));
    const names = one.kind === 'object' ? entries.map(([name]) => name) : undefined;
    return [
      parts.length > 0 && parts.length <= MOST_LEAVES && parts.every((part) => part !== undefined)
        ? { names, parts }
        : undefined,
    ];
  });
  return layouts.every((layout) => sameLayout(layout, layouts[0])) ? layouts[0] : undefined;
}

/** A value's leaves in order, where a date's is its time. It gives up on a record that has another layout. */
export function leavesIn(m: Machine, value: Value, layout: Layout, nullable: boolean): Value[] {
  if (typeof layout === 'string') {
    return [
      eachSettled(m, value, (one) => {
        if (nullable && isNullish(one)) return one;
        if (layout === 'date') return one.kind === 'date' ? (m.fieldsOf(one).get('time') as Simple) : m.giveUp();
        return typeOf(one) === layout ? one : m.giveUp();
      }),
    ];
  }
  const names = layout.names ?? layout.parts.map((_, n) => String(n));
  return layout.parts.flatMap((part, n) => {
    const field = m.each(value, (one) => {
      const entries = one.kind === (layout.names ? 'object' : 'array') ? entriesOf(m, one) : [];
      return JSON.stringify(entries.map(([name]) => name)) === JSON.stringify(names) ? entries[n][1] : m.giveUp();
    });
    return leavesIn(m, field, part, nullable);
  });
}

/** A value of this layout, from its leaves in order. */
export function fromLeaves(m: Machine, layout: Layout, next: (leaf: Leaf) => Value): Value {
  if (typeof layout === 'string') return next(layout);
  const parts = layout.parts.map((part, n) => [layout.names?.[n] ?? String(n), fromLeaves(m, part, next)] as const);
  return m.make(layout.names ? 'object' : 'array', parts);
}

/** A copy of plain data that the loop can change. */
export function thawed(m: Machine, data: unknown, seen = new Set<unknown>()): Value {
  if (Object(data) !== data) return constant(data);
  if (seen.has(data) || seen.add(data).size > MOST_LEAVES) unsupported('this zero');
  if (isPlainDate(data)) return dateAt(m, constant(data.getTime()));
  const isArray = isPlainArray(data);
  const fields =
    isArray || isPlainObject(data) ? Object.entries(Object.getOwnPropertyDescriptors(data)) : unsupported('this zero');
  const entries = fields
    .slice(0, isArray ? -1 : undefined)
    .map(
      ([name, own]) =>
        [name, 'value' in own && own.enumerable ? thawed(m, own.value, seen) : unsupported('this zero')] as const,
    );
  if (
    Object.getOwnPropertySymbols(data).length > 0 ||
    (isArray && (entries.length !== data.length || fields.at(-1)?.[0] !== 'length'))
  )
    unsupported('this zero');
  return isArray
    ? arrayOf(
        m,
        entries.map(([, item]) => item),
      )
    : m.make('object', entries);
}

/** A copy that shares no object with the value, which must have none twice. */
export function cloned(m: Machine, value: Value, seen = new Set<Made>()): Value {
  if (value.kind === 'choice')
    return { ...value, yes: cloned(m, value.yes, new Set(seen)), no: cloned(m, value.no, new Set(seen)) };
  if (!isMade(value))
    return value.kind === 'scalar' ? value : isPrimitiveConstant(value) ? value : unsupported('this accumulator');
  if (seen.has(value) && value.kind !== 'date') unsupported('an accumulator that has one object twice');
  seen.add(value);
  return m.make(
    value.kind,
    [...m.fieldsOf(value)].map(([name, part]) => [name, cloned(m, part, seen)]),
  );
}
