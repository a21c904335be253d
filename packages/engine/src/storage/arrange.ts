/**
 * A counting sort: the items of group `g` are at `positions[starts[g]]` up to `positions[starts[g + 1] - 1]`, in order.
 * Those of group -1 come before them all.
 */
export function arrange(groupOf: Int32Array, groups: number): { starts: Int32Array; positions: Int32Array } {
  const starts = new Int32Array(groups + 2);
  for (let i = 0; i < groupOf.length; i++) starts[groupOf[i] + 2]++;
  for (let group = 1; group < starts.length; group++) starts[group] += starts[group - 1];
  const positions = new Int32Array(groupOf.length);
  for (let i = 0; i < groupOf.length; i++) positions[starts[groupOf[i] + 1]++] = i;
  return { starts: starts, positions };
}
