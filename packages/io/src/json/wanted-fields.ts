import {
  type Batch,
  batchOf,
  type Column,
  type Demand,
  isPrunable,
  type PartsColumn,
  type SomeParts,
  structOf,
  valuesOf,
  WHOLE,
} from '@threadfold/codec';
import { StringReader } from '../kernels/string-reader.ts';
import { Scratch, type Workspace } from '../kernels/workspace.ts';

// These numbers and the order of a node's words are those of assembly/json-columns.ts.
const Tag = { missing: 0, null: 1, false: 2, true: 3, number: 4, string: 5, object: 6, source: 7, escapedString: 8 };
const NODE_WORDS = 12;
const HAS_HARD_NUMBERS = 11;

/** A chunk with more rows has to be copied, so there is room for many unless each is wide. */
const rowsFor = (nodes: number) => (nodes <= 8 ? 16_384 : nodes <= 32 ? 8192 : 2048);
const MOST_NODES = 256;
/** A batch whose lists have more items than this, in one column, leaves them to JSON.parse. */
const MOST_ITEMS = 1 << 19;
/** The kernel recurses, so deeper lines are left to JSON.parse. */
const DEEPEST = 64;
const NONE = (1 << Tag.missing) | (1 << Tag.null);
const STRINGS = (1 << Tag.string) | (1 << Tag.escapedString);

interface Text {
  bytes: Buffer;
  ascii: boolean;
}

/** Objects that have just these properties, in this order, are whole once those are read. */
export interface Exactly extends SomeParts {
  isExact: true;
  /** For the root alone, if each record has just those of one of these lists. */
  shapes?: string[][];
}

/** The properties of a record are the bits of one word. */
export const MOST_VARYING = 32;

const opens = (demand: Demand): demand is SomeParts => isPrunable(demand) && !demand.presence;

function countNodes(demand: Demand): number {
  return opens(demand)
    ? [...demand.fields].reduce(
        (total, [name, part]) => total + (name.isWellFormed() ? countNodes(part) : MOST_NODES),
        1,
      )
    : 1;
}

/** Reads JSON Lines into columns of just the demanded properties. Each line is still checked to its end. */
export class WantedFields {
  readonly #root: Wanted;
  readonly #copy: Scratch;
  readonly #maxDepth: number;
  readonly #mostRows: number;
  #text: Text = { bytes: Buffer.alloc(0), ascii: true };

  static suits(demand: Demand | undefined): demand is SomeParts {
    return demand !== undefined && opens(demand) && countNodes(demand) <= MOST_NODES;
  }

  constructor(
    demand: SomeParts,
    maxDepth: number,
    private readonly workspace: Workspace,
  ) {
    this.#root = new Wanted('', demand, workspace.array(Int32Array, NODE_WORDS), workspace, countNodes(demand));
    this.#mostRows = rowsFor(countNodes(demand));
    workspace.kernels.clearJson(this.#root.words.byteOffset, this.#mostRows);
    this.#copy = new Scratch(workspace);
    this.#maxDepth = Math.min(maxDepth, DEEPEST);
  }

  load(chunk: Buffer, ascii: boolean): void {
    this.#text = { bytes: this.#copy.holding(chunk), ascii };
  }

  /** The records from this index of the chunk on, up to a line that is anything but a plainly valid object. */
  read(from: number): { batch: Batch; next: number; isStuck: boolean } {
    const { kernels } = this.workspace;
    const { byteOffset, length } = this.#text.bytes;
    const rows = kernels.parseJsonLines(
      this.#root.words.byteOffset,
      byteOffset,
      byteOffset + from,
      byteOffset + length,
      this.#mostRows,
      this.#maxDepth,
    );
    const next = Math.min(length, kernels.nextJsonLine() - byteOffset);
    const batch = batchOf(this.#root.records(rows, this.#text), rows);
    kernels.clearJson(this.#root.words.byteOffset, rows + 1);
    return { batch, next, isStuck: next < length && rows < this.#mostRows };
  }
}

/** One wanted value of each row. */
class Wanted {
  readonly #children: Wanted[];
  readonly #names: string[];
  readonly #exactly: Partial<Exactly>;
  readonly #tags: Uint8Array;
  readonly #marks: Uint8Array;
  readonly #starts: Int32Array;
  readonly #ends: Int32Array;
  readonly #numbers: Float64Array;
  readonly #integers: Int32Array;
  readonly #strings: StringReader;
  /** The tags met so far, as bits. A column that once had nulls goes on having marks, so that it keeps one shape. */
  #met = 0;
  /** For the same reason, this stays false once it is. */
  #areIntegers = true;
  /** If the values are lists: their items, and where each list starts among those. */
  #lists: { items: Wanted; bounds: Int32Array } | undefined;
  #mayBeLists = true;

  constructor(
    name: string,
    demand: Demand,
    readonly words: Int32Array,
    private readonly workspace: Workspace,
    private readonly among: number,
    private readonly capacity = rowsFor(among),
  ) {
    const fields = opens(demand) ? [...demand.fields] : [];
    const nodes = workspace.array(Int32Array, NODE_WORDS * fields.length);
    const nameBytes = workspace.bytes(Buffer.byteLength(name));
    nameBytes.write(name);
    this.#names = fields.map(([key]) => key);
    this.#children = fields.map(
      ([key, part], n) => new Wanted(key, part, nodes.subarray(NODE_WORDS * n), workspace, among),
    );
    this.#tags = workspace.array(Uint8Array, capacity);
    this.#starts = workspace.array(Int32Array, capacity);
    this.#ends = workspace.array(Int32Array, capacity);
    this.#numbers = workspace.array(Float64Array, capacity);
    this.#marks = workspace.array(Uint8Array, capacity);
    this.#integers = workspace.array(Int32Array, capacity);
    this.#strings = new StringReader(among);
    this.#exactly = opens(demand) ? demand : {};
    const { isExact = false, shapes } = this.#exactly;
    const bitOf = (own: string) => 1 << (fields.length - 1 - this.#names.indexOf(own));
    this.#integers.set(shapes?.map((shape) => shape.reduce((bits, own) => bits | bitOf(own), 0)) ?? []);
    const arrays = [nodes, this.#tags, this.#starts, this.#ends, this.#numbers, this.#marks, this.#integers];
    words.set([
      ...[nameBytes.byteOffset, nameBytes.length, opens(demand) ? fields.length : -1],
      ...arrays.map(({ byteOffset }) => byteOffset),
      ...[shapes?.length ?? Number(isExact), 0],
    ]);
  }

  records(rows: number, text: Text): Column {
    const [inner, { shapes }] = [this.fields(rows, text), this.#exactly];
    return shapes ? { type: 'variants', tags: this.#marks, shapes, inner } : inner;
  }

  fields(rows: number, text: Text): PartsColumn {
    // Of an exact object, a property is missing only in rows where it means nothing.
    const seen = this.#exactly.isExact ? ~(1 << Tag.missing) : -1;
    return structOf(
      this.#names,
      this.#children.map((child) => child.#typedColumn(rows, text, seen) ?? child.#made(rows, text)),
    );
  }

  /** Undefined if the values are of several types. `seen` has the bits of the tags that count. */
  #typedColumn(rows: number, text: Text, seen: number): Column | undefined {
    const present = this.workspace.kernels.surveyJson(this.words.byteOffset, rows) & seen;
    this.#met = (present & ~NONE ? this.#met & NONE : this.#met) | present;
    const inner = this.#typed(this.#met & ~NONE, rows, text);
    if (!inner || !(this.#met & NONE)) return inner;
    return { type: 'nullable', marks: this.#marks, inner };
  }

  #typed(kinds: number, rows: number, text: Text): Column | undefined {
    const [tags, starts, ends, numbers] = [this.#tags, this.#starts, this.#ends, this.#numbers];
    if (kinds === 1 << Tag.object) return this.fields(rows, text);
    if (kinds === 1 << Tag.source) return this.#asLists(rows, text);
    if ((kinds & ~(1 << Tag.number)) === 0) {
      if (this.words[HAS_HARD_NUMBERS])
        for (let i = nextNaN(numbers, 0, rows); i < rows; i = nextNaN(numbers, i + 1, rows))
          numbers[i] = this.#parsed(i, text) as number;
      this.#areIntegers &&= this.workspace.kernels.narrowJson(this.words.byteOffset, rows) !== 0;
      return this.#areIntegers ? this.#integers : numbers;
    }
    if ((kinds & ~STRINGS) === 0) {
      const made = new Map<number, string>();
      for (let i = 0; kinds & (1 << Tag.escapedString) && i < rows; i++)
        if (tags[i] === Tag.escapedString) made.set(i, this.#parsed(i, text) as string);
      return this.#strings.read({ type: 'text', ...text, starts, ends }, rows, made);
    }
    if ((kinds & ~((1 << Tag.false) | (1 << Tag.true))) !== 0) return undefined;
    const flags = new Uint8Array(rows);
    for (let i = 0; i < rows; i++) flags[i] = tags[i] === Tag.true ? 1 : 0;
    return { type: 'boolean', flags };
  }

  /** Undefined unless the values are lists of primitives of one type. */
  #asLists(rows: number, text: Text): Column | undefined {
    const { workspace } = this;
    for (let room = this.#lists?.items.capacity ?? this.capacity; this.#mayBeLists && room <= MOST_ITEMS; room *= 4) {
      if (this.#lists?.items.capacity !== room) {
        const items = new Wanted('', WHOLE, workspace.array(Int32Array, NODE_WORDS), workspace, this.among, room);
        this.#lists = { items, bounds: workspace.array(Int32Array, this.capacity + 1) };
      }
      const { items, bounds } = this.#lists;
      items.words[HAS_HARD_NUMBERS] = 0;
      const count = workspace.kernels.parseJsonLists(
        this.words.byteOffset,
        rows,
        bounds.byteOffset,
        items.words.byteOffset,
        room,
      );
      if (count > room) continue;
      const column = count < 0 ? undefined : items.#typedColumn(count, text, -1);
      this.#mayBeLists = column !== undefined;
      return column && { type: 'list', bounds, items: column };
    }
    return undefined;
  }

  #made(rows: number, text: Text): unknown[] {
    const objects = valuesOf(this.fields(rows, text), rows);
    return Array.from(this.#tags.subarray(0, rows), (tag, i) =>
      tag === Tag.missing ? undefined : tag === Tag.object ? objects[i] : this.#parsed(i, text),
    );
  }

  #parsed(row: number, { bytes }: Text): unknown {
    if (this.#tags[row] === Tag.null) return null;
    const quotes = Number(this.#tags[row] === Tag.string || this.#tags[row] === Tag.escapedString);
    return JSON.parse(bytes.toString('utf8', this.#starts[row] - quotes, this.#ends[row] + quotes));
  }
}

/** A function of its own, which V8 optimises early and for good. */
function nextNaN(numbers: Float64Array, from: number, rows: number): number {
  let i = from;
  while (i < rows && !Number.isNaN(numbers[i])) i++;
  return i;
}
