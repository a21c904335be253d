import { BytePool, type Column, civilDate, copyBytes, isTyped, textBetween, viewOf, wordsOf } from '@threadfold/codec';

// Values are spelt straight from their columns into bytes. Whatever is unusual is left to `Spelling.textOf`.

/** Appends one row's value. */
export type CellWriter = (row: number) => void;

export interface Spelling {
  /** The one true spelling of any value. */
  textOf(value: unknown): string;
  /** What surrounds a string or a date. */
  quote: string;
  /** By byte: 1 if a string that has it is not plain, 2 if one that starts with it is not, and 4 if one that ends so. */
  special: Uint8Array;
}

const DAY = 86_400_000;
/** Up to 15 digits, a decimal that gives a double back is the shortest that does. */
const [LARGEST_DECIMAL, FRACTION] = [1e9, 1e6];
const LONGEST_CELL = 32;

export class Output extends BytePool {
  /** Set if it was given text that UTF-8 cannot hold. */
  isBroken = false;

  text(text: string): void {
    this.isBroken ||= !this.addString(text);
  }

  /** A function that appends this. */
  constant(text: string): () => void {
    const bytes = Buffer.from(text);
    const view = viewOf(bytes);
    this.isBroken ||= !text.isWellFormed();
    return () => this.add(view, 0, bytes.length);
  }

  /** With zeros in front, if it has fewer than `count` digits. There must be room. */
  digits(value: number, count: number): void {
    const { bytes, length } = this;
    for (let at = length + count - 1, rest = value | 0; at >= length; at--) {
      const tenth = (rest / 10) | 0;
      bytes[at] = 48 + rest - 10 * tenth;
      rest = tenth;
    }
    this.length = length + count;
  }

  integer(value: number): void {
    let count = 1;
    for (let limit = 10; count < 10 && value >= limit; limit *= 10) count++;
    this.digits(value, count);
  }

  byte(byte: number): void {
    this.bytes[this.length++] = byte;
  }
}

/** For a column of numbers, strings, dates, BigInts or flags. Undefined for any other. */
export function leafWriter(column: Column, length: number, out: Output, spelling: Spelling): CellWriter | undefined {
  if (column instanceof Int32Array || column instanceof Float64Array)
    return numberWriter(
      column instanceof Int32Array ? new Float64Array(column.subarray(0, length)) : column,
      out,
      spelling,
    );
  if (column instanceof BigInt64Array) {
    const words = wordsOf(column);
    return (row) => {
      out.reserve(LONGEST_CELL);
      if (words[2 * row + 1] === 0 && words[2 * row] >= 0) out.integer(words[2 * row]);
      else out.text(spelling.textOf(column[row]));
    };
  }
  if (!isTyped(column)) return undefined;
  if (column.type === 'date') return dateWriter(column.times, out, spelling);
  if (column.type === 'coded') return leafWriter(column.dictionary.textOf(column.codes, length), length, out, spelling);
  if (column.type === 'boolean') {
    const [no, yes] = [false, true].map((flag) => out.constant(spelling.textOf(flag)));
    return (row) => (column.flags[row] === 0 ? no() : yes());
  }
  if (column.type !== 'text') return undefined;

  const { bytes, starts, ends } = column;
  const [view, { special }, quote] = [viewOf(bytes), spelling, spelling.quote.charCodeAt(0) || 0];
  return (row) => {
    const [start, end] = [starts[row], ends[row]];
    let unusual = start === end ? 1 : (special[bytes[start]] & 2) | (special[bytes[end - 1]] & 4);
    for (let at = start; at < end; at++) unusual |= special[bytes[at]] & 1;
    if (unusual !== 0) return out.text(spelling.textOf(textBetween(column, start, end, false)));
    out.reserve(end - start + 2);
    if (quote !== 0) out.byte(quote);
    copyBytes(view, start, end, out.view, out.length);
    out.length += end - start;
    if (quote !== 0) out.byte(quote);
  };
}

function numberWriter(numbers: Float64Array, out: Output, spelling: Spelling): CellWriter {
  return (row) => {
    const value = numbers[row];
    const size = Math.abs(value);
    const scaled = Math.round(size * FRACTION);
    if (!(size < LARGEST_DECIMAL) || scaled / FRACTION !== size || Object.is(value, -0))
      return out.text(spelling.textOf(value));
    out.reserve(LONGEST_CELL);
    if (value < 0) out.byte(45);
    const whole = size | 0;
    out.integer(whole);
    if (whole === size) return;
    out.byte(46);
    out.digits(scaled - whole * FRACTION, 6);
    while (out.bytes[out.length - 1] === 48) out.length--;
  };
}

function dateWriter(times: Float64Array, out: Output, spelling: Spelling): CellWriter {
  const quote = spelling.quote.charCodeAt(0) || 0;
  const part = (value: number, count: number, after: string) => {
    out.digits(value, count);
    out.byte(after.charCodeAt(0));
  };
  return (row) => {
    const time = times[row];
    // Other years have a sign and six digits.
    if (!(time >= -62_167_219_200_000 && time < 253_402_300_800_000)) return out.text(spelling.textOf(new Date(time)));
    const day = Math.floor(time / DAY);
    const [date, clock] = [civilDate(day), (time - day * DAY) | 0];
    out.reserve(LONGEST_CELL);
    if (quote !== 0) out.byte(quote);
    part(date >> 9, 4, '-');
    part(((date >> 5) & 15) + 1, 2, '-');
    part(date & 31, 2, 'T');
    part(clock / 3_600_000, 2, ':');
    part(((clock / 60_000) | 0) % 60, 2, ':');
    part(((clock / 1000) | 0) % 60, 2, '.');
    part(clock % 1000, 3, 'Z');
    if (quote !== 0) out.byte(quote);
  };
}
