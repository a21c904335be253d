// Reads the primitive values of Avro's binary encoding.
import { viewOf } from '@threadfold/codec';
import { check } from '../storage/errors.ts';

export class Cursor {
  position = 0;
  /** The upper 32 bits of the integer that `word` has read last. */
  high = 0;

  #view: DataView | undefined;

  constructor(readonly bytes: Buffer) {}

  /** The same bytes, for copying a word at a time. */
  get view(): DataView {
    this.#view ??= viewOf(this.bytes);
    return this.#view;
  }

  /** Reads a zigzag varint of up to 64 bits without making a BigInt, and gives its lower 32 bits. */
  word(): number {
    const { bytes } = this;
    let [low, high, shift] = [0, 0, 0];
    for (let byte = 128; byte >= 128; shift += 7) {
      byte = bytes[this.position++];
      if (shift < 32) low |= (byte & 127) << shift;
      if (shift >= 28) high |= shift === 28 ? (byte & 127) >> 4 : (byte & 127) << (shift - 32);
    }
    check(this.position <= bytes.length && shift <= 70, 'a value is cut short');
    const sign = -(low & 1);
    this.high = (high >>> 1) ^ sign;
    return ((low >>> 1) | (high << 31)) ^ sign;
  }

  int(): number {
    const low = this.word();
    check(this.high === low >> 31, 'an int has more than 32 bits');
    return low;
  }

  long(): bigint {
    const low = this.word();
    return this.high === low >> 31 ? BigInt(low) : (BigInt(this.high) << 32n) | BigInt(low >>> 0);
  }

  /** The number of a union's branch or of an enum's symbol. */
  index(count: number): number {
    const index = this.int();
    check(index >= 0 && index < count, 'a union or an enum has an unknown index');
    return index;
  }

  /** Moves past so many bytes, and gives the position of the first. */
  skip(length: number): number {
    check(length >= 0 && this.position + length <= this.bytes.length, 'a value is cut short');
    this.position += length;
    return this.position - length;
  }

  /** By default, as many bytes as the next integer says. */
  take(length = this.int()): Buffer {
    return this.bytes.subarray(this.skip(length), this.position);
  }

  /** Arrays and maps come in blocks. Gives the next block's number of items, which is 0 at the end. */
  itemCount(): number {
    const count = this.int();
    // A negative count is followed by the block's size in bytes.
    if (count < 0) this.word();
    return Math.abs(count);
  }
}
