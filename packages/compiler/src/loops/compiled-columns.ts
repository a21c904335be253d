import {
  type Demand,
  Dictionary,
  isPrunable,
  MAX_COLUMN_DEPTH,
  MAX_SHAPES,
  Mark,
  shapeKey,
  WHOLE,
  WIDEST_TUPLE,
} from '@threadfold/codec';
import { indexedOf, itemsOf, withSampleItem, writeForEach } from '../evaluate/lists.ts';
import type { Machine } from '../evaluate/machine.ts';
import { entriesOf } from '../evaluate/members.ts';
import {
  alternativesOf,
  isInteger,
  isNullish,
  type List,
  type Made,
  needsBuffer,
  type Scalar,
  type Simple,
  typeOf,
  UNDEFINED,
  type Value,
} from '../evaluate/values.ts';
import { StringOutput } from '../runtime/string-output.ts';
import { built, normalized } from './building.ts';
import { memoized } from './compiled-keys.ts';

/** The most records that a compiled loop gathers before it hands them on. */
export const MOST_GATHERED = 1 << 14;

/** The most items that the lists of one column hold. The loop hands them on when that is half full. */
const MOST_ITEMS = 1 << 16;

/** The rows of some columns: records, or the items of lists. */
interface Rows {
  /** The variable that says where the next row goes. */
  index: string;
  /** An expression for their number, when the columns are handed on. */
  count: string;
  capacity: number;
  /** Whether objects of several shapes and instances may become a column of variants. */
  mayVary: boolean;
}

/** Where one part of the rows goes. A row that is left half written by a bail-out is overwritten by the next. */
interface ColumnWriter {
  /** Without a value, it writes one that can be read but means nothing. */
  put(value: Value | undefined): void;
  /** An expression for the column. */
  column: string;
}

/** Writes a normalized record into typed columns, and gives an expression for those. */
export function putInColumns(m: Machine, record: Value, mayVary: boolean): string {
  const rows = { index: 'gathered', count: 'held', capacity: MOST_GATHERED, mayVary };
  const writer = writerFor(m, alternativesOf(record), 0, rows);
  writer.put(record);
  return writer.column;
}

/** Just the demanded parts. Objects of several shapes get one, in which what they lack is undefined. */
export function demandedOf(m: Machine, value: Value, demand: Demand): Value {
  const alternatives = alternativesOf(value);
  const isTuple = alternatives.length === 1 && value.kind === 'array';
  if (!isPrunable(demand) || demand.presence || !(isTuple || alternatives.every(({ kind }) => kind === 'object')))
    return value;
  const names = isTuple ? [...m.fieldsOf(value).keys()] : [...demand.fields.keys()];
  if (names.length === 0 || names.some((name) => name in Object.prototype)) return value;
  const partOf = (name: string) => {
    const part = m.each(value, (one) => m.fieldsOf(one as Made).get(name) ?? UNDEFINED);
    return [name, demandedOf(m, part, demand.fields.get(name) ?? WHOLE)] as const;
  };
  return m.make(isTuple ? 'array' : 'object', names.map(partOf));
}

function putComputedString(m: Machine, output: string, index: string, text: Scalar | undefined): void {
  const code = m.variable('number');
  if (text?.atoms) {
    const { atoms } = text;
    const begin = (width: number, dictionaries: string[]) => `${output}.begin(${[width, ...dictionaries]});`;
    const memo = m.once(`${output}.memo`);
    m.write(`${code} = -1;`);
    m.block(`if (${output}.encodes)`, () =>
      memoized(m, atoms, { memo, code, begin }, () => m.write(`${code} = ${output}.codeOf(${text.code});`)),
    );
    m.write(
      `if (${code} < 0) { ${output}.putOther(${index}, size.weighed(${text.code})); if (size.limit === 1) room = 1; }`,
    );
  }
  m.write(`${output}.codes[${index}] = ${code};`);
}

function writerFor(m: Machine, alternatives: Value[], depth: number, rows: Rows): ColumnWriter {
  const { index, count, capacity } = rows;
  const array = (View: new (length: number) => unknown, width = 1) => m.reference(new View(width * capacity));
  const leaf = (column: string, put: (one: Value | undefined) => string): ColumnWriter => ({
    column,
    put: (value) => each(m, value, (one) => m.write(put(one))),
  });
  const [first] = alternatives;
  const all = (test: (one: Scalar) => unknown) => alternatives.every((one) => one.kind === 'scalar' && test(one));
  const allOf = (type: string) => alternatives.every((one) => typeOf(one) === type);

  const present = alternatives.filter((one) => !isNullish(one));
  if (present.length > 0 && present.length < alternatives.length) {
    const [marks, inner] = [array(Uint8Array), writerFor(m, present, depth, rows)];
    const put = (one: Value | undefined) => {
      const isNone = one === undefined || isNullish(one);
      m.write(
        `${marks}[${index}] = ${!isNone ? Mark.present : one && typeOf(one) === 'undefined' ? Mark.undefined : Mark.null};`,
      );
      inner.put(isNone ? undefined : one);
    };
    return {
      column: `{ type: 'nullable', marks: ${marks}, inner: ${inner.column} }`,
      put: (value) => each(m, value, put),
    };
  }
  if (allOf('number')) {
    const numbers = array(alternatives.every(isInteger) ? Int32Array : Float64Array);
    return leaf(numbers, (one) => `${numbers}[${index}] = ${one ? m.of(one as Simple) : 0};`);
  }
  if (allOf('boolean')) {
    const flags = array(Uint8Array);
    return leaf(
      `{ type: 'boolean', flags: ${flags} }`,
      (one) => `${flags}[${index}] = ${one ? `${m.of(one as Simple)} ? 1 : 0` : 0};`,
    );
  }
  if (alternatives.every(({ kind }) => kind === 'date')) {
    const times = array(Float64Array);
    const timeOf = (date: Value) => m.of(m.fieldsOf(date as Made).get('time') as Simple);
    return leaf(`{ type: 'date', times: ${times} }`, (one) => `${times}[${index}] = ${one ? timeOf(one) : 0};`);
  }
  if (all((one) => one.words)) {
    const words = array(Int32Array, 2);
    const put = (one: Value | undefined) =>
      [0, 1].map((half) => `${words}[2 * ${index} + ${half}] = ${(one as Scalar)?.words?.[half] ?? 0};`).join(' ');
    return leaf(m.once(`new BigInt64Array(${words}.buffer)`), put);
  }
  const dictionary = new Dictionary();
  const codeOf = (one: Value) =>
    one.kind === 'constant' && typeof one.value === 'string' ? dictionary.codeOfString(one.value) : -1;
  if (alternatives.every((one) => codeOf(one) >= 0)) {
    const codes = array(Int32Array);
    const column = `{ type: 'coded', codes: ${codes}, dictionary: ${m.reference(dictionary)} }`;
    return leaf(column, (one) => `${codes}[${index}] = ${one ? codeOf(one) : 0};`);
  }
  const { coded, span } = first as Scalar;
  if (coded && all((one) => one.coded?.dictionary === coded.dictionary)) {
    const codes = array(Int32Array);
    const column = `{ type: 'coded', codes: ${codes}, dictionary: ${coded.dictionary} }`;
    return leaf(column, (one) => `${codes}[${index}] = ${(one as Scalar)?.coded?.code ?? 0};`);
  }
  if (span && all((one) => one.span?.column === span.column)) {
    const [starts, ends] = [array(Int32Array), array(Int32Array)];
    const put = (one: Value | undefined) => {
      const { start = 0, end = 0 } = (one as Scalar)?.span ?? {};
      return `${starts}[${index}] = ${start}; ${ends}[${index}] = ${end};`;
    };
    return leaf(`{ ...${span.column}, starts: ${starts}, ends: ${ends} }`, put);
  }
  const [only, other] = new Set(alternatives);
  if (only?.kind === 'scalar' && only.type === 'string' && only.atoms && !other) {
    const output = m.reference(new StringOutput(capacity));
    return {
      column: `${output}.take(${count})`,
      put: (value) => each(m, value, (one) => putComputedString(m, output, index, one as Scalar | undefined)),
    };
  }

  const { arrayClass } = first as List;
  const areTyped = arrayClass && rows.mayVary && alternatives.every((one) => (one as List).arrayClass === arrayClass);
  const numbers = areTyped && listWriter(m, alternatives, depth, rows);
  if (numbers)
    return { ...numbers, column: `{ type: 'typedArrays', arrayClass: '${arrayClass}', inner: ${numbers.column} }` };

  const lists = depth < MAX_COLUMN_DEPTH && areLists(m, alternatives) && listWriter(m, alternatives, depth, rows);
  if (lists) return lists;

  const structs = depth < MAX_COLUMN_DEPTH && structWriter(m, alternatives, depth, rows);
  if (structs) return structs;

  const values = m.once('[]');
  const filler = allOf('string') ? "''" : '0';
  return leaf(`${values}.splice(0, ${count})`, (one) =>
    one
      ? `${values}[${index}] = size.weighed(${built(m, [one])[0]}); if (size.limit === 1) room = 1;`
      : `${values}[${index}] = ${filler};`,
  );
}

function each(m: Machine, value: Value | undefined, put: (one: Value | undefined) => void): void {
  if (!value) put(undefined);
  else {
    m.each(value, (one) => {
      put(one);
      return UNDEFINED;
    });
  }
}

/** For tuples of one length, or objects of a few shapes and classes. */
function structWriter(m: Machine, alternatives: Value[], depth: number, rows: Rows): ColumnWriter | undefined {
  const areTuples = alternatives.every((one) => one.kind === 'array' && m.fieldsOf(one).size > 0);
  const isObject = ({ kind }: Value) => kind === 'object' || (kind === 'instance' && rows.mayVary);
  if (!areTuples && !alternatives.every(isObject)) return undefined;
  const shapeOf = (one: Value) => ({
    names: entriesOf(m, one).map(([name]) => name),
    prototype: (one as Made).prototype,
  });
  const shapes = new Map(alternatives.map(shapeOf).map((shape) => [shapeKey(shape), shape]));
  const isVariants = shapes.size > 1 || alternatives[0].kind === 'instance';
  if (isVariants && (areTuples || !rows.mayVary || shapes.size > MAX_SHAPES)) return undefined;

  const entries = alternatives.flatMap((one) => entriesOf(m, one));
  const names = [...new Set(entries.map(([name]) => name))];
  const valuesOf = (name: string) => entries.flatMap(([own, value]) => (own === name ? alternativesOf(value) : []));
  const parts = names.map((name) => writerFor(m, valuesOf(name), depth + 1, rows));
  const tags = isVariants && m.reference(new Uint8Array(rows.capacity));
  const put = (one: Value | undefined) => {
    const fields = new Map(one ? entriesOf(m, one) : []);
    if (tags) m.write(`${tags}[${rows.index}] = ${one ? [...shapes.keys()].indexOf(shapeKey(shapeOf(one))) : 0};`);
    for (const [n, part] of parts.entries()) part.put(fields.get(names[n]));
  };
  const inner = `{ type: 'parts', names: ${areTuples ? 'undefined' : m.reference(names)}, parts: [${parts.map(({ column }) => column)}] }`;
  return {
    column: tags
      ? `{ type: 'variants', tags: ${tags}, shapes: ${m.reference([...shapes.values()])}, inner: ${inner} }`
      : inner,
    put: (value) => each(m, value, put),
  };
}

function areLists(m: Machine, alternatives: Value[]): boolean {
  for (const one of alternatives) if (one.kind === 'sequence' && one.cuts) needsBuffer(one.site, 'a split in a record');
  if (!alternatives.every((one) => one.kind === 'array' || (one.kind === 'list' && !one.heap))) return false;
  const lengths = new Set(alternatives.map((one) => (one.kind === 'array' ? m.fieldsOf(one).size : Infinity)));
  const [length] = lengths;
  const isVector = (one: Value) => itemsOf(m, one).every((item) => typeOf(item) === 'number');
  return lengths.size > 1 || length === Infinity || (length > WIDEST_TUPLE && alternatives.every(isVector));
}

/** Undefined if the lists are always empty. */
function listWriter(m: Machine, alternatives: Value[], depth: number, rows: Rows): ColumnWriter | undefined {
  const [bounds, index] = [m.reference(new Int32Array(rows.capacity + 1)), m.name('item')];
  const itemRows = { ...rows, index, count: `${bounds}[${rows.count}]`, capacity: MOST_ITEMS };
  const writerFrom = ([first, ...rest]: Value[], samples: Value[]): ColumnWriter | undefined => {
    if (!first)
      return samples.length > 0 ? writerFor(m, samples.flatMap(alternativesOf), depth + 1, itemRows) : undefined;
    if (first.kind !== 'list') return writerFrom(rest, [...samples, ...itemsOf(m, first)]);
    return (
      withSampleItem(m, first, (item) => writerFrom(rest, [...samples, normalized(m, item)])) ??
      writerFrom(rest, samples)
    );
  };
  const items = writerFrom(alternatives, []);
  if (!items) return undefined;
  const putItem = (item: Value) => {
    items.put(item);
    m.write(`${index}++;`);
  };
  const put = (list: Value | undefined) =>
    m.block('', () => {
      m.write(`let ${index} = ${bounds}[${rows.index}];`);
      if (list) m.guard(`${index} + ${m.of(indexedOf(m, list).length())} <= ${MOST_ITEMS}`);
      if (list?.kind === 'list') writeForEach(m, list, (read) => putItem(normalized(m, read())));
      else if (list) for (const item of itemsOf(m, list)) putItem(item);
      m.write(`${bounds}[${rows.index} + 1] = ${index}; if (${index} > ${MOST_ITEMS / 2}) room = 1;`);
    });
  return { column: `{ type: 'list', bounds: ${bounds}, items: ${items.column} }`, put: (value) => each(m, value, put) };
}
