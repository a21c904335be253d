import { aligned } from '@threadfold/codec';

const HEADER_BYTES = 8;

/** Memory that the tasks of a backend read in place. */
export interface SharedMemory {
  bytes: Uint8Array;
  release(): void;
}

const frameBytes = (block: Uint8Array) => HEADER_BYTES + aligned(block.length);

function putFrame(target: Uint8Array, offset: number, block: Uint8Array): number {
  new DataView(target.buffer, target.byteOffset).setUint32(offset, block.length, true);
  target.set(block, offset + HEADER_BYTES);
  return offset + frameBytes(block);
}

/** Joins blocks into one run of bytes, each behind its length and aligned for reading in place. */
export function joinFrames(blocks: Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(blocks.reduce((total, block) => total + frameBytes(block), 0));
  blocks.reduce((offset, block) => putFrame(joined, offset, block), 0);
  return joined;
}

/** The same for blocks that come one at a time, so that none has to be kept. */
export class FrameWriter {
  #bytes: Uint8Array = new Uint8Array(0);
  #length = 0;
  /** Set while the bytes are in borrowed memory, which this gives back. */
  release: (() => void) | undefined;

  constructor(private readonly borrow: (size: number) => SharedMemory | undefined) {}

  /** `progress` is the share of all records that is written with this block, from which the final size is estimated. */
  add(block: Uint8Array, progress: number): void {
    const [start, end] = [this.#length, this.#length + frameBytes(block)];
    if (end > this.#bytes.length) {
      // The first records may be unusually large, so the estimate is trusted only so far.
      const size = aligned(Math.ceil(progress < 1 ? Math.min(16 * end, (1.05 * end) / progress) : end));
      const shared = this.borrow(size);
      const larger = shared?.bytes ?? new Uint8Array(size);
      larger.set(this.#bytes.subarray(0, start));
      this.release?.();
      [this.#bytes, this.release] = [larger, shared?.release];
    }
    this.#length = putFrame(this.#bytes, start, block);
  }

  get bytes(): Uint8Array {
    const bytes = this.#bytes.subarray(0, this.#length);
    // A message to another thread copies the whole of an unshared buffer, so little of it may be unused.
    return !this.release && bytes.length < 0.9 * this.#bytes.length ? bytes.slice() : bytes;
  }
}

export function* splitFrames(joined: Uint8Array): Iterable<Uint8Array> {
  const view = new DataView(joined.buffer, joined.byteOffset, joined.length);
  for (let offset = 0; offset < joined.length; ) {
    const length = view.getUint32(offset, true);
    yield joined.subarray(offset + HEADER_BYTES, offset + HEADER_BYTES + length);
    offset += HEADER_BYTES + aligned(length);
  }
}
