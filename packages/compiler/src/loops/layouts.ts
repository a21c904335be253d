// Converts between a symbolic value and the leaves of a layout, which is how keys and packed accumulators are stored.
import { isPlainObject } from '@threadfold/closure';
import { isPlainDate, type Layout, type Leaf, MAX_COLUMN_DEPTH, sameLayout } from '@threadfold/codec';
import { eachSettled } from '../evaluate/conversions.ts';
import { isPlainArray } from '../evaluate/heap.ts';
import { dateAt } from '../evaluate/library/dates.ts';
import { tupleOf } from '../evaluate/lists.ts';
import type { Machine } from '../evaluate/machine.ts';
import { entriesOf } from '../evaluate/members.ts';
import {
  alternativesOf,
  constant,
  isMade,
  isNullish,
  isPrimitiveConstant,
  type Made,
  type Simple,
  typeOf,
  unsupported,
  type Value,
} from '../evaluate/values.ts';

const MOST_LEAVES = 64;

/** The one layout of a value, if it has one. A leaf may also be null or undefined. */
export function layoutOf(m: Machine, value: Value, depth = 0): Layout | undefined {
  const layouts = alternativesOf(value).flatMap((one): (Layout | undefined)[] => {
    if (isNullish(one)) return [];
    if (one.kind === 'date') return ['date'];
    if (one.kind === 'scalar' && one.type === 'any')
      return [one.guess?.type === 'object' ? undefined : one.guess?.type];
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

/** A value's leaves in order, where a date's is its time. It bails out on a record that has another layout. */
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
    ? tupleOf(
        m,
        entries.map(([, item]) => item),
      )
    : m.make('object', entries);
}

const isPrimitive = (value: Value) =>
  value.kind === 'scalar' ? value.guess?.type !== 'object' : isPrimitiveConstant(value);

/** A copy that shares no object with the value, which must have none twice. */
export function cloned(m: Machine, value: Value, seen = new Set<Made>()): Value {
  if (value.kind === 'choice')
    return { ...value, yes: cloned(m, value.yes, new Set(seen)), no: cloned(m, value.no, new Set(seen)) };
  if (!isMade(value)) return isPrimitive(value) ? value : unsupported('this accumulator');
  if (seen.has(value) && value.kind !== 'date') unsupported('an accumulator that has one object twice');
  seen.add(value);
  return m.make(
    value.kind,
    [...m.fieldsOf(value)].map(([name, part]) => [name, cloned(m, part, seen)]),
    { prototype: value.prototype },
  );
}
