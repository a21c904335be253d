import { type Column, Dictionary } from '@threadfold/codec';
import { StringMemo } from './string-memo.ts';

/** After so many strings, the output stops encoding if it had to compute over half of them. */
const TRIAL_ROWS = 1 << 15;
const MOST_ENTRIES = 1 << 17;
const LONGEST_ENCODED = 256;

/**
 * An output column of computed strings, such as a date's month or `${a}-${b}`. While they repeat, it is dictionary-encoded,
 * and each string is computed only once. A generated loop puts each row's code in `codes`, or -1 and calls `putOther`.
 */
export class StringOutput {
  readonly memo = new StringMemo();
  readonly codes: Int32Array;
  encodes = true;
  #others: string[] | undefined;
  #dictionary = emptyDictionary();
  #rows = 0;
  #computed = 0;

  constructor(capacity: number) {
    this.codes = new Int32Array(capacity);
  }

  /** Starts a run of the loop. The arguments are those of the memo. */
  begin(width: number, ...dictionaries: unknown[]): void {
    if (this.#rows >= TRIAL_ROWS) {
      this.encodes &&= 2 * this.#computed < this.#rows;
      this.#rows = this.#computed = 0;
    }
    if (this.#dictionary.size > MOST_ENTRIES) this.#dictionary = emptyDictionary();
    this.memo.begin(width, this.#dictionary, ...dictionaries);
  }

  /** -1 if the string is not encoded. */
  codeOf(text: string): number {
    this.#computed++;
    return this.encodes && text.length <= LONGEST_ENCODED ? this.#dictionary.codeOfString(text) : -1;
  }

  putOther(row: number, text: string): void {
    this.#others ??= [];
    while (this.#others.length < row) this.#others.push('');
    this.#others[row] = text;
  }

  take(length: number): Column {
    const [{ codes }, strings] = [this, this.#others];
    // A field that only some records have may be unique even though most rows compute nothing.
    if (this.encodes) for (let row = 0; row < length; row++) this.#rows += Number(codes[row] !== 0);
    if (!strings) return { type: 'coded', codes, dictionary: this.#dictionary };
    this.#others = undefined;
    strings.length = length;
    for (let row = 0; row < length; row++) if (codes[row] >= 0) strings[row] = this.#dictionary.stringAt(codes[row]);
    return strings;
  }
}

/** A row that has no string gets the code 0. */
function emptyDictionary(): Dictionary {
  const dictionary = new Dictionary();
  dictionary.codeOfString('');
  return dictionary;
}
