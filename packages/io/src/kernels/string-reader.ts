import { type Column, Dictionary, type TextColumn, valuesOf } from '@threadfold/codec';
import type { CodeCache } from './code-cache.ts';

/** After so many strings, a column in which nearly all were new is no longer looked up. */
const TRIAL = 1 << 14;
const NEARLY_ALL = 0.97;
/** The trial would cost too much for strings that are this long on average, so their first few decide. */
const LONG_STRING = 96;
const SHORT_TRIAL = 64;
const MOST_ENTRIES = 1 << 18;
/** What the dictionaries of one reader may take together. */
const MOST_BYTES = 32 << 20;
/** With more columns than this, even empty dictionaries would take about that much. */
const MOST_COLUMNS = 1 << 14;
/** Batches are shorter than this in small files and very wide tables, where a cache would not pay. */
const FEWEST_CACHED_ROWS = 256;

/** Turns one column's bytes into codes for as long as its strings repeat, so that each is made only once. */
export class StringReader {
  #dictionary: Dictionary | undefined;
  #shared: Dictionary | undefined;
  #codes = new Int32Array(0);
  /** Those that have a string, as an empty one costs nothing either way. */
  #rows = 0;
  #isFirst = true;

  /** `among` is how many string columns the reader has. */
  constructor(private readonly among: number) {
    if (among <= MOST_COLUMNS) this.#dictionary = new Dictionary();
  }

  /**
   * `made` has the strings of the rows that are not in the bytes, whose spans mean nothing. A `cache` may be given if the
   * text lies in its workspace.
   */
  read(text: TextColumn, length: number, made?: ReadonlyMap<number, string>, cache?: CodeCache): Column {
    const { starts, ends } = text;
    for (const row of made?.keys() ?? []) [starts[row], ends[row]] = [0, 0];
    if (this.#isFirst && length > 0 && areLongAndDistinct(text, length)) this.#dictionary = undefined;
    this.#isFirst &&= length === 0;
    const dictionary = this.#current();
    if (dictionary) {
      const { codes, empties } =
        cache && length >= FEWEST_CACHED_ROWS
          ? cache.codesOf(dictionary, text, length)
          : this.#codesOf(dictionary, text, length);
      this.#rows += length - empties;
      let fits = true;
      for (const [row, string] of made ?? []) {
        codes[row] = dictionary.codeOfString(string);
        fits &&= codes[row] >= 0;
      }
      if (fits) return { type: 'coded', codes, dictionary };
    }
    const column: TextColumn = { ...text, detaches: true };
    if (!made?.size) return column;
    const strings = valuesOf(column, length) as string[];
    for (const [row, string] of made) strings[row] = string;
    return strings;
  }

  #codesOf(dictionary: Dictionary, text: TextColumn, length: number): { codes: Int32Array; empties: number } {
    if (this.#codes.length < length) this.#codes = new Int32Array(length);
    return { codes: this.#codes, empties: dictionary.codesOf(text, length, this.#codes, true) };
  }

  /**
   * For strings that a file has already encoded. Its row groups then give the same codes for the same strings, which
   * later steps can keep. A new one is started when it is full.
   */
  sharedDictionary(): Dictionary {
    if (!this.#shared || this.#isFull(this.#shared)) this.#shared = new Dictionary();
    return this.#shared;
  }

  #isFull(dictionary: Dictionary): boolean {
    return dictionary.size > MOST_ENTRIES || dictionary.bytes > MOST_BYTES / this.among;
  }

  #current(): Dictionary | undefined {
    const dictionary = this.#dictionary;
    if (!dictionary) return undefined;
    if (this.#isFull(dictionary) || (this.#rows >= TRIAL && dictionary.size > NEARLY_ALL * this.#rows)) {
      this.#dictionary = this.#rows > 3 * dictionary.size ? new Dictionary() : undefined;
      this.#rows = 0;
    }
    return this.#dictionary;
  }
}

function areLongAndDistinct(text: TextColumn, length: number): boolean {
  const count = Math.min(length, SHORT_TRIAL);
  let bytes = 0;
  for (let row = 0; row < count; row++) bytes += text.ends[row] - text.starts[row];
  if (count < SHORT_TRIAL / 4 || bytes < LONG_STRING * count) return false;
  const dictionary = new Dictionary();
  dictionary.codesOf(text, count, new Int32Array(count), true);
  return dictionary.size === count;
}
