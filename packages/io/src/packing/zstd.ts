import { formatSize, ThreadfoldError } from '@threadfold/codec';
import type { ByteStream } from '../bytes/byte-stream.ts';
import { Window } from '../bytes/window.ts';
import { Workspace } from '../kernels/workspace.ts';
import { check, corruptFile } from '../storage/errors.ts';
import { load } from './load.ts';

const BLOCK = 1 << 17;
/** The zstd command has the same limit, unless it is told otherwise. */
const LARGEST_WINDOW = 128 << 20;
const [RUN, RESERVED] = [1, 3];

/** Streams Zstandard frames through the kernel that unpacks Parquet's pages, a block at a time. */
export function* unzstded(source: ByteStream, path: string): Generator<Uint8Array> {
  const input = new Window(source);
  const take = (count: number) => {
    const bytes = input.peek(count);
    check(bytes.length === count, 'unexpected end of file');
    input.from += count;
    return bytes;
  };
  const workspace = Workspace.take();
  try {
    for (const { top } = workspace; input.peek(1).length > 0; workspace.top = top) {
      const magic = take(4).readUInt32LE();
      if (magic >>> 4 === 0x184d2a5) {
        for (let left = take(4).readUInt32LE(); left > 0; left -= BLOCK) take(Math.min(left, BLOCK));
      } else {
        check(magic === 0xfd2fb528, 'other bytes follow a frame');
        yield* blocksOfFrame(take, workspace, path);
      }
    }
  } catch (cause) {
    if (cause instanceof ThreadfoldError) throw cause;
    const problem = (cause as Error).name === 'RuntimeError' ? 'a block cannot be decoded' : (cause as Error).message;
    throw corruptFile(path, `is truncated or damaged zstd (${problem})`, cause);
  } finally {
    workspace.release();
  }
}

function* blocksOfFrame(take: (count: number) => Buffer, workspace: Workspace, path: string): Generator<Uint8Array> {
  const { kernels } = workspace;
  const { window, size, hasChecksum } = readFrameHeader(take, path);
  const [packed, literals] = [workspace.bytes(BLOCK), workspace.claim(BLOCK)];
  // Twice the window, so that sliding it copies each byte only once.
  const history = workspace.bytes(2 * window + BLOCK);
  const start = history.byteOffset;
  let [length, total] = [0, 0];
  kernels.startZstdFrame();
  kernels.startChecksum();
  for (let isLast = false; !isLast; ) {
    const header = take(3).readUIntLE(0, 3);
    const [kind, count] = [(header >> 1) & 3, header >> 3];
    check(kind !== RESERVED && count <= BLOCK, 'a block has no valid header');
    isLast = (header & 1) === 1;
    packed.set(take(kind === RUN ? 1 : count));
    if (length > 2 * window) {
      history.copyWithin(0, length - window, length);
      length = window;
    }
    const from = start + length;
    const made = kernels.unpackZstdBlock(kind, packed.byteOffset, count, start, from, from + BLOCK, literals) - from;
    if (hasChecksum) kernels.addToChecksum(from, made);
    yield history.subarray(length, length + made);
    length += made;
    total += made;
  }
  check(total === (size ?? total), 'a frame has the wrong size');
  check(!hasChecksum || take(4).readInt32LE() === kernels.endChecksum(), 'a frame fails its checksum');
}

function readFrameHeader(
  take: (count: number) => Buffer,
  path: string,
): { window: number; size: number | undefined; hasChecksum: boolean } {
  const number = (bytes: number) => take(bytes).reduceRight((value, byte) => 256 * value + byte, 0);
  const flags = number(1);
  check((flags & 8) === 0, 'a frame has no valid header');
  const isSingle = (flags >> 5) & 1;
  const descriptor = isSingle ? 0 : number(1);
  const dictionary = number([0, 1, 2, 4][flags & 3]);
  const sizeBytes = [isSingle, 2, 4, 8][flags >> 6];
  const size = sizeBytes === 0 ? undefined : number(sizeBytes) + (sizeBytes === 2 ? 256 : 0);
  const declared = isSingle ? Infinity : 2 ** (10 + (descriptor >> 3)) * (1 + (descriptor & 7) / 8);
  const window = Math.min(declared, size ?? Infinity);
  if (dictionary !== 0 || window > LARGEST_WINDOW) {
    const needs = dictionary === 0 ? `a window of ${formatSize(window)}` : 'a dictionary';
    throw new ThreadfoldError('UNSUPPORTED_FORMAT', `${path} is zstd that needs ${needs}. Unpack it first.`);
  }
  return { window, size, hasChecksum: (flags & 4) !== 0 };
}

type Packer = (bytes: Uint8Array) => Uint8Array;
let packer: Promise<Packer> | undefined;

/** Gives a function that packs bytes into one frame. */
export function zstdPacker(): Promise<Packer> {
  const { init, compress } = load<{ init(): Promise<void>; compress: Packer }>('@bokuweb/zstd-wasm');
  packer ??= init().then(() => (bytes) => compress(bytes));
  return packer;
}
