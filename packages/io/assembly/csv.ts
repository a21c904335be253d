import { parseIsoDate } from './dates';
import { parseInteger, parseNumber } from './numbers';
import { BACKSLASH, byteAt, CR, LF, maskOf, SPACE } from './scan';

// The twin of src/csv/plain-records.ts, which fills in these structures.

enum Action {
  Skip = 0,
  Text = 1,
  Number = 2,
  BigInt = 3,
  Date = 4,
  Boolean = 5,
  /** Left to JavaScript, like any cell in a spelling that is not known here. */
  Other = 6,
}

/** What to do with the cell at one position. Each is eight words. */
@unmanaged
class Field {
  action: i32;
  decimalMark: i32;
  /** Eight bytes for each row; for text, the starts. */
  values: usize;
  ends: usize;
  /** Zero if the column has no nulls. */
  marks: usize;
  isWanted: i32;
}

@unmanaged
class Job {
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
  // Results:
  next: usize;
  leftCount: u32;
}

/** Where the closing quote is, or 0 if the cell needs care. Doubled quotes are made single in place, up to `textEnd`. */
let textEnd: usize = 0;

function closingQuote(job: Job, start: usize, limit: usize): usize {
  const quote = <u32>job.quote;
  let removed: usize = 0;
  let moved = start;
  for (let at = start; at < limit; ) {
    const mask =
      maskOf(at, i8x16.splat(<i8>quote), i8x16.splat(LF), i8x16.splat(CR)) |
      i8x16.bitmask(i8x16.eq(v128.load(at), i8x16.splat(BACKSLASH)));
    if (mask === 0) {
      at += 16;
      continue;
    }
    at += ctz(mask);
    const byte = byteAt(at);
    if (at >= limit || (byte === BACKSLASH ? job.escapesWithBackslash !== 0 : byte !== quote && !job.multiline))
      return 0;
    if (byte === quote) {
      if (removed > 0) memory.copy(moved - removed, moved, at + 1 - moved);
      textEnd = at - removed;
      if (byteAt(at + 1) !== quote) return at;
      removed++;
      moved = ++at + 1;
    }
    at++;
  }
  return 0;
}

function isAscii(start: usize, end: usize): bool {
  for (let at = start; at < end; at++) if (byteAt(at) > 127) return false;
  return true;
}

function parseBoolean(start: usize, end: usize, to: usize): bool {
  const word = load<u32>(start) | 0x20202020;
  const isTrue = end - start === 4 ? word === 0x65757274 : end - start === 1 && byteAt(start) === 49;
  const isFalse =
    end - start === 5
      ? word === 0x736c6166 && (byteAt(start + 4) | 32) === 101
      : end - start === 1 && byteAt(start) === 48;
  store<u8>(to, <u8>isTrue);
  return isTrue || isFalse;
}

/**
 * Parses the records that hold nothing unusual and start from `from` and before `stop`, into the rows from `firstRow`.
 * It stops at the first other record, and gives the number of the next row. The byte before `limit` is a line break.
 */
export function parseCsv(job: Job, from: usize, stop: usize, limit: usize, firstRow: u32, lastRow: u32): u32 {
  const delimiter = <u32>job.delimiter;
  const delimiters = i8x16.splat(<i8>delimiter);
  const quote = <u32>job.quote;
  const mostFields = job.mostFields;
  const text = job.text;
  const onlyAscii = job.onlyAscii !== 0;
  let row = firstRow;
  let start = from;
  let leftCount: u32 = 0;
  job.leftCount = 0;
  job.next = from;
  while (start < stop && row < lastRow && leftCount + mostFields <= job.mostLeft) {
    let at = start;
    let count: u32 = 0;
    let isFilled = false;
    let after: u32 = 0;
    // The ends of cells in the 32 bytes from `block` that have not been passed yet.
    let block = at - 32;
    let ends: i32 = 0;
    do {
      if (count === mostFields) return row;
      let first = at;
      let end: usize;
      const byte = byteAt(at);
      if (byte === quote) {
        at = closingQuote(job, ++first, limit) + 1;
        if (at === 1) return row;
        end = textEnd;
        isFilled = true;
        block = at - 31;
        ends = 0;
      } else {
        if (byte === SPACE) return row;
        while (ends === 0) {
          block += 32;
          ends =
            maskOf(block, delimiters, i8x16.splat(LF), i8x16.splat(CR)) |
            (maskOf(block + 16, delimiters, i8x16.splat(LF), i8x16.splat(CR)) << 16);
        }
        at = block + ctz(ends);
        ends &= ends - 1;
        end = at;
        isFilled = isFilled | ((byte > SPACE) & (end > first));
      }
      after = byteAt(at++);

      const field = changetype<Field>(job.fields + (count << 5));
      const action = field.action;
      if (action !== Action.Skip) {
        const cell = field.values + (row << 3);
        let isRead = true;
        if (onlyAscii && !isAscii(first, end)) return row;
        if (action === Action.Text) {
          store<u32>(field.values + (row << 2), first - text);
          store<u32>(field.ends + (row << 2), end - text);
        } else {
          if (field.marks) store<u8>(field.marks + row, <u8>(end === first && action !== Action.Other));
          if (end === first) isRead = field.marks !== 0 && action !== Action.Other;
          else if (action === Action.Number || action === Action.Date) {
            const value =
              action === Action.Number
                ? parseNumber(first, end, field.decimalMark, field.isWanted !== 0)
                : parseIsoDate(first, end);
            store<f64>(cell, value);
            isRead = !isNaN(value);
          } else if (action === Action.BigInt) isRead = parseInteger(first, end, cell);
          else isRead = action === Action.Boolean && parseBoolean(first, end, field.values + row);
        }
        if (!isRead) v128.store(job.left + (leftCount++ << 4), i32x4(row, count, first - text, end - text));
      }
      count++;
    } while (after === delimiter);

    if ((after !== LF && after !== CR) || !isFilled || count < job.fewestFields || at - 1 - start > job.maxRecordSize)
      return row;
    store<u32>(job.records + (row++ << 2), start);
    start = at + <usize>(after === CR && at < stop && byteAt(at) === LF);
    job.next = start;
    job.leftCount = leftCount;
  }
  return row;
}

/** Runs the grammar's table over some bytes. Between quotes and escapes, only a few bytes decide the state. */
export function runGrammar(table: usize, from: u32, start: usize, end: usize, quote: i32, escaper: i32): u32 {
  let state = from;
  const quotes = i8x16.splat(<i8>quote);
  for (let at = start; at < end; ) {
    let next = at;
    let mask = 0;
    for (; next < end && mask === 0; next += 16) mask = maskOf(next, quotes, quotes, i8x16.splat(<i8>escaper));
    next = mask === 0 ? end : min(end, next - 16 + ctz(mask));
    if (next > at) {
      let last = next - 1;
      while (last > at && byteAt(last) === SPACE) last--;
      state = byteAt(table + ((state << 8) | byteAt(at)));
      if (last > at) state = byteAt(table + ((state << 8) | byteAt(last)));
      if (next - 1 > last) state = byteAt(table + ((state << 8) | SPACE));
    }
    if (next < end) state = byteAt(table + ((state << 8) | byteAt(next)));
    at = next + 1;
  }
  return state;
}
