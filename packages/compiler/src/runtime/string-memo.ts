import { Dictionary, grown, WordTable } from '@threadfold/codec';

const MOST_ENTRIES = 1 << 17;
const CACHED_NUMBERS = 1 << 15;
/** Keeps V8 from dropping the reads that only warm the cache. */
const fetched = new Float64Array(1);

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

  /** With a lone string as the key, its code is its slot. Nothing here waits for a read, so the cache misses overlap. */
  fetchAhead(ids: Int32Array, from: number, to: number, accumulators: Float64Array, width: number): void {
    const { codes } = this;
    if (accumulators.length < CACHED_NUMBERS) return;
    let sum = 0;
    for (let i = from; i < to; i++) {
      const at = ids[i] < codes.length ? (codes[ids[i]] - 1) * width : -1;
      if (at >= 0 && at < accumulators.length) sum += accumulators[at];
    }
    fetched[0] = sum;
  }

  remember(id: number, code: number): void {
    if (id >= this.codes.length) this.codes = grown(this.codes, id + 1);
    this.codes[id] = code + 1;
  }
}
