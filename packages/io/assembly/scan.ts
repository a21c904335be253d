// Looking at sixteen bytes at a time. Every buffer has that much slack behind it.

export const LF: u8 = 10;
export const CR: u8 = 13;
export const SPACE: u8 = 32;
export const BACKSLASH: u8 = 92;

/** A bit for each of the sixteen bytes at `at` that is one of three. */
// @inline
export function maskOf(at: usize, a: v128, b: v128, c: v128): i32 {
  const bytes = v128.load(at);
  return i8x16.bitmask(v128.or(v128.or(i8x16.eq(bytes, a), i8x16.eq(bytes, b)), i8x16.eq(bytes, c)));
}

// @inline
export function byteAt(at: usize): u32 {
  return <u32>load<u8>(at);
}

/** The digit's value, or more than 9 for any other byte. */
// @inline
export function digitAt(at: usize): u32 {
  return byteAt(at) - 48;
}

/** Copies sixteen bytes at a time, and so may overwrite up to sixteen after the copy. */
// @inline
export function copyOver(to: usize, from: usize, count: usize): void {
  let done: usize = 0;
  do {
    v128.store(to + done, v128.load(from + done));
    done += 16;
  } while (done < count);
}

/** Repeats what lies `distance` back, which may overlap what is being written. It overwrites as `copyOver` does. */
// @inline
export function repeatOver(to: usize, distance: usize, count: usize): void {
  if (distance >= 8) {
    let done: usize = 0;
    do {
      store<u64>(to + done, load<u64>(to + done - distance));
      store<u64>(to + done, load<u64>(to + done - distance, 8), 8);
      done += 16;
    } while (done < count);
  } else for (let done: usize = 0; done < count; done++) store<u8>(to + done, load<u8>(to + done - distance));
}
