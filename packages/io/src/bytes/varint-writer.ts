import { BytePool } from '@threadfold/codec';
import { wellFormed } from '../sink/values.ts';

const LONGEST_VARINT = 10;
/** Within this, a number's zigzag form fits a signed 32-bit integer. */
const SMALL = 2 ** 30;

/** A growing buffer for the zigzag varints and length-prefixed bytes that both Avro and Kafka's records are made of. */
export class VarintWriter extends BytePool {
  /** The value must be an integer of at most 64 bits. */
  varint(value: number | bigint): void {
    this.reserve(LONGEST_VARINT);
    const { bytes } = this;
    if (typeof value === 'number' && Math.abs(value) < SMALL) {
      let rest = (value << 1) ^ (value >> 31);
      for (; rest > 127; rest >>= 7) bytes[this.length++] = rest | 128;
      bytes[this.length++] = rest;
    } else if (typeof value === 'number' && Math.abs(value) < 2 ** 52) {
      let rest = value < 0 ? -2 * value - 1 : 2 * value;
      for (; rest > 127; rest = Math.floor(rest / 128)) bytes[this.length++] = rest | 128;
      bytes[this.length++] = rest;
    } else {
      let rest = (BigInt(value) << 1n) ^ (BigInt(value) >> 63n);
      for (; rest > 127n; rest >>= 7n) bytes[this.length++] = Number(rest & 127n) | 128;
      bytes[this.length++] = Number(rest);
    }
  }

  raw(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.bytes.set(bytes, this.length);
    this.length += bytes.length;
  }

  /** Writes the length in bytes and then the bytes, and gives the position of those. Text is written as UTF-8. */
  prefixed(value: string | Uint8Array): number {
    const before = this.length;
    this.varint(value.length);
    const start = this.length;
    if (typeof value !== 'string') this.raw(value);
    else if (!this.addString(value)) wellFormed(value);
    if (this.length - start === value.length) return start;
    // Text is first taken for ASCII, which saves a pass to measure it.
    const bytes = new Uint8Array(this.bytes.subarray(start, this.length));
    this.length = before;
    return this.prefixed(bytes);
  }
}

export function varintLength(value: number): number {
  let length = 1;
  for (let rest = value < 0 ? -2 * value - 1 : 2 * value; rest > 127; rest = Math.floor(rest / 128)) length++;
  return length;
}
