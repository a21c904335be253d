// Makes real objects and arrays from symbolic values, where a record leaves a compiled loop.
import { instanceMaker, literalText, MAX_SHAPES } from '@threadfold/codec';
import { LONGEST_UNROLLED, MAX_VALUE_DEPTH } from '../evaluate/limits.ts';
import { itemsOf, lengthOfList, tupleOf, writeForEach } from '../evaluate/lists.ts';
import type { Machine } from '../evaluate/machine.ts';
import {
  isMade,
  type List,
  type Made,
  mayBeAbsent,
  needsBuffer,
  not,
  unsupported,
  type Value,
} from '../evaluate/values.ts';
import { sharingOf } from './sharing.ts';

/**
 * The same value in the forms that layouts and columns know. An object whose properties may be missing becomes a choice of
 * shapes, and a list of primitives whose length is known becomes a tuple.
 */
export function normalized(m: Machine, root: Value): Value {
  const results = new Map<Value, Value>();
  const replacing = (original: Made | List, fields: [string, Value][]): Made => {
    const more = original.kind === 'list' ? {} : original;
    const made = m.make(original.kind === 'list' ? 'array' : original.kind, fields, more);
    made.id = original.id;
    if (m.aliased.has(original)) m.aliased.add(made);
    return made;
  };
  // Reading a list's items writes code, which must not run for an alternative that was not taken.
  const convert = (value: Value, depth: number, isCertain: boolean): Value => {
    if (value.kind === 'choice')
      return { ...value, yes: visit(value.yes, depth, false), no: visit(value.no, depth, false) };
    if (value.kind === 'list' && isCertain && isShortAndFlat(m, value))
      return replacing(value, Object.entries(itemsOf(m, value)));
    if (!isMade(value)) return value;
    const before = [...m.possibleFieldsOf(value)];
    const fields = before.map(([name, part]): [string, Value] => [name, visit(part, depth + 1, isCertain)]);
    if (fields.every(([, part], n) => part === before[n][1] && !mayBeAbsent(part))) return value;
    return shapesOf(fields, (present) => replacing(value, present));
  };
  const visit = (value: Value, depth: number, isCertain: boolean): Value => {
    if (depth > MAX_VALUE_DEPTH) unsupported('a value that contains itself');
    const result = results.get(value) ?? convert(value, depth, isCertain);
    const isUnchanged = value.kind === 'choice' && result.kind === 'choice' && sameChoice(value, result);
    results.set(value, isUnchanged ? value : result);
    return results.get(value) as Value;
  };
  return visit(root, 0, true);
}

type Choice = Extract<Value, { kind: 'choice' }>;
const sameChoice = (a: Choice, b: Choice) => a.yes === b.yes && a.no === b.no;

function isShortAndFlat(m: Machine, list: List): boolean {
  if (list.heap || list.storage.objects() !== 'none') return false;
  const length = lengthOfList(m, list);
  return length.kind === 'constant' && Number(length.value) <= LONGEST_UNROLLED;
}

function shapesOf(fields: [string, Value][], make: (present: [string, Value][]) => Made): Value {
  let count = 0;
  const expand = (entries: [string, Value][], outcomes: Record<string, boolean>): Value => {
    const at = entries.findIndex(([, part]) => mayBeAbsent(part));
    if (at < 0) return ++count > MAX_SHAPES ? unsupported('so many optional properties') : make(entries);
    const [name, part] = entries[at];
    if (part.kind !== 'choice') return expand(entries.toSpliced(at, 1), outcomes);
    const given = (holds: boolean) =>
      expand(entries.with(at, [name, holds ? part.yes : part.no]), { ...outcomes, [part.test]: holds });
    if (Object.hasOwn(outcomes, part.test)) return given(outcomes[part.test]);
    return { kind: 'choice', test: part.test, yes: given(true), no: given(false) };
  };
  return expand(fields, {});
}

/** Expressions that make these normalized values real. The loops that fill their arrays are written here. */
export function built(m: Machine, values: Value[]): string[] {
  const { repeated } = sharingOf(m, values);
  const variables = new Map<Made | List, string>();
  const variableOf = (object: Made | List) => {
    if (!variables.has(object)) variables.set(object, m.variable('any'));
    return variables.get(object) as string;
  };
  const textOf = (value: Value, tests: string[]): string => {
    if (value.kind === 'choice') {
      const { test, yes, no } = value;
      return `(${test} ? ${textOf(yes, [...tests, test])} : ${textOf(no, [...tests, not(test)])})`;
    }
    if (value.kind === 'match' || value.kind === 'heap') return value.code;
    if (value.kind === 'sequence')
      return value.calls.length === 0 ? value.array.code : needsBuffer(value.site, 'a split in a record');
    if (value.kind === 'list') return value.heap?.code ?? filled(m, value, variableOf(value), tests);
    if (value.kind === 'scalar' || (value.kind === 'constant' && !(value.value instanceof RegExp))) return m.of(value);
    if (!isMade(value))
      return unsupported(`a ${value.kind === 'collection' ? 'Set or Map' : 'function or pattern'} in a record`);
    const fields = m.fieldsOf(value);
    const parts = [...fields.values()].map((part) => textOf(part, tests));
    const text = makingText(m, value, [...fields.keys()], parts);
    return repeated.has(value) ? `(${variableOf(value)} ??= ${text})` : text;
  };
  return values.map((value) => textOf(value, []));
}

/** Builds values for code that may tell whether two objects are the same one. */
export function builtExactly(m: Machine, values: Value[]): { texts: string[]; isFresh: boolean } {
  const parts = itemsOf(m, normalized(m, tupleOf(m, values)));
  const { preservesIdentity, isFresh } = sharingOf(m, parts);
  return preservesIdentity
    ? { texts: built(m, parts), isFresh }
    : unsupported('an object that several records or lists share');
}

function makingText(m: Machine, { kind, prototype }: Made, names: string[], parts: string[]): string {
  if (kind === 'date') return `new Date(${parts[0]})`;
  if (prototype) return `new ${m.reference(instanceMaker(prototype, names))}(${parts})`;
  return literalText(kind === 'object' ? names : undefined, parts);
}

function filled(m: Machine, list: List, array: string, tests: string[]): string {
  m.block(`if (${[...tests, `${array} === undefined`].join(' && ')})`, () => {
    m.write(`${array} = new Array(${m.of(lengthOfList(m, list))});`);
    writeForEach(m, list, (read, index) => m.write(`${array}[${index}] = ${built(m, [normalized(m, read())])[0]};`));
  });
  return array;
}
