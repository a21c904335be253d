import { grown, zeroedTable } from './grow.ts';

const FIRST_BITS = 6;
const GOLDEN = 0x9e3779b1 | 0;
/** Rows of one word hold a code, a flag or minus a `Mark`, so they index an array once this is added. */
const DIRECT_BIAS = 2;

const FETCHED_AHEAD = 256;
const hashes = new Int32Array(FETCHED_AHEAD);
/** Storing here keeps V8 from removing the reads that only warm the cache. */
const fetched = new Int32Array(1);

const step = (hash: number, word: number) => Math.imul(hash ^ (hash >>> 15) ^ word, GOLDEN);

/** Numbers distinct rows of 32-bit words 0, 1, 2... as they first appear. It is what typed keys are looked up in. */
export class WordTable {
  size = 0;
  /** Row `id` starts at `id * width`. */
  rows: Int32Array;
  /** Pairs of a hash and the id + 1; for rows of one word, just the id + 1 at the word's own index. */
  cells = new Int32Array(2 << FIRST_BITS);
  shift = 32 - FIRST_BITS;
  /** Where `add` takes its row from. */
  readonly next: Int32Array;

  constructor(readonly width: number) {
    this.rows = new Int32Array(16 * width);
    this.next = new Int32Array(width);
  }

  /** The id of the row at `start` of `words`. A new row gets the next one, or with `adds` off gives -1. */
  idOf(words: Int32Array, start: number, adds: boolean): number {
    const { width, cells, rows } = this;
    let hash = 0;
    let at = words[start] + DIRECT_BIAS;
    if (width === 1) {
      if (at >= 0 && at < cells.length && cells[at] !== 0) return cells[at] - 1;
    } else {
      for (let word = 0; word < width; word++) hash = step(hash, words[start + word]);
      hash = step(hash, 0);
      for (at = (hash >>> this.shift) << 1; cells[at + 1] !== 0; at = (at + 2) & (cells.length - 1)) {
        if (cells[at] !== hash) continue;
        const row = (cells[at + 1] - 1) * width;
        let word = 0;
        while (word < width && rows[row + word] === words[start + word]) word++;
        if (word === width) return cells[at + 1] - 1;
      }
    }
    return adds ? this.#add(words, start, hash, at) : -1;
  }

  /** The same for rows that lie side by side. The result is `ids`, whose length must be `length`. */
  idsOf(words: Int32Array, length: number, adds: boolean, ids: Int32Array = new Int32Array(length)): Int32Array {
    const { width } = this;
    if (width === 1) {
      if (findDirect(words, this.cells, ids) < 0 && adds) this.#addMissing(words, ids);
      return ids;
    }
    for (let from = 0; from < length; from += FETCHED_AHEAD) {
      const to = Math.min(length, from + FETCHED_AHEAD);
      if (adds) this.#reserve(this.size + to - from);
      hashRows(words, width, from, to, this.cells, this.shift);
      this.size = probeRows(words, width, from, to, this.cells, this.shift, this.rows, this.size, adds, ids);
    }
    return ids;
  }

  #addMissing(words: Int32Array, ids: Int32Array): void {
    for (let i = 0; i < ids.length; i++) if (ids[i] < 0) ids[i] = this.idOf(words, i, true);
  }

  #reserve(size: number): void {
    if (size * this.width > this.rows.length) this.rows = grown(this.rows, size * this.width);
    while (size > maxSize(this.cells)) this.#grow();
  }

  /** Adds the row in `next`, which must be new, and gives its id. */
  add(): number {
    return this.idOf(this.next, 0, true);
  }

  #add(words: Int32Array, start: number, hash: number, at: number): number {
    const { width } = this;
    const row = this.size++ * width;
    if (row + width > this.rows.length) this.rows = grown(this.rows, row + width);
    for (let word = 0; word < width; word++) this.rows[row + word] = words[start + word];
    if (width === 1) {
      if (at >= this.cells.length) this.cells = grown(this.cells, at + 1);
      this.cells[at] = this.size;
    } else {
      this.cells[at] = hash;
      this.cells[at + 1] = this.size;
      if (this.size > maxSize(this.cells)) this.#grow();
    }
    return this.size - 1;
  }

  #grow(): void {
    const cells = zeroedTable(2 * this.cells.length);
    rehash(this.cells, cells, --this.shift);
    this.cells = cells;
  }

  get bytes(): number {
    return this.rows.byteLength + this.cells.byteLength;
  }
}

/** A small table is kept sparse, since each collision is a branch that the processor cannot predict. */
function maxSize({ length }: Int32Array): number {
  return length <= 1 << 17 ? length >> 4 : length >> 2;
}

/** Returns a negative number if some word was not found. */
function findDirect(words: Int32Array, cells: Int32Array, ids: Int32Array): number {
  let signs = 0;
  for (let i = 0; i < ids.length; i++) {
    const at = words[i] + DIRECT_BIAS;
    ids[i] = at >= 0 && at < cells.length ? cells[at] - 1 : -1;
    signs |= ids[i];
  }
  return signs;
}

/** Fills `hashes`, and reads each row's first cell. No read waits for another, so their cache misses overlap. */
function hashRows(words: Int32Array, width: number, from: number, to: number, cells: Int32Array, shift: number): void {
  for (let i = from, word = from * width; i < to; i++) {
    let hash = 0;
    for (const end = word + width; word < end; word++) hash = step(hash, words[word]);
    hashes[i - from] = step(hash, 0);
  }
  let sum = 0;
  for (let i = 0; i < to - from; i++) sum ^= cells[(hashes[i] >>> shift) << 1];
  fetched[0] = sum;
}

/** Finds or adds the rows whose hashes `hashRows` has made, and returns the new size. There must be room for all. */
function probeRows(
  words: Int32Array,
  width: number,
  from: number,
  to: number,
  cells: Int32Array,
  shift: number,
  rows: Int32Array,
  oldSize: number,
  adds: boolean,
  ids: Int32Array,
): number {
  let size = oldSize;
  for (let i = from; i < to; i++) {
    const hash = hashes[i - from];
    let at = (hash >>> shift) << 1;
    let id = cells[at + 1] - 1;
    while (id >= 0) {
      let difference = cells[at] ^ hash;
      if (difference === 0) for (let n = 0; n < width; n++) difference |= rows[id * width + n] ^ words[i * width + n];
      if (difference === 0) break;
      at = (at + 2) & (cells.length - 1);
      id = cells[at + 1] - 1;
    }
    if (id < 0 && adds) {
      id = size++;
      cells[at] = hash;
      cells[at + 1] = size;
      for (let n = 0; n < width; n++) rows[id * width + n] = words[i * width + n];
    }
    ids[i] = id;
  }
  return size;
}

function rehash(old: Int32Array, cells: Int32Array, shift: number): void {
  for (let from = 0; from < old.length; from += 2) {
    if (old[from + 1] === 0) continue;
    let at = (old[from] >>> shift) << 1;
    while (cells[at + 1] !== 0) at = (at + 2) & (cells.length - 1);
    cells[at] = old[from];
    cells[at + 1] = old[from + 1];
  }
}

/** Source text that does what `idOf` does without adding, for words held in variables, and leaves the answer in `id`. */
export function probeText(table: string, words: string[], id: string): string {
  if (words.length === 1) {
    return `{ const cells = ${table}.cells, at = ${words[0]} + ${DIRECT_BIAS}; ${id} = at < cells.length ? cells[at] - 1 : -1; }`;
  }
  return `{
    let hash = 0;
    ${[...words, '0'].map((word) => `hash = Math.imul(hash ^ (hash >>> 15) ^ ${word}, ${GOLDEN});`).join('\n')}
    const cells = ${table}.cells, rows = ${table}.rows;
    for (let at = (hash >>> ${table}.shift) << 1; (${id} = cells[at + 1] - 1) >= 0; at = (at + 2) & (cells.length - 1)) {
      if (cells[at] === hash && ${words.map((word, n) => `rows[${id} * ${words.length} + ${n}] === ${word}`).join(' && ')}) break;
    }
  }`;
}
