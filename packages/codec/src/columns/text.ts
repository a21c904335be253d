import { isAscii } from 'node:buffer';
import { type Column, isTyped, type PartsColumn, type TextColumn } from './column.ts';

/** V8 copies a slice shorter than this. A longer one points into its parent and keeps all of it alive. */
export const SHORTEST_VIEW = 13;
/** Bytes past the last string that a view takes in, so that whole words may be read. */
export const SLACK = 16;
/** A column with more bytes than this is a large table's, of which each use needs only a few. */
const LONGEST_DECODED = 1 << 20;
/** More characters than this are not joined into one string, which would double their memory. */
const LONGEST_JOINED = 1 << 24;

/** On a copy, if the bytes are too near the end of their buffer. */
export function viewOf(bytes: Uint8Array): DataView {
  const { buffer, byteOffset, length } = bytes;
  if (byteOffset + length + SLACK <= buffer.byteLength) return new DataView(buffer, byteOffset, length + SLACK);
  const copy = new Uint8Array(length + SLACK);
  copy.set(bytes);
  return new DataView(copy.buffer);
}

/** A Buffer that is sent to another thread arrives as a plain Uint8Array. */
export function asBuffer({ buffer, byteOffset, length }: Uint8Array): Buffer<ArrayBuffer> {
  return Buffer.from(buffer as ArrayBuffer, byteOffset, length);
}

/** The string that these bytes of the column spell. */
export function textBetween(column: TextColumn, start: number, end: number, mayBeKept = true): string {
  if (!column.ascii) return column.bytes.toString('utf8', start, end);
  if (mayBeKept && column.detaches && end - start >= SHORTEST_VIEW) return column.bytes.toString('latin1', start, end);
  if (column.decoded !== undefined) return column.decoded.slice(start, end);
  if (column.bytes.length > LONGEST_DECODED) return column.bytes.toString('latin1', start, end);
  column.decoded = column.bytes.toString('latin1');
  return column.decoded.slice(start, end);
}

/** How many UTF-16 code units these bytes make. */
export function unitsBetween(bytes: Uint8Array, start: number, end: number): number {
  let units = 0;
  for (let at = start; at < end; at++) units += bytes[at] >= 0xf0 ? 2 : Number(bytes[at] >> 6 !== 2);
  return units;
}

/** Copies a word at a time, and so may overwrite up to three bytes after the copy. */
export function copyBytes(from: DataView, start: number, end: number, to: DataView, at: number): void {
  const shift = at - start;
  for (let next = start; next < end; next += 4) to.setInt32(next + shift, from.getInt32(next, true), true);
}

/** Bytes that grow at their end, with slack behind them. */
export class BytePool {
  bytes = Buffer.allocUnsafeSlow(64);
  view: DataView = new DataView(this.bytes.buffer);
  length = 0;

  reserve(count: number): void {
    if (this.length + count + SLACK <= this.bytes.length) return;
    const larger = Buffer.allocUnsafeSlow(Math.max(2 * this.length, this.length + count) + SLACK);
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
    this.view = new DataView(larger.buffer);
  }

  add(from: DataView, start: number, end: number): void {
    this.reserve(end - start);
    copyBytes(from, start, end, this.view, this.length);
    this.length += end - start;
  }

  /** False, with nothing added, if it has a lone surrogate, for which UTF-8 has no spelling. */
  addString(text: string): boolean {
    this.reserve(3 * text.length);
    const { bytes, length } = this;
    let bits = text.length > 32 ? 128 : 0;
    for (let i = 0; bits < 128 && i < text.length; i++) {
      bits |= text.charCodeAt(i);
      bytes[length + i] = text.charCodeAt(i);
    }
    if (bits >= 128 && !text.isWellFormed()) return false;
    this.length += bits < 128 ? text.length : bytes.write(text, length);
    return true;
  }
}

/** An array of strings as bytes. Undefined for any other column, or if one has a lone surrogate. */
export function asText(column: Column, length: number): TextColumn | undefined {
  if (!Array.isArray(column)) return undefined;
  const bounds = new Int32Array(length + 1);
  let units = 0;
  for (let i = 0; i < length; i++) {
    if (typeof column[i] !== 'string') return undefined;
    units += column[i].length;
    bounds[i + 1] = units;
  }
  const pool = new BytePool();
  const ascii =
    units <= LONGEST_JOINED && addIfAscii(pool, (column.length > length ? column.slice(0, length) : column).join(''));
  for (let i = 0; !ascii && i < length; i++) {
    if (!pool.addString(column[i])) return undefined;
    bounds[i + 1] = pool.length;
  }
  const bytes = pool.bytes.subarray(0, pool.length);
  return { type: 'text', bytes, starts: bounds, ends: bounds.subarray(1), ascii: ascii || isAscii(bytes) };
}

/** One native call for all strings is several times faster than one for each. */
function addIfAscii(pool: BytePool, text: string): boolean {
  pool.reserve(text.length);
  const written = pool.bytes.write(text, 0, text.length);
  if (written < text.length || !isAscii(pool.bytes.subarray(0, written))) return false;
  pool.length = written;
  return true;
}

/** The same values, with each array of strings inside the column as bytes. */
export function withTextColumns(column: Column, length: number): Column {
  if (!isTyped(column)) return (length > 0 && asText(column, length)) || column;
  switch (column.type) {
    case 'parts':
      return { ...column, parts: column.parts.map((part) => withTextColumns(part, length)) };
    case 'list':
      return { ...column, items: withTextColumns(column.items, column.bounds[length]) };
    case 'nullable':
      return { ...column, inner: withTextColumns(column.inner, length) };
    case 'variants':
      return { ...column, inner: withTextColumns(column.inner, length) as PartsColumn };
    default:
      return column;
  }
}
