// Reads the records of a batch from its columns, as symbolic values. Nothing is read or made until a lambda uses it.
import { Mark, type ObjectShape, VECTOR_CLASSES, valueAt, viewOf, wordsOf } from '@threadfold/codec';
import { BufferStorage } from '../evaluate/buffer-storage.ts';
import { checkedIfArray } from '../evaluate/heap.ts';
import { dateAt } from '../evaluate/library/dates.ts';
import { codedText, spanText } from '../evaluate/library/spans.ts';
import { emptyList, indexedOf, pushAll, tupleOf } from '../evaluate/lists.ts';
import type { Machine } from '../evaluate/machine.ts';
import {
  constant,
  type HeapObject,
  type ItemStorage,
  type List,
  type Made,
  type RowReader,
  scalar,
  UNDEFINED,
  unsupported,
  type Value,
} from '../evaluate/values.ts';
import { guessOf } from '../guess.ts';
import { rangeText, type Shape } from './input.ts';
import { NeedsJson } from './parsed-json.ts';

type ShapeOf<Type> = Extract<Shape, { type: Type }>;

/** Record `i` of a batch. */
export function recordIn(m: Machine, shape: Shape): Value {
  return new ColumnReaders(m).of(shape, false)('i');
}

/** Takes the leaves of one or more inputs in order. */
export class ColumnReaders {
  #nextLeaf = 0;

  constructor(private readonly m: Machine) {}

  /** If `isItem`, the column has the items of lists. Those may be read many times, so their objects are read-only. */
  of(shape: Shape, isItem: boolean): RowReader {
    const { m } = this;
    if (shape.type === 'parts') {
      const parts = shape.parts.map((part) => this.of(part, isItem));
      return this.#objects(shape, parts, isItem);
    }
    const leaf = `leaves[${this.#nextLeaf++}]`;
    const cellsOf = (member = '') => {
      const array = m.once(leaf + member);
      return (index: string) => `${array}[${index}]`;
    };
    const reading = (member: string, decode: (cell: string) => Value): RowReader => {
      const cell = cellsOf(member);
      return (index) => decode(cell(index));
    };
    switch (shape.type) {
      case 'range':
      case 'int32Range': {
        const { setup, number } = rangeText(shape.type);
        m.setup.push(setup);
        return () => m.now('number', number, { integer: shape.type === 'int32Range' });
      }
      case 'int32':
      case 'float64':
        return reading('', (cell) => scalar('number', cell, { integer: shape.type === 'int32' }));
      case 'any':
        return reading('', (cell) => checkedIfArray(m, scalar('any', cell, { guess: shape.guess })));
      case 'boolean':
        return reading('.flags', (cell) => scalar('boolean', `(${cell} !== 0)`));
      case 'date': {
        const time = cellsOf('.times');
        return this.#rows((index) => dateAt(m, scalar('number', time(index))) as Made, isItem);
      }
      case 'bigint': {
        const [cell, words] = [cellsOf(), m.once(`${m.reference(wordsOf)}(${leaf})`)];
        return (index) =>
          scalar('bigint', cell(index), { words: [`${words}[2 * ${index}]`, `${words}[2 * ${index} + 1]`] });
      }
      case 'coded': {
        const dictionary = m.once(`${leaf}.dictionary`);
        const [code, parsed] = [cellsOf('.codes'), this.#parsed(shape, isItem)];
        return (index) => ({ ...codedText({ dictionary, code: code(index) }), parsed: () => parsed(index) });
      }
      case 'text': {
        const [column, bounds] = [m.once(leaf), [cellsOf('.starts'), cellsOf('.ends')]];
        m.setup.push(`const ${column}Bytes = ${column}.bytes, ${column}Ascii = ${column}.ascii === true;`);
        m.setup.push(`const ${column}View = ${m.reference(viewOf)}(${column}Bytes);`);
        const parsed = this.#parsed(shape, isItem);
        return (index) => {
          const [start, end] = bounds.map((cell) => (isItem ? cell(index) : m.now('number', cell(index)).code));
          return { ...spanText(m, { column, start, end }), parsed: () => parsed(index) };
        };
      }
      case 'list':
        return this.#lists(shape, leaf, cellsOf('.bounds'), isItem);
      case 'typedArrays':
        return this.#typedArrays(shape, m.once(leaf));
      case 'variants':
        return this.#variants(shape, cellsOf('.tags'), isItem);
      case 'nullable': {
        const [mark, inner] = [cellsOf('.marks'), this.of(shape.inner, isItem)];
        return (index) => {
          const none: Value = shape.hasUndefined
            ? { kind: 'choice', test: `(${mark(index)} === ${Mark.null})`, yes: constant(null), no: UNDEFINED }
            : constant(null);
          return { kind: 'choice', test: `(${mark(index)} !== 0)`, yes: none, no: inner(index) };
        };
      }
    }
  }

  #parsed({ column, json }: ShapeOf<'coded' | 'text'>, isItem: boolean): RowReader {
    const { m } = this;
    const isValid = json && m.once(`leaves[${this.#nextLeaf++}]`);
    const read = json && this.of(json, isItem);
    let calls = 0;
    return (index) => {
      if (json === undefined) throw new NeedsJson(column);
      // Each call must give objects of its own, but real objects in the parsed columns exist only once.
      if (!read || (calls++ > 0 && hasRealObjects(json as Shape))) unsupported('JSON.parse of these strings');
      m.guard(`${isValid}[${index}] !== 0`);
      return read(index);
    };
  }

  #rows(make: (index: string) => Made, isItem: boolean): RowReader {
    const read = (index: string) => {
      const made = make(index);
      if (isItem) this.m.aliased.add(Object.assign(made, { row: { read, index } }));
      return made;
    };
    return read;
  }

  #objects({ names, prototype }: Partial<ObjectShape>, parts: RowReader[], isItem: boolean): RowReader {
    const fieldsAt = (index: string) => parts.map((part, n) => [names?.[n] ?? String(n), part(index)] as const);
    const kind = prototype ? 'instance' : names ? 'object' : 'array';
    return this.#rows((index) => this.m.make(kind, fieldsAt(index), { prototype }), isItem);
  }

  #variants({ shapes, inner }: ShapeOf<'variants'>, tag: (index: string) => string, isItem: boolean): RowReader {
    const { names = [], parts } = inner as ShapeOf<'parts'>;
    const fields = parts.map((part) => this.of(part, isItem));
    // The shapes of a record share its fields, so that code which uses a common field is written only once.
    let latest: { index: string; values: Value[] } | undefined;
    const fieldOf = (name: string): RowReader => {
      const n = names.indexOf(name);
      return (index) => (latest?.index === index ? latest.values[n] : fields[n](index));
    };
    const readers = shapes.map((own) => this.#objects(own, own.names.map(fieldOf), isItem));
    return (index) => {
      latest = { index, values: fields.map((read) => read(index)) };
      const alternatives = readers.map((read) => read(index));
      latest = undefined;
      return alternatives.reduceRight((no, yes, n) => ({ kind: 'choice', test: `(${tag(index)} === ${n})`, yes, no }));
    };
  }

  /** Items are read from the column. The array itself is made only if it has to be passed on as a real value. */
  #typedArrays({ arrayClass, inner }: ShapeOf<'typedArrays'>, column: string): RowReader {
    const { m } = this;
    const readList = this.of(inner, true);
    const guess = guessOf([new VECTOR_CLASSES[arrayClass](1)]);
    return (index) => {
      const list = readList(index) as List;
      const start = m.now('number', list.start).code;
      const heap: HeapObject = { kind: 'heap', code: m.later(`${m.reference(valueAt)}(${column}, ${index})`), guess };
      return m.create<List>({ ...list, start, heap, arrayClass }, m.fieldsOf(list));
    };
  }

  /**
   * A list takes the cheapest form that its lambdas allow: a variable for each number of a vector, or else a view of the
   * column, or a copy in a list buffer if it is changed. The shapes of the list and its items are the allocation sites.
   */
  #lists(shape: ShapeOf<'list'>, name: string, bound: (index: string) => string, isItem: boolean): RowReader {
    const { m } = this;
    const read = this.of(shape.items, true);
    const storage: ItemStorage = { name, read, objects: () => (hasObjects(shape.items) ? 'own' : 'none') };
    return (index) => {
      const start = isItem ? bound(index) : m.now('number', bound(index)).code;
      const { width } = shape;
      if (width && !isItem && !m.bufferedSites.has(shape))
        return tupleOf(
          m,
          Array.from({ length: width }, (_, n) => read(`${start} + ${n}`)),
          shape,
        );
      const length = width
        ? constant(width)
        : scalar('number', `(${bound(`${index} + 1`)} - ${start})`, { integer: true });
      const site = isItem ? undefined : shape.items;
      const list = m.create<List>({ kind: 'list', storage, start, site }, [['length', length]]);
      if (isItem) m.aliased.add(list);
      if (!site || !m.bufferedSites.has(site)) return list;
      const copy = emptyList(m, new BufferStorage(m, m.nextId));
      pushAll(m, copy, indexedOf(m, list));
      return copy;
    };
  }
}

function hasObjects(shape: Shape): boolean {
  if (shape.type === 'nullable') return hasObjects(shape.inner);
  return ['parts', 'variants', 'list', 'date', 'any'].includes(shape.type);
}

function hasRealObjects(shape: Shape): boolean {
  if (shape.type === 'parts') return shape.parts.some(hasRealObjects);
  return shape.type === 'list'
    ? hasRealObjects(shape.items)
    : 'inner' in shape
      ? hasRealObjects(shape.inner)
      : shape.type === 'any';
}
