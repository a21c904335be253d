import { isAscii, isUtf8 } from 'node:buffer';
import { CR, LF } from '../bytes/window.ts';
import { Scratch, type Workspace } from '../kernels/workspace.ts';
import { Flaw } from '../source/bad-records.ts';
import type { Settings } from '../source/types.ts';
import type { BatchText, CellColumn } from './cell-column.ts';
import type { CsvLayout } from './layout.ts';

// These numbers and the order of the words below are those of assembly/csv-job.ts.
const ACTIONS = { string: 1, number: 2, bigint: 3, date: 4, boolean: 5, other: 6, stray: 7 };
const FIELD_WORDS = 8;
const [TEXT, ONLY_ASCII, CELLS, NEXT, LEFT_COUNT, HAS_STRAYS, JOB_WORDS] = [11, 12, 13, 16, 17, 18, 20];
/** The cells that are cut at a time, which stay in the processor's first cache. */
const STRIPE_CELLS = 1024;

/** Records that reach beyond so many bytes wait for the next batch; one that is longer takes the general path. */
const LONGEST_TEXT = 1 << 19;
const FEWEST_ROWS = 8;

/**
 * The fast path: a kernel makes one pass over records that hold nothing unusual, and leaves the cells whose spelling it
 * does not know to `parseCell`. It stops at the first other record, and leaves all judgement of it to the general path.
 */
export class PlainRecords {
  /** The number of rows in the columns after the last `parse`. */
  length = 0;
  /** A copy of the bytes from `#start`, of which the strings of the batch are spans. */
  text: BatchText = { bytes: Buffer.alloc(0), ascii: true };
  #start = 0;
  /** The rows to try at once. A bad cell wastes the work on those after it, so this starts small after each. */
  #stride = FEWEST_ROWS;
  readonly #job: Int32Array;
  readonly #records: Int32Array;
  readonly #left: Int32Array;
  readonly #copy: Scratch;
  /** By field. */
  readonly #columnOf: number[] = [];
  readonly #isUsable: boolean;

  constructor(
    private readonly layout: CsvLayout,
    settings: Settings,
    private readonly workspace: Workspace,
    private readonly columns: CellColumn[],
    private readonly parseCell: (column: number, text: string, isQuoted: boolean) => unknown,
  ) {
    const { dialect, fewestFields, mostFields } = layout;
    const fields = workspace.array(Int32Array, FIELD_WORDS * mostFields).fill(0);
    const nullsLookReal = settings.nullValues?.some((text) => /\d|^(true|false)$/i.test(text));
    for (const [n, { field, type, decimal, isInferred = false }] of layout.columns.entries()) {
      const { values, ends, marks, isWanted } = columns[n];
      const action = ACTIONS[(type === 'string' ? layout.trim : nullsLookReal) ? 'other' : type];
      const mark = decimal === 'unknown' ? -1 : (decimal === ',' ? ',' : '.').charCodeAt(0);
      fields.set(
        [
          action,
          mark,
          values.byteOffset,
          ends.byteOffset,
          marks?.byteOffset ?? 0,
          Number(isWanted),
          Number(isInferred),
        ],
        FIELD_WORDS * field,
      );
      this.#columnOf[field] = n;
    }
    const usedFields = layout.notesStrays ? mostFields : this.#columnOf.length;
    for (let field = this.#columnOf.length; field < usedFields; field++) fields[FIELD_WORDS * field] = ACTIONS.stray;
    this.#isUsable = !dialect.tail && new Set(layout.columns.map(({ field }) => field)).size === columns.length;
    const mostLeft = mostFields + 4096;
    this.#records = workspace.array(Int32Array, columns[0]?.values.length ?? 4096);
    this.#left = workspace.array(Int32Array, 4 * mostLeft);
    this.#job = workspace.array(Int32Array, JOB_WORDS).fill(0);
    this.#job.set([
      ...[
        dialect.delimiter,
        dialect.quote,
        Number(dialect.backslash),
        Number(dialect.multiline),
        fewestFields,
        mostFields,
      ],
      ...[
        Math.min(settings.maxRecordSize, LONGEST_TEXT),
        fields.byteOffset,
        this.#records.byteOffset,
        this.#left.byteOffset,
        mostLeft,
      ],
    ]);
    const stripe = Math.ceil(STRIPE_CELLS / mostFields);
    this.#job.set([workspace.claim(8 * (stripe * mostFields + 128)), stripe, usedFields], CELLS);
    this.#copy = new Scratch(workspace);
  }

  get hasStrays(): boolean {
    return this.#job[HAS_STRAYS] !== 0;
  }

  /** Takes the text of one batch, and gives the index at which it ends. The byte before `to` is a line break. */
  load(bytes: Buffer, from: number, to: number): number {
    let end = this.#isUsable ? Math.min(to, from + LONGEST_TEXT) : from;
    while (end > from && bytes[end - 1] !== LF && bytes[end - 1] !== CR) end--;
    const original = bytes.subarray(from, end);
    const ascii = isAscii(original);
    this.text = { bytes: this.#copy.holding(original), ascii };
    this.#start = from;
    this.#job[TEXT] = this.text.bytes.byteOffset;
    this.#job[ONLY_ASCII] = Number(!ascii && (this.layout.charset === 'windows-1252' || !isUtf8(original)));
    return end;
  }

  /** Appends records from row `length` on, and returns the start of the first one that it left. */
  parse(bytes: Buffer, from: number, stop: number, length: number, capacity: number): number {
    const { bytes: copy } = this.text;
    const shift = copy.byteOffset - this.#start;
    const [job, limit] = [this.#job, copy.byteOffset + copy.length];
    let at = from;
    this.length = length;
    for (let before = -1; this.length > before && this.length < capacity; ) {
      before = this.length;
      const last = Math.min(capacity, before + this.#stride);
      this.length = this.workspace.kernels.parseCsv(
        job.byteOffset,
        at + shift,
        Math.min(stop + shift, limit),
        limit,
        before,
        last,
      );
      at = job[NEXT] - shift;
      const badRow = this.#parseLeft(job[LEFT_COUNT]);
      this.#stride = badRow < 0 ? Math.min(capacity, 2 * this.#stride) : FEWEST_ROWS;
      if (badRow < 0) continue;
      const start = this.#records[badRow] - shift;
      // The kernel has made doubled quotes single, up to somewhere in the record at which it stopped.
      bytes.copy(copy, start - this.#start, start, this.#start + copy.length);
      this.length = badRow;
      return start;
    }
    return at;
  }

  /** Gives the first row that has a bad cell, or -1. */
  #parseLeft(count: number): number {
    const [{ bytes }, left] = [this.text, this.#left];
    const values: unknown[] = [];
    let badRow = Number.POSITIVE_INFINITY;
    for (let n = 0; n < count; n++) {
      const [row, start] = [left[4 * n], left[4 * n + 2]];
      if (row >= badRow) continue;
      const isQuoted = start > 0 && bytes[start - 1] === this.layout.dialect.quote;
      values[n] = this.parseCell(
        this.#columnOf[left[4 * n + 1]],
        bytes.toString('utf8', start, left[4 * n + 3]),
        isQuoted,
      );
      if (values[n] instanceof Flaw) badRow = row;
    }
    for (let n = 0; n < count; n++)
      if (left[4 * n] < badRow) this.columns[this.#columnOf[left[4 * n + 1]]].set(left[4 * n], values[n]);
    return badRow < this.length ? badRow : -1;
  }
}
