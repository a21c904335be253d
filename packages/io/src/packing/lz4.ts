// Decodes the LZ4 frame format, in which Arrow compresses buffers. The Parquet library's decoder takes only a lone block,
// whereas a block of a frame may copy bytes from the blocks before it.
const MAGIC = 0x184d2204;
const Flag = { dictionary: 1, contentSize: 8, blockChecksums: 16 };
const SHORTEST_MATCH = 4;
/** Below this many bytes, a loop is faster than a native copy. */
const SHORT_COPY = 32;

/** Fills `target`, and throws unless the frame has exactly that many bytes. Checksums are not compared. */
export function unpackLz4Frame(frame: Buffer, target: Uint8Array): void {
  const flags = frame[4];
  if (frame.readUInt32LE() !== MAGIC || flags & Flag.dictionary) throw new Error('a buffer is not an LZ4 frame');
  let [at, written] = [7 + (flags & Flag.contentSize ? 8 : 0), 0];
  for (let header = frame.readInt32LE(at); header !== 0; header = frame.readInt32LE(at)) {
    const length = header & 0x7fffffff;
    const block = frame.subarray(at + 4, at + 4 + length);
    // The highest bit marks a block that is stored as it is.
    if (header < 0) target.set(block, written);
    written = header < 0 ? written + length : unpackBlock(block, target, written);
    at += 4 + length + (flags & Flag.blockChecksums ? 4 : 0);
  }
  if (written !== target.length) throw new Error('a buffer has the wrong size');
}

/** A block is a list of sequences: some literal bytes, then a copy of earlier output. Gives the new end of the output. */
function unpackBlock(block: Uint8Array, target: Uint8Array, start: number): number {
  let at = 0;
  let written = start;
  while (at < block.length) {
    const token = block[at++];
    let literals = token >> 4;
    for (let more = literals === 15 ? 255 : 0; more === 255; literals += more) more = block[at++];
    if (!(at + literals <= block.length && written + literals <= target.length)) throw invalid();
    if (literals < SHORT_COPY) for (let n = 0; n < literals; n++) target[written + n] = block[at + n];
    else target.set(block.subarray(at, at + literals), written);
    at += literals;
    written += literals;
    if (at === block.length) break;

    const distance = block[at] | (block[at + 1] << 8);
    at += 2;
    let length = token & 15;
    for (let more = length === 15 ? 255 : 0; more === 255; length += more) more = block[at++];
    const end = written + length + SHORTEST_MATCH;
    if (!(distance > 0 && distance <= written && end <= target.length)) throw invalid();
    if (length >= SHORT_COPY && end - written <= distance)
      target.copyWithin(written, written - distance, end - distance);
    else for (let to = written; to < end; to++) target[to] = target[to - distance];
    written = end;
  }
  return written;
}

const invalid = () => new Error('a buffer is not valid LZ4');
