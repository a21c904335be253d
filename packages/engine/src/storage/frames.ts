import { aligned } from '@threadfold/codec';

const HEADER_BYTES = 8;

/** Joins blocks into one run of bytes, each behind its length and aligned for reading in place. */
export function joinFrames(blocks: Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(blocks.reduce((total, block) => total + HEADER_BYTES + aligned(block.length), 0));
  const view = new DataView(joined.buffer);
  let offset = 0;
  for (const block of blocks) {
    view.setUint32(offset, block.length, true);
    joined.set(block, offset + HEADER_BYTES);
    offset += HEADER_BYTES + aligned(block.length);
  }
  return joined;
}

export function* splitFrames(joined: Uint8Array): Iterable<Uint8Array> {
  const view = new DataView(joined.buffer, joined.byteOffset, joined.length);
  for (let offset = 0; offset < joined.length; ) {
    const length = view.getUint32(offset, true);
    yield joined.subarray(offset + HEADER_BYTES, offset + HEADER_BYTES + length);
    offset += HEADER_BYTES + aligned(length);
  }
}
