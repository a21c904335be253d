import { grown } from '@threadfold/codec';

/** What a pure computation gave for each entry of a dictionary, where it has been done. */
export class ResultsByCode {
  known = new Uint8Array(0);
  results = new Float64Array(0);
  #dictionary: unknown;

  begin(dictionary: { size: number }): this {
    if (dictionary !== this.#dictionary) this.known = new Uint8Array(0);
    if (dictionary.size > this.known.length) this.known = grown(this.known, dictionary.size);
    if (dictionary.size > this.results.length) this.results = grown(this.results, dictionary.size);
    this.#dictionary = dictionary;
    return this;
  }
}
