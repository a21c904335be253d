import { byteAt, copyOver, repeatOver } from './scan';

/** Unpacks a Snappy block, and tells whether it was sound and gave exactly `size` bytes. */
export function unpackSnappy(source: usize, length: usize, target: usize, size: usize): bool {
  const end = source + length;
  const full = target + size;
  let at = source;
  // The size, which is known already.
  while (at < end && byteAt(at++) > 127);
  let to = target;
  while (at < end) {
    const tag = byteAt(at++);
    const kind = tag & 3;
    let count = <usize>(tag >> 2) + 1;
    if (kind === 0) {
      if (count > 60) {
        const bytes = count - 60;
        count = <usize>(load<u32>(at) & (<u32>-1 >> (32 - 8 * <u32>bytes))) + 1;
        at += bytes;
      }
      if (at > end || count > end - at || count > full - to) return false;
      copyOver(to, at, count);
      at += count;
    } else {
      const word = load<u32>(at);
      const distance = <usize>(
        select<u32>(((tag >> 5) << 8) | (word & 255), select<u32>(word & 65535, word, kind === 2), kind === 1)
      );
      count = select<usize>(((tag >> 2) & 7) + 4, count, kind === 1);
      at += kind + <u32>(kind === 3);
      if (distance - 1 >= to - target || count > full - to) return false;
      repeatOver(to, distance, count);
    }
    to += count;
  }
  return at === end && to === full;
}
