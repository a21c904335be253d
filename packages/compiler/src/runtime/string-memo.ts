import { Dictionary, grown, WordTable } from '@threadfold/codec';

const MOST_ENTRIES = 1 << 17;

/** Remembers which entry of a table's dictionary each set of atoms led to, so that their string is not made again. */
export class StringMemo {
  table = new WordTable(1);
  /** The code + 1, by the id of the atoms in `table`. A lone atom is its own id. */
  codes = new Int32Array(0);
  /** Turns the bytes of a span into an atom. */
  pieces = new Dictionary();
  #dictionaries: unknown[] = [];

  /** Starts afresh if it has grown large, or if the codes now belong to other dictionaries. */
  begin(width: number, ...dictionaries: unknown[]): void {
    const isCurrent = dictionaries.every((dictionary, n) => dictionary === this.#dictionaries[n]);
    if (isCurrent && this.table.size + this.pieces.size < MOST_ENTRIES && this.pieces.pool.length < 64 * MOST_ENTRIES)
      return;
    this.table = new WordTable(width);
    this.codes = new Int32Array(0);
    this.pieces = new Dictionary();
    this.#dictionaries = dictionaries;
  }

  remember(id: number, code: number): void {
    if (id >= this.codes.length) this.codes = grown(this.codes, id + 1);
    this.codes[id] = code + 1;
  }
}
