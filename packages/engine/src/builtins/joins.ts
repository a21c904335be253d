type Sides = [left: unknown[], right: unknown[]];

/** What `intersection` makes of one key's cogrouped values. */
export const joins = {
  onceIfBoth: () => (sides: Sides) => (sides[0].length > 0 && sides[1].length > 0 ? [0] : []),
};
