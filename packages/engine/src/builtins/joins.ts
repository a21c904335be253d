type Sides = [left: unknown[], right: unknown[]];

const MISSING = [undefined];
const LARGEST_EAGER_PRODUCT = 1024;

function* lazyProduct(left: unknown[], right: unknown[]): Iterable<unknown> {
  for (const a of left) for (const b of right) yield [a, b];
}

function product(left: unknown[], right: unknown[]): Iterable<unknown> {
  if (left.length === 1 && right.length === 1) return [[left[0], right[0]]];
  if (left.length * right.length > LARGEST_EAGER_PRODUCT) return lazyProduct(left, right);
  const pairs: unknown[] = [];
  for (let i = 0; i < left.length; i++) for (let j = 0; j < right.length; j++) pairs.push([left[i], right[j]]);
  return pairs;
}

/** What joins and set operations make of one key's cogrouped values. */
export const joins = {
  joined: (keepLeft: boolean, keepRight: boolean) => (sides: Sides) =>
    product(
      keepRight && sides[0].length === 0 ? MISSING : sides[0],
      keepLeft && sides[1].length === 0 ? MISSING : sides[1],
    ),
  onlyLeft: () => (sides: Sides) => (sides[1].length === 0 ? sides[0] : []),
  onceIfBoth: () => (sides: Sides) => (sides[0].length > 0 && sides[1].length > 0 ? MISSING : []),
};
