// One node in the tree of values that the JSON kernel (assembly/json.ts) reads. The kernel writes each row's tag, byte
// range and number into the node's arrays, and the node makes a typed column of those.
//
// The kernel leaves a list, or an object that is wanted whole, as source text. The node then learns their shape from a
// few of them, and has the kernel pass over them a second time. Whatever fits no shape goes to JSON.parse.
import {
  type Column,
  type Demand,
  defineOwn,
  MAX_SHAPES,
  type ObjectShape,
  ofAnyItem,
  structOf,
  valuesOf,
  WHOLE,
} from '@threadfold/codec';
import { CodeCache } from '../kernels/code-cache.ts';
import { StringReader } from '../kernels/string-reader.ts';
import type { Workspace } from '../kernels/workspace.ts';
import { OPEN_BRACKET } from './scanner.ts';
import { type Exactly, ExampleShape, opens, suitsKernel } from './shapes.ts';

// These numbers and the order of a node's words are those of assembly/json-columns.ts.
export const Tag = {
  missing: 0,
  null: 1,
  false: 2,
  true: 3,
  number: 4,
  string: 5,
  object: 6,
  source: 7,
  escapedString: 8,
};
const NODE_WORDS = 12;
/** The word that is 0 if only some fields of the objects are wanted, 1 if all are, and `HAS_GAPS` once one has lacked some. */
const IS_EXACT = 10;
const HAS_GAPS = 2;
/** The word that is set if the kernel has left NaN for a number that it could not convert exactly. */
const HAS_HARD_NUMBERS = 11;

/** The kernel recurses, so deeper values are left to JSON.parse. */
export const DEEPEST = 64;
/** A batch whose lists have more items than this, in one column, leaves them to JSON.parse. */
const MOST_ITEMS = 1 << 19;
/** Each node that a second pass adds has arrays of its own, so no more are added once the reader has this much memory. */
const MOST_WORKSPACE_BYTES = 48 << 20;
/** After so many batches whose values did not fit, the second pass is no longer tried. */
const MOST_FAILURES = 8;
const NONE = (1 << Tag.missing) | (1 << Tag.null);
const STRINGS = (1 << Tag.string) | (1 << Tag.escapedString);

export interface Text {
  bytes: Buffer;
  ascii: boolean;
}

interface Room {
  workspace: Workspace;
  /** How many columns share the memory for dictionaries. */
  columns: number;
  /** The most rows. */
  capacity: number;
}

/** The node for the objects, or for the items of the lists, that another node has as source text. */
interface SecondPass {
  examples: ExampleShape;
  node: WantedValue;
  /** Where each list starts among the items. Undefined for objects. */
  bounds: Int32Array | undefined;
}

export class WantedValue {
  readonly tags: Uint8Array;
  readonly #children: WantedValue[];
  readonly #names: string[];
  readonly #marks: Uint8Array;
  readonly #starts: Int32Array;
  readonly #ends: Int32Array;
  readonly #numbers: Float64Array;
  readonly #integers: Int32Array;
  readonly #strings: StringReader;
  readonly #cache: CodeCache;
  /** The tags met so far, as bits. A column that once had nulls stays nullable, so that its type is the same in every batch. */
  #met = 0;
  /** For the same reason, this stays false once it is. */
  #areIntegers = true;
  /** The shapes of the objects so far, and the properties of each as bits. */
  #shapes: ObjectShape[] = [];
  readonly #shapeBits: number[] = [];
  #secondPass: SecondPass | 'failed' | undefined;
  #failures = 0;

  static root(demand: Demand, room: Room): WantedValue {
    const root = new WantedValue('', demand, room.workspace.array(Int32Array, NODE_WORDS), room);
    root.clear(room.capacity);
    return root;
  }

  private constructor(
    name: string,
    private readonly demand: Demand,
    private readonly words: Int32Array,
    private readonly room: Room,
  ) {
    const { workspace, capacity } = room;
    const fields = opens(demand) ? [...demand.fields] : [];
    const nodes = workspace.array(Int32Array, NODE_WORDS * fields.length);
    const nameBytes = workspace.bytes(Buffer.byteLength(name));
    nameBytes.write(name);
    this.#names = fields.map(([key]) => key);
    this.#children = fields.map(([key, part], n) => new WantedValue(key, part, nodes.subarray(NODE_WORDS * n), room));
    this.tags = workspace.array(Uint8Array, capacity);
    this.#starts = workspace.array(Int32Array, capacity);
    this.#ends = workspace.array(Int32Array, capacity);
    this.#numbers = workspace.array(Float64Array, capacity);
    this.#marks = workspace.array(Uint8Array, capacity);
    this.#integers = workspace.array(Int32Array, capacity);
    this.#strings = new StringReader(room.columns);
    this.#cache = new CodeCache(workspace);
    const arrays = [nodes, this.tags, this.#starts, this.#ends, this.#numbers, this.#marks, this.#integers];
    words.set([
      ...[nameBytes.byteOffset, nameBytes.length, opens(demand) ? fields.length : -1],
      ...arrays.map(({ byteOffset }) => byteOffset),
      ...[Number(opens(demand) && (demand as Partial<Exactly>).isExact === true), 0],
    ]);
  }

  get address(): number {
    return this.words.byteOffset;
  }

  get capacity(): number {
    return this.room.capacity;
  }

  /** Makes the first rows ready for the kernel again. Columns that were made from them stay valid. */
  clear(rows: number): void {
    this.room.workspace.kernels.clearJson(this.address, Math.min(rows, this.capacity));
  }

  /** For the root of a line, whose rows are all objects. */
  records(rows: number, text: Text): Column {
    this.tags.fill(Tag.object, 0, rows);
    return this.#objects(rows, text);
  }

  /** If `ignoresMissing`, the rows that lack this value are never read, so they do not make the column nullable. */
  column(rows: number, text: Text, ignoresMissing: boolean): Column {
    const seen = ignoresMissing ? ~(1 << Tag.missing) : -1;
    const present = this.room.workspace.kernels.surveyJson(this.address, rows) & seen;
    this.#met = (present & ~NONE ? this.#met & NONE : this.#met) | present;
    const inner = this.#typed(this.#met & ~NONE, rows, text);
    if (!inner) return this.#mixed(rows, text);
    return this.#met & NONE ? { type: 'nullable', marks: this.#marks, inner } : inner;
  }

  #objects(rows: number, text: Text): Column {
    const isExact = this.words[IS_EXACT] !== 0;
    const parts = this.#children.map((child) => child.column(rows, text, isExact));
    const inner = structOf(this.#names, parts);
    if (this.words[IS_EXACT] !== HAS_GAPS) return inner;
    const tags = this.#shapeTags(rows);
    return tags ? { type: 'variants', tags, shapes: this.#shapes, inner } : this.#unevenObjects(parts, rows);
  }

  /** Undefined if the objects have too many shapes. */
  #shapeTags(rows: number): Uint8Array | undefined {
    if (this.#children.length > 32) return undefined;
    const [bits, shapeTags, known] = [new Int32Array(rows), new Uint8Array(rows), this.#shapeBits];
    for (const [n, { tags }] of this.#children.entries()) addBitWherePresent(bits, tags, 1 << n);
    for (let row = 0; row < rows; row++) {
      let tag = this.tags[row] === Tag.object ? known.indexOf(bits[row]) : 0;
      if (tag < 0 && known.length === MAX_SHAPES) return undefined;
      if (tag < 0) {
        tag = known.push(bits[row]) - 1;
        this.#shapes = [...this.#shapes, { names: this.#names.filter((_, n) => bits[row] & (1 << n)) }];
      }
      shapeTags[row] = tag;
    }
    return known.length > 0 ? shapeTags : undefined;
  }

  #unevenObjects(parts: Column[], rows: number): unknown[] {
    const objects = Array.from({ length: rows }, () => ({}));
    for (const [n, { tags }] of this.#children.entries()) {
      const [name, values] = [this.#names[n], valuesOf(parts[n], rows)];
      for (let row = 0; row < rows; row++) if (tags[row] !== Tag.missing) defineOwn(objects[row], name, values[row]);
    }
    return objects;
  }

  /** Undefined if the values are of several types. `kinds` has the bits of their tags. */
  #typed(kinds: number, rows: number, text: Text): Column | undefined {
    const [{ tags }, starts, ends, numbers] = [this, this.#starts, this.#ends, this.#numbers];
    if (kinds === 1 << Tag.object) return this.#objects(rows, text);
    if (kinds === 1 << Tag.source) return this.#sources(rows, text);
    if ((kinds & ~(1 << Tag.number)) === 0) {
      if (this.words[HAS_HARD_NUMBERS])
        for (let i = nextNaN(numbers, 0, rows); i < rows; i = nextNaN(numbers, i + 1, rows))
          numbers[i] = this.#parsed(i, text) as number;
      this.#areIntegers &&= this.room.workspace.kernels.narrowJson(this.address, rows) !== 0;
      return this.#areIntegers ? this.#integers : numbers;
    }
    if ((kinds & ~STRINGS) === 0) {
      const made = new Map<number, string>();
      for (let i = 0; kinds & (1 << Tag.escapedString) && i < rows; i++)
        if (tags[i] === Tag.escapedString) made.set(i, this.#parsed(i, text) as string);
      return this.#strings.read({ type: 'text', ...text, starts, ends }, rows, made, this.#cache);
    }
    if ((kinds & ~((1 << Tag.false) | (1 << Tag.true))) !== 0) return undefined;
    const flags = new Uint8Array(rows);
    for (let i = 0; i < rows; i++) flags[i] = tags[i] === Tag.true ? 1 : 0;
    return { type: 'boolean', flags };
  }

  /** Undefined unless the values are all lists or all objects, and fit one shape. */
  #sources(rows: number, text: Text): Column | undefined {
    const { kernels } = this.room.workspace;
    const first = this.tags.subarray(0, rows).indexOf(Tag.source);
    if (first >= 0) this.#secondPass ??= this.#firstSecondPass(first, rows, text);
    while (typeof this.#secondPass === 'object') {
      const { examples, node, bounds } = this.#secondPass;
      const count = bounds
        ? kernels.parseJsonLists(this.address, rows, bounds.byteOffset, node.address, node.capacity)
        : kernels.parseJsonObjects(this.address, rows, node.address);
      const misfit = count < 0 ? kernels.nextJsonLine() : node.#firstUnparsed(count, bounds);
      if (misfit >= 0) {
        if (!examples.add(this.#examplesIn(misfit, text, bounds !== undefined))) return this.#failed(node);
        this.#secondPass = this.#passFor(examples, bounds, node.capacity);
      } else if (count > node.capacity) {
        if (4 * node.capacity > MOST_ITEMS) return this.#failed(node);
        this.#secondPass = this.#passFor(examples, bounds, 4 * node.capacity);
      } else {
        const column = node.column(count, text, !bounds);
        node.clear(count);
        return bounds ? { type: 'list', bounds, items: column } : column;
      }
    }
    return undefined;
  }

  #failed(node: WantedValue): undefined {
    node.clear(node.capacity);
    if (++this.#failures === MOST_FAILURES) this.#secondPass = 'failed';
  }

  /** The first object that the second pass has left as source text, or -1. Another pass over it would recurse for ever. */
  #firstUnparsed(rows: number, bounds: Int32Array | undefined): number {
    return bounds ? -1 : this.tags.subarray(0, rows).indexOf(Tag.source);
  }

  #firstSecondPass(row: number, rows: number, text: Text): SecondPass | 'failed' {
    const areLists = text.bytes[this.#starts[row]] === OPEN_BRACKET;
    const examples = new ExampleShape();
    examples.add(this.#examplesIn(row, text, areLists));
    const bounds = areLists ? this.room.workspace.array(Int32Array, this.capacity + 1) : undefined;
    return this.#passFor(examples, bounds, Math.max(rows, this.capacity));
  }

  #examplesIn(row: number, text: Text, areLists: boolean): unknown[] {
    const value = this.#parsed(row, text);
    return Array.isArray(value) !== areLists ? [] : areLists ? (value as unknown[]) : [value];
  }

  #passFor(examples: ExampleShape, bounds: Int32Array | undefined, capacity: number): SecondPass | 'failed' {
    const ofItems = bounds ? ofAnyItem(this.demand) : WHOLE;
    const demand = suitsKernel(ofItems) ? ofItems : (examples.shape ?? WHOLE);
    if ((!bounds && demand === WHOLE) || this.room.workspace.top > MOST_WORKSPACE_BYTES) return 'failed';
    return { examples, bounds, node: WantedValue.root(demand, { ...this.room, capacity }) };
  }

  #mixed(rows: number, text: Text): unknown[] {
    const objects = this.#met & (1 << Tag.object) ? valuesOf(this.#objects(rows, text), rows) : [];
    return Array.from(this.tags.subarray(0, rows), (tag, i) =>
      tag === Tag.missing ? undefined : tag === Tag.object ? objects[i] : this.#parsed(i, text),
    );
  }

  #parsed(row: number, { bytes }: Text): unknown {
    if (this.tags[row] === Tag.null) return null;
    const quotes = Number(this.tags[row] === Tag.string || this.tags[row] === Tag.escapedString);
    return JSON.parse(bytes.toString('utf8', this.#starts[row] - quotes, this.#ends[row] + quotes));
  }
}

// These are functions of their own, which V8 optimises early and for good.

function nextNaN(numbers: Float64Array, from: number, rows: number): number {
  let i = from;
  while (i < rows && !Number.isNaN(numbers[i])) i++;
  return i;
}

function addBitWherePresent(bits: Int32Array, tags: Uint8Array, bit: number): void {
  for (let row = 0; row < bits.length; row++) if (tags[row] !== 0) bits[row] |= bit;
}
