import { CR, LF } from '../bytes/window.ts';
import { Fields, INCOMPLETE } from '../csv/fields.ts';
import { BACKSLASH, canSpanLines, type Dialect, RECORD_START, transitions } from '../csv/grammar.ts';
import { Workspace } from '../kernels/workspace.ts';
import type { Cut } from '../source/types.ts';
import { afterBreak } from '../text/lines.ts';

/** The index after the last whole line. A final CR may be half of a CRLF. */
export function linesEnd(bytes: Buffer): number {
  const afterFeed = bytes.lastIndexOf(LF) + 1;
  return afterFeed + bytes.subarray(afterFeed, -1).lastIndexOf(CR) + 1;
}

/** The index after the last whole record, in bytes that start with one. */
export function recordsEnd(bytes: Buffer, { csv, charset }: Cut): number {
  const lines = bytes.subarray(0, linesEnd(bytes));
  const dialect = csv?.layout.dialect;
  if (!dialect || !canSpanLines(dialect) || !lines.includes(dialect.quote)) return lines.length;
  if (!dialect.tail && endsOutsideQuotes(lines, dialect)) return lines.length;
  const fields = new Fields(dialect, charset);
  let start = 0;
  while (start < lines.length) {
    const end = fields.split(lines, start, lines.length);
    if (end === INCOMPLETE) break;
    start = afterBreak(lines, end, lines.length);
  }
  return start;
}

function endsOutsideQuotes(lines: Buffer, dialect: Dialect): boolean {
  const workspace = Workspace.take();
  try {
    const [table, text] = [transitions(dialect), lines].map((bytes) => {
      const held = workspace.bytes(bytes.length);
      held.set(bytes);
      return held.byteOffset;
    });
    const escaper = dialect.backslash ? BACKSLASH : dialect.quote;
    return (
      workspace.kernels.runGrammar(table, RECORD_START, text, text + lines.length, dialect.quote, escaper) ===
      RECORD_START
    );
  } finally {
    workspace.release();
  }
}
