/** Cuts items into consecutive arrays: list `i` has `bounds[i + 1] - bounds[i]` of them. */
export function cutLists(items: ArrayLike<unknown>, bounds: Int32Array): unknown[][] {
  const lists: unknown[][] = new Array(bounds.length - 1);
  for (let n = 0; n < lists.length; n++) lists[n] = cutList(items, bounds[n] - bounds[0], bounds[n + 1] - bounds[0]);
  return lists;
}

/** Each kind of source has its own loop, so that V8 makes arrays of small integers or doubles right away. */
function cutList(items: ArrayLike<unknown>, start: number, end: number): unknown[] {
  if (items instanceof Int32Array) {
    const list: number[] = new Array(end - start);
    for (let i = 0; i < list.length; i++) list[i] = items[start + i];
    return list;
  }
  if (!(items instanceof Float64Array)) return Array.prototype.slice.call(items, start, end);
  const list: number[] = new Array(end - start);
  for (let i = 0; i < list.length; i++) list[i] = items[start + i];
  return list;
}
