// Dictionaries that run through a sequence of blocks, such as one partition of a cache. Each block has only the strings
// that are new in it. A reader then sees one dictionary for the whole sequence, so it hashes, decodes and looks up each
// distinct string once, and not once for each block. Such blocks can be decoded only in order, from the first.
import { type Column, isTyped, sliceColumn, type TextColumn } from '../columns/column.ts';
import { Dictionary } from '../columns/dictionary.ts';
import { asText } from '../columns/text.ts';

/** A column stops using its dictionary if that outgrows the processor's caches. */
const MOST_ENTRIES = 1 << 17;
/** It also stops if, after so many strings that are not empty, more than this share of them are distinct. */
const TRIALS = [
  { rows: 1 << 13, share: 0.97 },
  { rows: 1 << 15, share: 0.7 },
];

/** One string column of one block. */
export interface Continuation {
  /** The position of this column among the block's string columns. */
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
  /** The size of all the dictionaries. It includes those of columns that have stopped, since a reader still holds them. */
  #bytes = 0;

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
    const column = this.#columns[id] ?? this.#addColumn(id);
    const { dictionary, rows } = column;
    const isMostlyNew = TRIALS.some((trial) => rows >= trial.rows && dictionary.size > trial.share * rows);
    if (isMostlyNew || dictionary.size > MOST_ENTRIES || this.#bytes > this.mostBytes) {
      this.#columns[id] = null;
      return undefined;
    }
    const text = textOf(strings, length);
    if (!text) return undefined;
    const [codes, bytesBefore] = [new Int32Array(length), dictionary.bytes];
    const empties = dictionary.codesOf(text, length, codes, true);
    column.rows += length - empties;
    this.#bytes += dictionary.bytes - bytesBefore;
    const [from, to] = [this.#written[id] ?? 0, dictionary.size];
    this.#written[id] = to;
    return { id, from, to, added: sliceColumn(dictionary.entries, from, to) as TextColumn, codes };
  }

  #addColumn(id: number) {
    const column = { dictionary: new Dictionary(), rows: 0 };
    this.#columns[id] = column;
    this.#bytes += column.dictionary.bytes;
    return column;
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
    dictionary.appendNew(added, to - from);
    return { type: 'coded', codes, dictionary };
  }
}
