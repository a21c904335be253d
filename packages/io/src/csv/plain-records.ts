import { Flaw } from '../source/bad-records.ts';
import type { Settings } from '../source/types.ts';
import type { CsvLayout } from './layout.ts';

const SKIP = 0;
const NUMBER = 1;
const TEXT = 2;
// Repeated here because V8 folds a module's own constants into the loop, but not imported ones.
const LF = 10;
const CR = 13;
const SPACE = 32;
const MINUS = 45;
const ZERO = 48;
const BACKSLASH = 92;
/** Up to 15 digits and these powers are exact doubles, so their quotient is rounded once, just as `Number` rounds. */
const POWERS_OF_TEN = Float64Array.from({ length: 16 }, (_, exponent) => Number(`1e${exponent}`));

/**
 * The fast path: one pass over records that hold nothing unusual, with numbers made straight from the bytes.
 * It stops at the first other record, and leaves all judgement of it to the general path.
 */
export class PlainRecords {
  /** The number of rows in the columns after the last `parse`. */
  length = 0;
  readonly #layout: CsvLayout;
  readonly #maxRecordSize: number;
  readonly #isUsable: boolean;
  // By position in the record:
  readonly #actions: Uint8Array;
  readonly #marks: Int16Array;
  readonly #targets: Int32Array;
  readonly #numbers: Float64Array[] = [];
  readonly #values: unknown[][];
  readonly #parseCell: (bytes: Buffer, start: number, end: number, column: number) => unknown;

  constructor(
    layout: CsvLayout,
    settings: Settings,
    columns: (Float64Array | unknown[])[],
    parseCell: (bytes: Buffer, start: number, end: number, column: number) => unknown,
  ) {
    this.#layout = layout;
    this.#maxRecordSize = settings.maxRecordSize;
    this.#parseCell = parseCell;
    this.#values = columns as unknown[][];
    this.#actions = new Uint8Array(layout.mostFields);
    this.#marks = new Int16Array(layout.mostFields);
    this.#targets = new Int32Array(layout.mostFields);
    const none = new Float64Array(0);
    for (let field = 0; field < layout.mostFields; field++) this.#numbers.push(none);
    const hasNumericNull = settings.nullValues?.some((text) => /\d/.test(text));
    const { delimiter } = layout.dialect;
    layout.columns.forEach(({ field, type, decimal }, column) => {
      const target = columns[column];
      const mark = decimal === 'unknown' ? -1 : (decimal === ',' ? ',' : '.').charCodeAt(0);
      this.#actions[field] = type === 'number' && !hasNumericNull && delimiter !== MINUS ? NUMBER : TEXT;
      this.#marks[field] = mark === delimiter ? -1 : mark;
      this.#targets[field] = column;
      if (target instanceof Float64Array) this.#numbers[field] = target;
    });
    this.#isUsable = new Set(layout.columns.map(({ field }) => field)).size === columns.length;
  }

  /** Appends records from row `length` on, and returns the start of the first one that it left. */
  parse(bytes: Buffer, from: number, stop: number, length: number, capacity: number): number {
    const { fewestFields, mostFields, trim } = this.#layout;
    const { delimiter, quote } = this.#layout.dialect;
    const actions = this.#actions;
    const marks = this.#marks;
    const numbers = this.#numbers;
    const maxRecordSize = this.#maxRecordSize;
    const last = this.#isUsable ? stop : from;
    let row = length;
    let start = from;

    records: while (start < last && row < capacity) {
      let at = start;
      let byte = bytes[at];
      // It may be a blank row.
      if (byte <= SPACE || byte === delimiter) break;
      let field = 0;
      for (;;) {
        const action = actions[field];
        const isQuoted = byte === quote;
        if (isQuoted) byte = bytes[++at];
        const cellStart = at;
        if (action === NUMBER) {
          const isNegative = byte === MINUS;
          if (isNegative) byte = bytes[++at];
          const first = at;
          let value = 0;
          for (; (byte - ZERO) >>> 0 < 10; byte = bytes[++at]) value = value * 10 + (byte - ZERO);
          let digits = at - first;
          if (byte === marks[field]) {
            const fraction = ++at;
            for (byte = bytes[at]; (byte - ZERO) >>> 0 < 10; byte = bytes[++at]) value = value * 10 + (byte - ZERO);
            digits += at - fraction;
            value /= POWERS_OF_TEN[(at - fraction) & 15];
          }
          if (digits === 0 || digits > 15) break records;
          if (isNegative) value = -value;
          const column = numbers[field];
          if (column.length > 0) column[row] = value;
          else this.#values[this.#targets[field]][row] = value;
        } else {
          let bits = 0;
          if (isQuoted) {
            for (; byte !== quote && byte !== BACKSLASH && byte > CR; byte = bytes[++at]) bits |= byte;
          } else {
            if (byte === SPACE) break records;
            for (; byte !== delimiter && (byte > CR || (byte !== LF && byte !== CR)); byte = bytes[++at]) bits |= byte;
          }
          if (action !== SKIP) {
            if (bits > 127 || (isQuoted && trim)) break records;
            const column = this.#targets[field];
            const value = this.#parseCell(bytes, cellStart, at, column);
            if (value instanceof Flaw) break records;
            this.#values[column][row] = value;
          }
        }
        if (isQuoted) {
          if (byte !== quote) break records;
          byte = bytes[++at];
        }
        field++;
        if (byte === LF || byte === CR) break;
        if (byte !== delimiter || field === mostFields) break records;
        byte = bytes[++at];
      }
      if (field < fewestFields || at - start > maxRecordSize) break;
      row++;
      start = at + (byte === CR && at + 1 < last && bytes[at + 1] === LF ? 2 : 1);
    }
    this.length = row;
    return start;
  }
}
