import { Dictionary, grown } from '@threadfold/codec';
import { plainCode } from './plain-code.ts';

/** The dictionary starts afresh past this size. */
const MOST_STRINGS = 1 << 17;

/**
 * Remembers what a captured Map or Set has given for keys that are still bytes or codes in a column, so that a key which repeats is
 * not made and hashed again. Code that is not compiled may change the collection, so the results are forgotten whenever
 * such code may have run.
 */
export class LookUpMemo {
  dictionary = new Dictionary();
  #results: unknown[] = [];
  /** By code: the `#epoch` in which its result was found. */
  #epochs = new Int32Array(1024);
  #epoch = 1;
  #plainRuns = 0;
  #isBorrowed = false;

  constructor(private readonly lookUp: (key: string) => unknown) {}

  /** Makes it take the codes of a column's dictionary, in place of its own. */
  use(dictionary: Dictionary): void {
    if (dictionary !== this.dictionary) this.#forget();
    [this.dictionary, this.#isBorrowed] = [dictionary, true];
  }

  revalidate(): void {
    if (plainCode.runs !== this.#plainRuns || this.#isFull) this.#forget();
    this.#plainRuns = plainCode.runs;
  }

  #forget(): void {
    const isFull = this.#isFull;
    if (isFull) this.dictionary = new Dictionary();
    if (isFull || ++this.#epoch > 1 << 30) [this.#results, this.#epochs, this.#epoch] = [[], new Int32Array(1024), 1];
  }

  get #isFull(): boolean {
    return !this.#isBorrowed && this.dictionary.size > MOST_STRINGS;
  }

  resultOf(code: number): unknown {
    return code < this.#epochs.length && this.#epochs[code] === this.#epoch ? this.#results[code] : this.#find(code);
  }

  #find(code: number): unknown {
    if (code >= this.#epochs.length) this.#epochs = grown(this.#epochs, code + 1);
    this.#epochs[code] = this.#epoch;
    // An array with a large gap would become a hash table.
    while (this.#results.length < code) this.#results.push(undefined);
    this.#results[code] = this.lookUp(this.dictionary.stringAt(code));
    return this.#results[code];
  }
}
