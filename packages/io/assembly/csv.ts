import { Action, Field, isFilled, Job, readsOnlyAscii } from './csv-job';
import { cutRegularRecords } from './csv-regular';
import { parseIsoDate } from './dates';
import { checkShortNumbers, parseInteger, parseNumber, parseShortNumbers } from './numbers';
import { BACKSLASH, byteAt, CR, digitAt, LF, maskOf, SPACE } from './scan';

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
 * A few rows at a time are cut into cells and then read by column, so that each loop is short and does one thing.
 */
export function parseCsv(job: Job, from: usize, stop: usize, limit: usize, firstRow: u32, lastRow: u32): u32 {
  let row = firstRow;
  job.leftCount = 0;
  job.next = from;
  while (row < lastRow && job.leftCount + job.stripe * job.mostFields <= job.mostLeft) {
    const wanted = min(job.stripe, lastRow - row);
    const records = job.records + (row << 2);
    const rows = cutCells(job, stop, limit, records, cutRegularRecords(job, stop, limit, records, wanted), wanted);
    for (let position: u32 = 0; position < job.usedFields; position++) readColumn(job, position, row, rows);
    row += rows;
    if (rows < wanted) break;
  }
  return row;
}

/** A bit for each delimiter and line break in 64 bytes. */
// @inline
function endsAt(at: usize, delimiters: v128): u64 {
  const lf = i8x16.splat(LF);
  const cr = i8x16.splat(CR);
  const low = <u32>(maskOf(at, delimiters, lf, cr) | (maskOf(at + 16, delimiters, lf, cr) << 16));
  const high = <u32>(maskOf(at + 32, delimiters, lf, cr) | (maskOf(at + 48, delimiters, lf, cr) << 16));
  return <u64>low | ((<u64>high) << 32);
}

/** Cuts records that may have quotes, or differ in length, until the stripe has `wanted` rows. It has `done` already. */
function cutCells(job: Job, stop: usize, limit: usize, records: usize, done: u32, wanted: u32): u32 {
  const delimiter = <u32>job.delimiter;
  const delimiters = i8x16.splat(<i8>delimiter);
  const quote = <u32>job.quote;
  const rowSize = job.mostFields << 3;
  let rows = done;
  for (let start = job.next; start < stop && rows < wanted; job.next = start) {
    const cells = job.cells + rows * rowSize;
    const full = cells + rowSize;
    let cell = cells;
    let at = start;
    let hasQuotes = false;
    let after: u32;
    // The ends of cells in the bytes from `block` that have not been passed yet.
    let block = at;
    let ends = endsAt(block, delimiters);
    do {
      const byte = byteAt(at);
      if (cell === full || byte === SPACE) return rows;
      if (byte === quote) {
        store<u32>(cell, ++at);
        at = closingQuote(job, at, limit) + 1;
        if (at === 1) return rows;
        store<u32>(cell, textEnd, 4);
        hasQuotes = true;
        block = at - 63;
        ends = 0;
      } else {
        store<u32>(cell, at);
        for (; ends === 0; block += 64) ends = endsAt(block + 64, delimiters);
        at = block + <usize>ctz(ends);
        ends &= ends - 1;
        store<u32>(cell, at, 4);
      }
      after = byteAt(at++);
      cell += 8;
    } while (after === delimiter);

    if ((after !== LF && after !== CR) || cell - cells < job.fewestFields << 3 || at - 1 - start > job.maxRecordSize)
      break;
    for (; cell - cells < job.usedFields << 3; cell += 8) store<u64>(cell, <u64>(at - 1) * 0x100000001);
    if (!(hasQuotes || isFilled(cells, cell)) || (job.onlyAscii && !readsOnlyAscii(job, cells))) break;
    store<u32>(records + (rows++ << 2), start);
    start = at + <usize>(after === CR && at < stop && byteAt(at) === LF);
  }
  return rows;
}

/** For a cell that has been parsed. False leaves the judgement to src/csv/inferred-cells.ts. */
function isSurelyLossless(action: Action, start: usize, end: usize): bool {
  if (action === Action.Boolean) return end - start > 1;
  // The 24th character of a date is the first that could be a digit beyond the milliseconds.
  if (action === Action.Date) return end - start < 24 || byteAt(start + 19) !== 46 || digitAt(start + 23) > 9;
  const first = start + <usize>(byteAt(start) === 45);
  const hasLeadingZero = digitAt(first) === 0 && end - first > 1 && digitAt(first + 1) <= 9;
  return end - first <= 15 && digitAt(first) <= 9 && digitAt(end - 1) <= 9 && !hasLeadingZero;
}

function readColumn(job: Job, position: u32, firstRow: u32, rows: u32): void {
  const field = changetype<Field>(job.fields + (position << 5));
  const action = field.action;
  if (action === Action.Skip || (action === Action.Text && !field.isWanted)) return;
  const rowSize = job.mostFields << 3;
  const lastRow = firstRow + rows;
  const values = field.values;
  const marks = field.marks;
  let cell = job.cells + (position << 3);
  if (action === Action.Stray) {
    for (let row = firstRow; row < lastRow; row++, cell += rowSize)
      job.hasStrays |= <i32>(load<u32>(cell) !== load<u32>(cell, 4));
    return;
  }
  if (action === Action.Text) {
    const text = job.text;
    const ends = field.ends;
    for (let row = firstRow; row < lastRow; row++, cell += rowSize) {
      store<u32>(values + (row << 2), load<u32>(cell) - text);
      store<u32>(ends + (row << 2), load<u32>(cell, 4) - text);
    }
    return;
  }
  const mark = field.decimalMark;
  const isWanted = field.isWanted !== 0;
  let row = firstRow;
  const isInferred = field.isInferred !== 0;
  if (action === Action.Number && !isInferred) {
    const done = isWanted
      ? parseShortNumbers(cell, rowSize, rows, mark, values + (row << 3))
      : checkShortNumbers(cell, rowSize, rows, mark);
    if (marks) for (let n: u32 = 0; n < done; n++) store<u8>(marks + row + n, 0);
    row += done;
    cell += done * rowSize;
  }
  for (; row < lastRow; row++, cell += rowSize) {
    const start = load<u32>(cell);
    const end = load<u32>(cell, 4);
    let isRead: bool;
    if (marks) store<u8>(marks + row, <u8>(end === start && action !== Action.Other));
    if (end === start) isRead = marks !== 0 && action !== Action.Other;
    else if (action === Action.Number || action === Action.Date) {
      const value = action === Action.Number ? parseNumber(start, end, mark, isWanted) : parseIsoDate(start, end);
      store<f64>(values + (row << 3), value);
      isRead = !isNaN(value);
    } else if (action === Action.BigInt) isRead = parseInteger(start, end, values + (row << 3));
    else isRead = action === Action.Boolean && parseBoolean(start, end, values + row);
    if (isInferred) if (end !== start) isRead = isRead && isSurelyLossless(action, start, end);
    if (!isRead) v128.store(job.left + (job.leftCount++ << 4), i32x4(row, position, start - job.text, end - job.text));
  }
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
