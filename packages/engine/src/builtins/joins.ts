type Sides = [left: unknown[], right: unknown[]];

/** What set operations make of one key's cogrouped values. */
export const joins = {
  onlyLeft: () => (sides: Sides) => (sides[1].length === 0 ? sides[0] : []),
  onceIfBoth: () => (sides: Sides) => (sides[0].length > 0 && sides[1].length > 0 ? [0] : []),
};
