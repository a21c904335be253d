/** How a column is laid out. Object files store these numbers, so they never change. */
export const ColumnType = {
  int32: 0,
  float64: 1,
  /** Lengths, then all characters. */
  string: 2,
  /** Short arrays of one length: a column for each position. */
  tuple: 3,
  /** Other arrays: lengths, then one column of all their items. */
  list: 4,
  /** Plain objects with the same properties: a column for each. */
  struct: 5,
  /** Anything else, through msgpackr. */
  packed: 6,
} as const;
