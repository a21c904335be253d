import { ThreadfoldError } from '@threadfold/codec';
import type { ByteStream } from '../bytes/byte-stream.ts';
import { Window } from '../bytes/window.ts';
import { corruptFile } from '../storage/errors.ts';
import { load } from './load.ts';

/** Gives so many bits. With `null`, moves to the next whole byte. */
type Bits = (count: number | null) => number;

/** The block decoder under unbzip2-stream, whose stream would hold all blocks of a chunk at once. */
interface Decoder {
  header(bits: Bits): number;
  /** Gives the running checksum, or `null` at the end of a stream. */
  decompress(bits: Bits, emit: (byte: number) => void, work: Int32Array, size: number, checksum: number): number | null;
}

const BLOCK_UNIT = 100_000;

export function* bunzipped(source: ByteStream, path: string): Generator<Uint8Array> {
  const decoder: Decoder = Object.create(load<Decoder>('unbzip2-stream/lib/bzip2.js'));
  const input = new Window(source);
  const bits = bitsOf(input);
  const work = new Int32Array(9 * BLOCK_UNIT);
  let [block, length] = [Buffer.allocUnsafe(BLOCK_UNIT), 0];
  const emit = (byte: number) => {
    if (length === block.length) block = Buffer.concat([block], 2 * length);
    block[length++] = byte;
  };
  try {
    // Parallel compressors write many streams, one after the other.
    do {
      const size = BLOCK_UNIT * decoder.header(bits);
      for (let checksum: number | null = 0; checksum !== null; length = 0) {
        checksum = decoder.decompress(bits, emit, work, size, checksum);
        yield block.subarray(0, length);
      }
    } while (input.peek(1).length > 0);
  } catch (cause) {
    if (cause instanceof ThreadfoldError) throw cause;
    throw corruptFile(path, `is truncated or damaged bzip2 (${(cause as Error).message})`, cause);
  }
}

function bitsOf(input: Window): Bits {
  let [byte, left] = [0, 0];
  return (count) => {
    let value = 0;
    if (count === null) left = 0;
    for (let wanted = count ?? 0; wanted > 0; wanted--) {
      if (left === 0) {
        if (input.from === input.to && !input.fill()) throw new Error('unexpected end of file');
        byte = input.bytes[input.from++];
        left = 8;
      }
      value = (value << 1) | ((byte >> --left) & 1);
    }
    return value;
  };
}
