import type { ColumnMetaData, DecodedArray, SchemaTree } from 'hyparquet';
import { assembleLists } from 'hyparquet/src/assemble.js';
import { getMaxDefinitionLevel, getMaxRepetitionLevel } from 'hyparquet/src/schema.js';
import type { Workspace } from '../kernels/workspace.ts';
import { LONGEST_LIST, largestRecord } from '../source/record-limit.ts';
import { check } from '../storage/errors.ts';
import type { ChunkBytes } from './chunk-bytes.ts';
import { BATCH_ROWS } from './column-reader.ts';
import { BLOCK_VALUES, type NextValues, PageValues, type ValueBlock } from './page-values.ts';
import { type Extent, type Page, pagesIn, Runs } from './pages.ts';
import { assertRowFits } from './row-size.ts';

// Parquet stores each leaf of a nested column as a flat run of entries (the Dremel encoding). An entry has a repetition
// level, which is 0 at the start of a row, and a definition level, which is at its maximum if the entry has a value:
//
//   rows        [1, 2]   []   [null, 3]
//   repetition   0  1    0     0     1
//   definition   3  3    1     2     3
//   values       1  2                3
//
// Pages need not end where rows do, and may hold a whole row group. So this reader buffers entries across pages, only
// until it has a batch of whole rows, and estimates their memory as it goes.

/** What the leaves of one row group share. */
export interface BatchBudget {
  /** A leaf stops reading ahead once its rows take this much memory. */
  leafBytes: number;
  /** The memory of the next batch's first row, in the leaves that have been asked for it so far. */
  firstRowBytes: number;
}

/** The levels of one kind: a decoder of the current page's, and a buffer of those that no batch has taken yet. */
class Levels {
  buffer = new Uint8Array(BLOCK_VALUES);
  readonly #runs: Runs;
  readonly #words: Int32Array;

  constructor(
    readonly max: number,
    private readonly workspace: Workspace,
  ) {
    check(max < 256, 'a column that is nested so deeply is not supported');
    this.#runs = new Runs(workspace);
    this.#words = workspace.array(Int32Array, BLOCK_VALUES);
  }

  /** A page has no levels of a kind whose maximum is 0. */
  start(extent: Extent | undefined): void {
    if (extent) this.#runs.start(extent, 32 - Math.clz32(this.max));
  }

  next(count: number): Int32Array {
    const largest = this.workspace.kernels.readRuns(this.#runs.address, this.#words.byteOffset, count);
    check(largest <= this.max, 'a level is deeper than its column');
    return this.#words.subarray(0, count);
  }

  /** Puts the page's next levels in the buffer, from index `at`. */
  append(at: number, count: number): void {
    if (at + count > this.buffer.length) {
      const held = this.buffer.subarray(0, at);
      this.buffer = new Uint8Array(2 * (at + count));
      this.buffer.set(held);
    }
    if (this.max > 0) this.buffer.set(this.next(count), at);
  }

  /** hyparquet's types name plain arrays, but it only reads them by index. */
  first(count: number): number[] {
    return this.max > 0 ? (this.buffer.subarray(0, count) as unknown as number[]) : [];
  }
}

/** How many entries, values and bytes of memory the buffer holds up to some point. */
interface Position {
  entries: number;
  values: number;
  bytes: number;
}

/** Reads one leaf column of one row group, a batch of whole rows at a time. */
export class LeafReader {
  readonly #pages: Iterator<Page, undefined>;
  readonly #repetitions: Levels;
  readonly #definitions: Levels;
  readonly #decoder: PageValues;
  readonly #entryBytes: number;
  #page: Page | undefined;
  #leftInPage = 0;
  #nextValues: NextValues | undefined;
  #block: ValueBlock = { values: [] };
  #takenFromBlock = 0;

  /** How many entries the level buffers hold. Those after `#scanned` have not been given their values yet. */
  #buffered = 0;
  #scanned: Position = { entries: 0, values: 0, bytes: 0 };
  #values: unknown[] = [];
  /** Where each whole row in the buffer ends. */
  #rowEnds: Position[] = [];

  constructor(
    bytes: ChunkBytes,
    private readonly chunk: ColumnMetaData,
    private readonly schemaPath: SchemaTree[],
    private rowsLeft: number,
    private readonly budget: BatchBudget,
    workspace: Workspace,
  ) {
    this.#repetitions = new Levels(getMaxRepetitionLevel(schemaPath), workspace);
    this.#definitions = new Levels(getMaxDefinitionLevel(schemaPath), workspace);
    const levels = { isRepeated: this.#repetitions.max > 0, isOptional: this.#definitions.max > 0 };
    this.#pages = pagesIn(bytes, chunk, levels, workspace);
    this.#decoder = new PageValues(chunk, schemaPath, workspace);
    this.#entryBytes = entryBytesOf(schemaPath);
  }

  /** How many rows can be taken, which is at least one. */
  available(): number {
    while (!this.#isFull()) {
      if (this.#scanned.entries < this.#buffered || this.#bufferLevels()) this.#scan();
      else {
        if (this.#scanned.entries > (this.#rowEnds.at(-1)?.entries ?? 0)) this.#rowEnds.push({ ...this.#scanned });
        break;
      }
    }
    const rows = this.#rowEnds.length;
    check(rows > 0 && rows <= this.rowsLeft, 'a column and its row group differ in their number of rows');
    const [{ entries, bytes }] = this.#rowEnds;
    this.budget.firstRowBytes += bytes;
    assertRowFits(this.chunk, entries, this.budget.firstRowBytes);
    return rows;
  }

  /** The leaf's values in the next rows, in arrays that are nested as its levels say. */
  take(rows: number): DecodedArray {
    const end = this.#rowEnds[rows - 1];
    const [repetitions, definitions] = [this.#repetitions, this.#definitions];
    const values = this.#values;
    this.#values = values.splice(end.values);
    const lists = assembleLists(
      [],
      definitions.first(end.entries),
      repetitions.first(end.entries),
      values,
      this.schemaPath,
    );
    for (const { buffer } of [repetitions, definitions]) buffer.copyWithin(0, end.entries, this.#buffered);
    this.#buffered -= end.entries;
    this.#scanned = minus(this.#scanned, end);
    this.#rowEnds = this.#rowEnds.slice(rows).map((position) => minus(position, end));
    this.rowsLeft -= rows;
    check(this.rowsLeft > 0 || this.#buffered === 0, 'a column and its row group differ in their number of rows');
    return lists;
  }

  #isFull(): boolean {
    const rows = this.#rowEnds.length;
    return rows >= BATCH_ROWS || (rows > 0 && this.#scanned.bytes >= this.budget.leafBytes);
  }

  /** Moves through the buffered entries, until they run out or the batch is full. */
  #scan(): void {
    const [repetitions, definitions, present] = [
      this.#repetitions.buffer,
      this.#definitions.buffer,
      this.#definitions.max,
    ];
    const [rowEnds, found, buffered, entryBytes] = [this.#rowEnds, this.#values, this.#buffered, this.#entryBytes];
    const { leafBytes, firstRowBytes } = this.budget;
    let { entries, values, bytes } = this.#scanned;
    let rowStart = rowEnds.at(-1)?.entries ?? 0;
    let limit = rowEnds.length > 0 ? leafBytes : largestRecord() - firstRowBytes;
    check(repetitions[0] === 0, 'a column starts in the middle of a row');
    for (; entries < buffered; entries++) {
      if (repetitions[entries] === 0 && entries > rowStart) {
        rowEnds.push({ entries, values, bytes });
        rowStart = entries;
        limit = leafBytes;
        if (rowEnds.length === BATCH_ROWS) break;
      }
      if (bytes > limit) break;
      bytes += entryBytes;
      if (definitions[entries] !== present) continue;
      if (this.#takenFromBlock === this.#block.values.length) this.#readBlock(entries);
      bytes += this.#block.lengths?.[this.#takenFromBlock] ?? 0;
      found[values++] = this.#block.values[this.#takenFromBlock++];
    }
    this.#scanned = { entries, values, bytes };
    if (rowEnds.length === 0) assertRowFits(this.chunk, entries, firstRowBytes + bytes);
  }

  /** Decodes values for the buffered entries from `from` on, all of which belong to the current page. */
  #readBlock(from: number): void {
    const { buffer, max } = this.#definitions;
    let present = 0;
    for (let entry = from; entry < this.#buffered; entry++) if (buffer[entry] === max) present++;
    this.#nextValues ??= this.#decoder.open(this.#page as Page);
    this.#block = this.#nextValues(present);
    this.#takenFromBlock = 0;
  }

  /** Buffers the levels of some more entries. Returns false at the end of the chunk. */
  #bufferLevels(): boolean {
    while (this.#leftInPage === 0) {
      const page = this.#pages.next().value;
      if (!page) return false;
      if (page.isDictionary) this.#decoder.readDictionary(page);
      else this.#open(page);
    }
    const count = Math.min(this.#leftInPage, BLOCK_VALUES);
    this.#repetitions.append(this.#buffered, count);
    this.#definitions.append(this.#buffered, count);
    this.#buffered += count;
    this.#leftInPage -= count;
    return true;
  }

  #open(page: Page): void {
    if (page.repetitions && (page.count > LONGEST_LIST || page.count * this.#entryBytes > largestRecord()))
      this.#assertListsFit(page);
    [this.#page, this.#leftInPage, this.#nextValues] = [page, page.count, undefined];
    this.#repetitions.start(page.repetitions);
    this.#definitions.start(page.definitions);
  }

  /** A pass over the repetition levels alone refuses a huge list before any of it is buffered. */
  #assertListsFit({ repetitions, count }: Page): void {
    this.#repetitions.start(repetitions);
    let [longest, rowStart] = [0, 0];
    for (let done = 0; done < count; done += BLOCK_VALUES) {
      const levels = this.#repetitions.next(Math.min(BLOCK_VALUES, count - done));
      for (let at = levels.indexOf(0); at >= 0; at = levels.indexOf(0, at + 1)) {
        longest = Math.max(longest, done + at - rowStart);
        rowStart = done + at;
      }
    }
    longest = Math.max(longest, count - rowStart);
    assertRowFits(this.chunk, longest, longest * this.#entryBytes);
  }
}

const minus = (a: Position, b: Position): Position => ({
  entries: a.entries - b.entries,
  values: a.values - b.values,
  bytes: a.bytes - b.bytes,
});

/** Roughly the heap that one entry takes while its row is assembled, apart from the content of a byte array. */
function entryBytesOf(schemaPath: SchemaTree[]): number {
  const elements = schemaPath.map(({ element }) => element);
  const { type, converted_type } = elements[elements.length - 1];
  const valueBytes = type?.endsWith('BYTE_ARRAY') ? (converted_type === 'UTF8' ? 48 : 192) : type === 'INT64' ? 40 : 16;
  // Each struct or map entry in a list is an object of its own.
  const list = schemaPath.findLastIndex(({ element }) => element.repetition_type === 'REPEATED');
  const isInObject = list >= 0 && (schemaPath[list].children.length > 1 || list < schemaPath.length - 2);
  return valueBytes + (isInObject ? 128 : 0);
}
