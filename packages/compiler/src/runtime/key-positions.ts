import { Dictionary, grown } from '@threadfold/codec';

/** The dictionary is shared by all records, so that repeated strings are stored once. It starts afresh past this size. */
const MOST_STRINGS = 1 << 16;

/** The index of a Set or a Map that a lambda makes. It maps each key to its position in insertion order, or to -1. */
export class KeyPositions {
  /** Gives each string a code, so that one which is still bytes in a column need not be made. */
  dictionary = new Dictionary();
  /** By code: the position plus `#base`. A smaller value is left from an earlier collection, so clearing costs nothing. */
  #positions = new Int32Array(64);
  #base = 1;
  #top = 1;
  #others: Map<unknown, number> | undefined;

  clear(): void {
    if (this.dictionary.size > MOST_STRINGS || this.#top > 1 << 30) {
      this.dictionary = new Dictionary();
      this.#positions = new Int32Array(64);
      this.#top = 1;
    }
    this.#base = this.#top;
    this.#others = undefined;
  }

  findCode(code: number): number {
    return code < this.#positions.length ? Math.max(-1, this.#positions[code] - this.#base) : -1;
  }

  addCode(code: number, position: number): void {
    if (code >= this.#positions.length) this.#positions = grown(this.#positions, code + 1);
    this.#positions[code] = this.#base + position;
    this.#top = this.#base + position + 1;
  }

  findValue(key: unknown): number {
    return this.#others?.get(key) ?? -1;
  }

  addValue(key: unknown, position: number): void {
    this.#others ??= new Map();
    this.#others.set(key, position);
  }
}
