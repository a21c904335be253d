// Decodes the portable form of a 32-bit Roaring bitmap. Its values are grouped by their high 16 bits into containers,
// each of which holds the low 16 bits as a sorted array, as a bitmap or as runs. All numbers are little-endian.
const [COOKIE_WITHOUT_RUNS, COOKIE_WITH_RUNS] = [12_346, 12_347];
/** A container with more values than this is a bitmap, unless it has runs. */
const LARGEST_ARRAY = 4096;
const BITMAP_BYTES = 8192;
/** With runs, a bitmap of fewer containers has no table of their offsets. */
const FEWEST_WITH_OFFSETS = 4;

/** Calls `add` with each value in ascending order, and gives the position at which the bitmap ends. */
export function decodeRoaring(bytes: Buffer, start: number, add: (value: number) => void): number {
  const hasRuns = bytes.readUInt16LE(start) === COOKIE_WITH_RUNS;
  if (!hasRuns && bytes.readUInt32LE(start) !== COOKIE_WITHOUT_RUNS) throw new Error('it is not a Roaring bitmap');
  const count = hasRuns ? bytes.readUInt16LE(start + 2) + 1 : bytes.readUInt32LE(start + 4);
  const runFlags = start + 4;
  const headers = runFlags + (hasRuns ? Math.ceil(count / 8) : 4);
  let at = headers + 4 * count + (hasRuns && count < FEWEST_WITH_OFFSETS ? 0 : 4 * count);
  for (let container = 0; container < count; container++) {
    const base = bytes.readUInt16LE(headers + 4 * container) * 0x10000;
    const size = bytes.readUInt16LE(headers + 4 * container + 2) + 1;
    if (hasRuns && (bytes[runFlags + (container >> 3)] >> (container & 7)) & 1) {
      const runs = bytes.readUInt16LE(at);
      for (let run = 0; run < runs; run++) {
        const [first, more] = [bytes.readUInt16LE(at + 2 + 4 * run), bytes.readUInt16LE(at + 4 + 4 * run)];
        for (let low = first; low <= first + more; low++) add(base + low);
      }
      at += 2 + 4 * runs;
    } else if (size > LARGEST_ARRAY) {
      for (let low = 0; low < 8 * BITMAP_BYTES; low++) if ((bytes[at + (low >> 3)] >> (low & 7)) & 1) add(base + low);
      at += BITMAP_BYTES;
    } else {
      for (let n = 0; n < size; n++) add(base + bytes.readUInt16LE(at + 2 * n));
      at += 2 * size;
    }
  }
  return at;
}
