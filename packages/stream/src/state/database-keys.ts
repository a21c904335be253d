// The keys of RocksDB, which compares bytes. Numbers keep their order, so that ids which are close lie in the same blocks.
import { createHash } from 'node:crypto';
import { type ClassDirectory, keyText } from '@threadfold/codec';

/** A longer key is stored as its hash. */
const LONGEST_KEY = 256;
const [NUMBER, TEXT, HASH] = ['\x01', '\x02', '\x03'];

export type Timer = [time: number, sequence: number];

/** Equal for keys that are equal by value, and for no others. */
export function stateKeyOf(key: unknown, classes: ClassDirectory): Buffer {
  if (typeof key === 'number' && !Number.isNaN(key)) {
    const bytes = Buffer.allocUnsafe(9);
    bytes[0] = NUMBER.charCodeAt(0);
    writeOrdered(bytes, 1, key);
    return bytes;
  }
  const text = keyText(key, classes);
  return Buffer.from(
    text.length <= LONGEST_KEY ? TEXT + text : HASH + createHash('sha256').update(text).digest('base64'),
  );
}

export function timerKeyOf([time, sequence]: Timer): Buffer {
  const bytes = Buffer.allocUnsafe(16);
  writeOrdered(bytes, 0, time);
  writeOrdered(bytes, 8, sequence);
  return bytes;
}

export function timerOf(key: Uint8Array): Timer {
  const bytes = Buffer.from(key);
  for (const at of [0, 8]) flipBits(bytes, at, bytes[at] < 0x80);
  return [bytes.readDoubleBE(0), bytes.readDoubleBE(8)];
}

function writeOrdered(bytes: Buffer, at: number, value: number): void {
  // Adding 0 turns -0 into 0.
  bytes.writeDoubleBE(value + 0, at);
  flipBits(bytes, at, value < 0);
}

/** Big-endian doubles sort as bytes once the sign bit of a positive one, or every bit of a negative one, is flipped. */
function flipBits(bytes: Buffer, at: number, isNegative: boolean): void {
  if (isNegative) for (let n = at; n < at + 8; n++) bytes[n] ^= 0xff;
  else bytes[at] ^= 0x80;
}
