// How a symbolic value is stored at run time, when it is carried around a loop or is an item of a list.
//
// A representation is a tagged union of cases, and each case needs a few slots. Nothing is allocated: an object is stored
// as its fields, a string from a column as its code or its byte range, and a row of an input list as its index.
//
//   null | { id: number, name: string }     has the slots     [tag, id, name]
//
// Storing an object copies its fields, while JavaScript still sees one object. A write would reach only one of the
// copies, so both the original and what is loaded become read-only (`Machine.aliased`).
import type { Guess } from '../guess.ts';
import { codedText, spanText } from './library/spans.ts';
import type { Machine } from './machine.ts';
import {
  alternativesOf,
  constant,
  type ItemStorage,
  isInteger,
  isMade,
  isNullish,
  isPrimitiveConstant,
  type List,
  type Made,
  needsBuffer,
  type RowReader,
  type Scalar,
  type Simple,
  scalar,
  typeOf,
  UNDEFINED,
  unsupported,
  type Value,
} from './values.ts';

export type Representation = readonly Case[];
export type SlotType = 'number' | 'any';

/** Cases with equal keys can be merged into one. */
type Case = { key: string } & (
  | { kind: 'constant'; value: unknown }
  | { kind: 'scalar'; type: Scalar['type']; integer?: boolean; guess?: Guess }
  | { kind: 'span'; column: string }
  | { kind: 'coded'; dictionary: string }
  | { kind: 'row'; read: RowReader }
  | { kind: 'list'; storage: ItemStorage }
  | { kind: 'made'; of: Made['kind']; prototype?: object; names: string[]; fields: Representation[] }
);

const MOST_CASES = 8;
const MOST_OBJECTS = 32;

/** With `keepsIntegers` off, all numbers get one case, so that a fraction may follow an integer. */
export function representationOf(m: Machine, value: Value, keepsIntegers: boolean, seen = new Set()): Representation {
  const cases = alternativesOf(value).map((one): Representation => {
    const found = caseOf(m, one);
    if (found.kind === 'scalar') return [{ ...found, integer: keepsIntegers && isInteger(one) }];
    if (found.kind !== 'made') return [found];
    if (seen.has(one) || seen.size > MOST_OBJECTS) unsupported('an object that holds another one twice');
    const inner = value.kind === 'choice' ? new Set(seen).add(one) : seen.add(one);
    const parts = [...m.fieldsOf(one as Made).values()];
    return [{ ...found, fields: parts.map((part) => representationOf(m, part, keepsIntegers, inner)) }];
  });
  return cases.reduce(widened);
}

/** The case of a value that is not a choice, without the representations of its fields. */
function caseOf(m: Machine, value: Value): Case {
  if (value.kind === 'constant' && (isNullish(value) || !isPrimitiveConstant(value)))
    return { kind: 'constant', key: m.reference(value.value), value: value.value };
  if (value.kind === 'heap' || (value.kind === 'list' && value.heap)) {
    const { guess } = value.kind === 'heap' ? value : (value.heap as NonNullable<List['heap']>);
    return { kind: 'scalar', key: 'any object', type: 'any', guess };
  }
  if (value.kind === 'scalar' || value.kind === 'constant') {
    const { span, coded, guess } = value as Partial<Scalar>;
    if (span) return { kind: 'span', key: `span ${span.column}`, column: span.column };
    if (coded) return { kind: 'coded', key: `coded ${coded.dictionary}`, dictionary: coded.dictionary };
    const type = (typeOf(value) ?? 'any') as Scalar['type'];
    return { kind: 'scalar', key: guess ? `${type} ${guess.type}${guess.nullish ? '?' : ''}` : type, type, guess };
  }
  if (value.kind === 'list') return { kind: 'list', key: `list ${value.storage.name}`, storage: value.storage };
  if (value.kind === 'sequence') needsBuffer(value.site, 'a split that is stored');
  if (!isMade(value)) unsupported(`a ${value.kind} that is stored in a list or changes in a loop`);
  if (value.row) return { kind: 'row', key: `row ${m.reference(value.row.read)}`, read: value.row.read };
  const [{ kind, prototype }, names] = [value, [...m.fieldsOf(value).keys()]];
  const key = `${kind} ${prototype ? m.reference(prototype) : ''} ${JSON.stringify(names)}`;
  return { kind: 'made', key, of: kind, prototype, names, fields: [] };
}

/** A representation for the values of both. It is `a` itself if that suffices. */
export function widened(a: Representation, b: Representation): Representation {
  const merged = a.map((own): Case => {
    const other = b.find(({ key }) => key === own.key);
    if (own.kind === 'scalar' && other?.kind === 'scalar')
      return own.integer && !other.integer ? { ...own, integer: false } : own;
    if (own.kind !== 'made' || other?.kind !== 'made') return own;
    const fields = own.fields.map((field, n) => widened(field, other.fields[n]));
    return fields.every((field, n) => field === own.fields[n]) ? own : { ...own, fields };
  });
  const added = b.filter(({ key }) => !a.some((own) => own.key === key));
  if (a.length + added.length > MOST_CASES) unsupported('a variable or a list with values of so many types');
  return added.length === 0 && merged.every((one, n) => one === a[n]) ? a : [...merged, ...added];
}

/** Whether `a` can store every value of `b`. */
export function covers(a: Representation, b: Representation): boolean {
  return widened(a, b) === a;
}

export function slotsOf(representation: Representation): SlotType[] {
  return [...(representation.length > 1 ? (['number'] as const) : []), ...representation.flatMap(slotsOfCase)];
}

function slotsOfCase(one: Case): SlotType[] {
  switch (one.kind) {
    case 'constant':
      return [];
    case 'scalar':
      return [one.type === 'number' || one.type === 'boolean' ? 'number' : 'any'];
    case 'span':
    case 'list':
      return ['number', 'number'];
    case 'made':
      return one.fields.flatMap(slotsOf);
    default:
      return ['number'];
  }
}

export function hasObjects(representation: Representation): boolean {
  return representation.some((one) =>
    one.kind === 'scalar' ? one.type === 'any' : ['row', 'list', 'made'].includes(one.kind),
  );
}

/** Deals out slots to parts, in order. */
function divided<Part>(slots: string[], parts: readonly Part[], slotsOfPart: (part: Part) => SlotType[]): string[][] {
  const rest = [...slots];
  return parts.map((part) => rest.splice(0, slotsOfPart(part).length));
}

/** Writes the assignments that store a value in these slots. */
export function store(m: Machine, representation: Representation, value: Value, slots: string[]): void {
  const isUnion = representation.length > 1;
  const slotsByCase = divided(slots.slice(isUnion ? 1 : 0), representation, slotsOfCase);
  m.each(value, (one) => {
    const { key } = caseOf(m, one);
    const tag = representation.findIndex((each) => each.key === key);
    if (isUnion) m.write(`${slots[0]} = ${tag};`);
    storeCase(m, representation[tag], one, slotsByCase[tag]);
    return UNDEFINED;
  });
}

function storeCase(m: Machine, one: Case, value: Value, slots: string[]): void {
  const assign = (...codes: string[]) => m.write(codes.map((code, n) => `${slots[n]} = ${code};`).join(' '));
  if (one.kind === 'made') {
    const [fields, slotsByField] = [m.fieldsOf(value as Made), divided(slots, one.fields, slotsOf)];
    m.aliased.add(value as Made);
    for (const [n, name] of one.names.entries()) store(m, one.fields[n], fields.get(name) as Value, slotsByField[n]);
  } else if (value.kind === 'list' && !value.heap) {
    const length = m.of(m.fieldsOf(value).get('length') as Simple);
    m.aliased.add(value);
    value.storage.keep?.(`${value.start} + ${length}`);
    assign(value.start, length);
  } else if (value.kind === 'list') assign(value.heap?.code as string);
  else if (value.kind === 'heap') assign(value.code);
  else if (isMade(value)) assign(value.row?.index as string);
  else if (value.kind === 'scalar' && value.span) assign(value.span.start, value.span.end);
  else if (value.kind === 'scalar' && value.coded) assign(value.coded.code);
  // A string that grows in a loop may become longer than V8 allows, and the user's lambda has to throw that error.
  else if (value.kind === 'scalar' && value.type === 'string') assign(m.attempt('string', value.code).code);
  else if (one.kind === 'scalar') assign(`${m.of(value as Simple)}${one.type === 'boolean' ? ' ? 1 : 0' : ''}`);
}

/** The value in these slots, which must be variables that keep their values while it is in use. */
export function load(m: Machine, representation: Representation, slots: string[]): Value {
  const slotsByCase = divided(slots.slice(representation.length > 1 ? 1 : 0), representation, slotsOfCase);
  return representation
    .map((one, tag) => loadCase(m, one, slotsByCase[tag]))
    .reduceRight((no, yes, tag) => ({ kind: 'choice', test: `(${slots[0]} === ${tag})`, yes, no }));
}

function loadCase(m: Machine, one: Case, slots: string[]): Value {
  const [first, second] = slots.map((slot) => `(${slot} | 0)`);
  const aliased = <T extends Made | List>(object: T) => {
    m.aliased.add(object);
    return object;
  };
  switch (one.kind) {
    case 'constant':
      return constant(one.value);
    case 'scalar':
      if (one.type === 'boolean') return scalar('boolean', `(${slots[0]} !== 0)`);
      return scalar(one.type, slots[0], { integer: one.integer, guess: one.guess });
    case 'span':
      return spanText(m, { column: one.column, start: first, end: second });
    case 'coded':
      return codedText({ dictionary: one.dictionary, code: first });
    case 'row':
      return one.read(first);
    case 'list': {
      const length = scalar('number', second, { integer: true });
      return aliased(m.create<List>({ kind: 'list', storage: one.storage, start: first }, [['length', length]]));
    }
    case 'made': {
      const slotsByField = divided(slots, one.fields, slotsOf);
      const fields = one.names.map((name, n) => [name, load(m, one.fields[n], slotsByField[n])] as const);
      return aliased(m.make(one.of, fields, { prototype: one.prototype }));
    }
  }
}
