/**
 * Cuts items into consecutive arrays: list `i` has `bounds[i + 1] - bounds[i]` of them. Each kind of source has its own
 * loop, so that V8 makes arrays of small integers, doubles or objects right away instead of converting them.
 */
export function cutLists(items: ArrayLike<unknown>, bounds: Int32Array): unknown[][] {
  const lists: unknown[][] = new Array(bounds.length - 1);
  for (let n = 0; n < lists.length; n++) {
    const start = bounds[n] - bounds[0];
    const length = bounds[n + 1] - bounds[n];
    if (items instanceof Int32Array) {
      const list: number[] = new Array(length);
      for (let i = 0; i < length; i++) list[i] = items[start + i];
      lists[n] = list;
    } else if (items instanceof Float64Array) {
      const list: number[] = new Array(length);
      for (let i = 0; i < length; i++) list[i] = items[start + i];
      lists[n] = list;
    } else lists[n] = Array.prototype.slice.call(items, start, start + length);
  }
  return lists;
}
