const FEW = 3;

/**
 * A counting sort: the items of group `g` are at `positions[starts[g]]` up to `positions[starts[g + 1] - 1]`, in order.
 * Those of group -1 come before them all.
 */
export function arrange(groupOf: Int32Array, groups: number): { starts: Int32Array; positions: Int32Array } {
  if (groups <= FEW) return arrangeFew(groupOf, groups);
  const starts = new Int32Array(groups + 2);
  for (let i = 0; i < groupOf.length; i++) starts[groupOf[i] + 2]++;
  for (let group = 1; group < starts.length; group++) starts[group] += starts[group - 1];
  const positions = new Int32Array(groupOf.length);
  for (let i = 0; i < groupOf.length; i++) positions[starts[groupOf[i] + 1]++] = i;
  return { starts: starts, positions };
}

/** With few groups, each count would wait for its own last write. A pass for each, without a branch, is quicker. */
function arrangeFew(groupOf: Int32Array, groups: number): { starts: Int32Array; positions: Int32Array } {
  const starts = new Int32Array(groups + 2).fill(groupOf.length);
  const positions = new Int32Array(groupOf.length + 1);
  let at = 0;
  for (let group = groupOf.includes(-1) ? -1 : 0; group < groups; group++) {
    if (group >= 0) starts[group] = at;
    at = addGroup(positions, at, groupOf, group);
  }
  return { starts, positions: positions.subarray(0, groupOf.length) };
}

function addGroup(positions: Int32Array, start: number, groupOf: Int32Array, group: number): number {
  let at = start;
  for (let i = 0; i < groupOf.length; i++) {
    positions[at] = i;
    at += +(groupOf[i] === group);
  }
  return at;
}
