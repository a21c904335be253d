import type { Charset } from '../bytes/encoding.ts';
import { CR, HEAD_SIZE, LF, type Window } from '../bytes/window.ts';
import { Flaw } from '../source/bad-records.ts';
import { afterBreak, nextBreak } from '../text/lines.ts';
import { Fields, INCOMPLETE } from './fields.ts';
import type { Dialect } from './grammar.ts';

export interface SampleRow {
  /** Trimmed. */
  cells: string[];
  /** How many cells hold something. */
  filled: number;
  start: number;
  /** The start of the next row. */
  next: number;
  isMalformed: boolean;
  undecodable?: Flaw;
}

/** The whole lines at the start of a file. Every detection sees just these, so none depends on the splits. */
export function headOf(window: Window, maxRecordSize: number): Buffer {
  for (let size = HEAD_SIZE; ; size *= 2) {
    const head = window.peek(size);
    if (head.length < size) return Buffer.concat([head, Buffer.of(LF)]);
    const end = Math.max(head.lastIndexOf(LF), head.lastIndexOf(CR)) + 1;
    const hasTwoLines = afterBreak(head, nextBreak(head, 0, end), end) < end;
    if (hasTwoLines || size > maxRecordSize) return Buffer.from(head.subarray(0, end));
  }
}

export function sampleRows(head: Buffer, dialect: Dialect, charset: Charset, most: number): SampleRow[] {
  const fields = new Fields(dialect, charset);
  const rows: SampleRow[] = [];
  for (let start = 0; start < head.length && rows.length < most; ) {
    const end = fields.split(head, start, head.length);
    if (end === INCOMPLETE) break;
    const next = afterBreak(head, end, head.length);
    const row: SampleRow = { cells: [], filled: 0, start, next, isMalformed: fields.flaw !== undefined };
    for (let field = 0; field < fields.count; field++) {
      const text = fields.text(head, field);
      if (text instanceof Flaw) row.undecodable = text;
      const cell = text instanceof Flaw ? '\ufffd' : text.trim();
      row.cells.push(cell);
      if (cell !== '') row.filled++;
    }
    rows.push(row);
    start = next;
  }
  return rows;
}
