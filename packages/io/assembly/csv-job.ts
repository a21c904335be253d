import { byteAt, SPACE } from './scan';

// The twin of src/csv/plain-records.ts, which fills in these structures.

export enum Action {
  Skip = 0,
  Text = 1,
  Number = 2,
  BigInt = 3,
  Date = 4,
  Boolean = 5,
  /** Left to JavaScript, like any cell in a spelling that is not known here. */
  Other = 6,
  /** Not read, though it is noted if there is anything in it. */
  Stray = 7,
}

/** What to do with the cell at one position. Each is eight words. */
@unmanaged
export class Field {
  action: i32;
  decimalMark: i32;
  /** Eight bytes for each row; for text, the starts. */
  values: usize;
  ends: usize;
  /** Zero if the column has no nulls. */
  marks: usize;
  isWanted: i32;
  /** Set if the type was inferred, which allows fewer spellings. */
  isInferred: i32;
}

@unmanaged
export class Job {
  delimiter: i32;
  quote: i32;
  escapesWithBackslash: i32;
  multiline: i32;
  fewestFields: u32;
  mostFields: u32;
  maxRecordSize: u32;
  fields: usize;
  /** Where the record of each row starts. */
  records: usize;
  /** Four words for each cell that was left: its row, field, start and end. */
  left: usize;
  mostLeft: u32;
  text: usize;
  onlyAscii: i32;
  /** Room for the start and the end of each cell of `stripe` rows, and for 128 more cells. */
  cells: usize;
  stripe: u32;
  /** The cells up to the last one with an action. A record that ends before is given empty ones. */
  usedFields: u32;
  // Results:
  next: usize;
  leftCount: u32;
  hasStrays: i32;
  /** For so many more stripes, `cutRegularRecords` is not tried. */
  irregularStripes: u32;
}

// @inline
export function isFilled(cells: usize, end: usize): bool {
  let cell = cells;
  while (cell < end && (load<u32>(cell) === load<u32>(cell, 4) || byteAt(load<u32>(cell)) <= SPACE)) cell += 8;
  return cell < end;
}

export function readsOnlyAscii(job: Job, cells: usize): bool {
  for (let position: u32 = 0; position < job.usedFields; position++) {
    if (changetype<Field>(job.fields + (position << 5)).action === Action.Skip) continue;
    const cell = cells + (position << 3);
    for (let at = load<u32>(cell); at < load<u32>(cell, 4); at++) if (byteAt(at) > 127) return false;
  }
  return true;
}
