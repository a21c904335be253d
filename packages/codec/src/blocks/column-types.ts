/** How a column is laid out. Object files and checkpoints store those up to `packed`, which never change. */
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
  date: 7,
  bigint: 8,
  boolean: 9,
  /** Marks, then a column for all rows. */
  nullable: 10,
  /** Lengths, then all bytes as UTF-8. */
  text: 11,
  /** The distinct strings as text, then each row's code. */
  coded: 12,
  /** Each row's shape, the classes and names of the shapes as JSON, then a struct of all their properties. */
  variants: 13,
  /** The name of their class, then a list column. */
  typedArrays: 14,
  /** Only for the items of Float32Arrays. */
  float32: 15,
  /** Strings whose dictionary began in an earlier block: its id, its old and new size, the new strings, then each row's code. */
  continued: 16,
  /** A struct whose number of properties does not fit in a byte. */
  wideStruct: 17,
} as const;
