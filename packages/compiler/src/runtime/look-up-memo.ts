import { Dictionary, grown } from '@threadfold/codec';
import { plainCode } from './plain-code.ts';

/** The dictionary starts afresh past this size. */
const MOST_STRINGS = 1 << 17;

/**
 * Remembers what a captured Map or Set has given for keys that are still bytes in a column, so that a key which repeats is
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

  constructor(private readonly lookUp: (key: string) => unknown) {}

  revalidate(): void {
    if (plainCode.runs !== this.#plainRuns || this.dictionary.size > MOST_STRINGS) this.#forget();
    this.#plainRuns = plainCode.runs;
  }

  #forget(): void {
    if (this.dictionary.size > MOST_STRINGS || ++this.#epoch > 1 << 30)
      [this.dictionary, this.#results, this.#epochs, this.#epoch] = [new Dictionary(), [], new Int32Array(1024), 1];
  }

  resultOf(code: number): unknown {
    return code < this.#epochs.length && this.#epochs[code] === this.#epoch ? this.#results[code] : this.#find(code);
  }

  #find(code: number): unknown {
    if (code >= this.#epochs.length) this.#epochs = grown(this.#epochs, code + 1);
    this.#epochs[code] = this.#epoch;
    this.#results[code] = this.lookUp(this.dictionary.stringAt(code));
    return this.#results[code];
  }
}
