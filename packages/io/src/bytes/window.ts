import { SLACK } from '@threadfold/codec';
import type { ByteStream } from './byte-stream.ts';

export const LF = 10;
export const CR = 13;
export const CHUNK_SIZE = 1 << 18;
/** How much of a file's start is looked at to tell its layout. */
export const HEAD_SIZE = 1 << 16;

/** Readers of words look a little past the last byte. */
const withSlack = (size: number) => Buffer.allocUnsafe(size + SLACK).subarray(0, size);

/** The unread bytes `from` to `to` of a stream, in a buffer that is reused and grows only for a long record. */
export class Window {
  bytes: Buffer;
  from = 0;
  to = 0;
  ended = false;
  /** The position in the stream of `bytes[0]`. */
  offset: number;
  readonly #stream: ByteStream;

  constructor(stream: ByteStream, offset = 0, capacity = CHUNK_SIZE) {
    this.#stream = stream;
    this.offset = offset;
    this.bytes = withSlack(capacity + 1);
  }

  get position(): number {
    return this.offset + this.from;
  }

  get length(): number {
    return this.to - this.from;
  }

  get unread(): Buffer {
    return this.bytes.subarray(this.from, this.to);
  }

  /** Reads more, and returns whether there was any. One byte after `to` stays free for a parser's sentinel. */
  fill(): boolean {
    if (this.ended) return false;
    const { bytes, length } = this;
    // Doubling keeps the rescans of a long record linear in total.
    if (length * 2 >= bytes.length - 1) this.bytes = withSlack(bytes.length * 2);
    else if (bytes.length > 4 * CHUNK_SIZE && length < CHUNK_SIZE / 2) this.bytes = withSlack(CHUNK_SIZE + 1);
    bytes.copy(this.bytes, 0, this.from, this.to);
    this.offset += this.from;
    this.from = 0;
    this.to = length;
    while (!this.ended && this.to < this.bytes.length - 1) {
      const count = this.#stream(this.bytes.subarray(this.to, -1));
      this.to += count;
      this.ended = count === 0;
    }
    return this.to > length;
  }

  /** The next `count` bytes, or all that remain, without consuming them. */
  peek(count: number): Buffer {
    while (this.length < count && this.fill());
    return this.unread.subarray(0, count);
  }

  /** The index after the last line break among the unread bytes, or `from` if there is none. */
  afterLastBreak(): number {
    let end = this.to;
    while (end > this.from && this.bytes[end - 1] !== LF && this.bytes[end - 1] !== CR) end--;
    return end;
  }

  /** Consumes the window and what follows it as a plain stream. */
  asStream(): ByteStream {
    return (into) => {
      if (this.length === 0) return this.ended ? 0 : this.#stream(into);
      const count = this.unread.copy(into);
      this.from += count;
      return count;
    };
  }
}
