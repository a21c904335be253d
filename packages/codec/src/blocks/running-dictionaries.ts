// Dictionaries that run through a sequence of blocks, such as one partition of a cache. Each block has only the strings
// that are new in it. A reader then sees one dictionary for the whole sequence, so it hashes, decodes and looks up each
// distinct string once, and not once for each block. Such blocks can be decoded only in order, from the first.
import { type Column, isTyped, sliceColumn, type TextColumn } from '../columns/column.ts';
import { Dictionary } from '../columns/dictionary.ts';
import { asText, viewOf } from '../columns/text.ts';

/** A column stops using its dictionary if that outgrows the processor's caches, or nearly all of a trial's strings were new. */
const MOST_ENTRIES = 1 << 17;
const TRIAL_ROWS = 1 << 13;
const NEARLY_ALL = 0.97;

/** One string column of one block. */
export interface Continuation {
  /** Counts the string columns of a block. */
  id: number;
  /** The size of the dictionary before and after this block. */
  from: number;
  to: number;
  added: TextColumn;
  codes: Int32Array;
}

export class DictionaryWriter {
  /** By id. Null once the column has stopped. */
  readonly #columns: ({ dictionary: Dictionary; rows: number } | null)[] = [];
  /** By id: how many entries are in blocks already. */
  #written: number[] = [];
  #nextId = 0;
  /** A reader still holds the dictionaries of the columns that have stopped. */
  #retiredBytes = 0;

  /** `mostBytes` bounds all the dictionaries together, and so also what a reader holds. */
  constructor(private readonly mostBytes: number) {}

  beginBlock(): void {
    this.#nextId = 0;
  }

  /** Gives a function to call if what is written from now on is discarded. */
  checkpoint(): () => void {
    const written = [...this.#written];
    return () => {
      this.#written = written;
    };
  }

  /** Undefined if the column is better written by itself. */
  encode(strings: Column, length: number): Continuation | undefined {
    const id = this.#nextId++;
    if (this.#columns[id] === null) return undefined;
    const text = textOf(strings, length);
    this.#columns[id] ??= { dictionary: new Dictionary(), rows: 0 };
    const [column, from] = [this.#columns[id], this.#written[id] ?? 0];
    const { dictionary, rows } = column;
    const isMostlyNew = rows >= TRIAL_ROWS && dictionary.size > NEARLY_ALL * rows;
    if (isMostlyNew || dictionary.size > MOST_ENTRIES || this.#bytes > this.mostBytes) {
      this.#retiredBytes += dictionary.bytes;
      this.#columns[id] = null;
    }
    if (!text || !this.#columns[id]) return undefined;
    const codes = new Int32Array(length);
    dictionary.codesOf(text, length, codes, true);
    column.rows += length;
    const to = dictionary.size;
    this.#written[id] = to;
    return { id, from, to, added: sliceColumn(dictionary.entries, from, to) as TextColumn, codes };
  }

  get #bytes(): number {
    return this.#columns.reduce((total, column) => total + (column?.dictionary.bytes ?? 0), this.#retiredBytes);
  }
}

function textOf(strings: Column, length: number): TextColumn | undefined {
  if (!isTyped(strings)) return asText(strings, length);
  return strings.type === 'coded' ? strings.dictionary.textOf(strings.codes, length) : (strings as TextColumn);
}

export class DictionaryReader {
  readonly #dictionaries: Dictionary[] = [];

  decode({ id, from, to, added, codes }: Continuation): Column {
    if (from === 0) this.#dictionaries[id] = new Dictionary();
    const dictionary = this.#dictionaries[id];
    if (dictionary?.size !== from) throw new RangeError('A block was decoded without the blocks before it');
    const view = viewOf(added.bytes);
    for (let n = 0; n < to - from; n++) dictionary.codeOf(view, added.starts[n], added.ends[n]);
    return { type: 'coded', codes, dictionary };
  }
}
