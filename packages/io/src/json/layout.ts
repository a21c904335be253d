import { ThreadfoldError } from '@threadfold/codec';
import { HEAD_SIZE, type Window } from '../bytes/window.ts';
import { withoutPacking } from '../packing/members.ts';
import type { Settings } from '../source/types.ts';
import { nextBreak } from '../text/lines.ts';
import { endOfValue, INCOMPLETE, OPEN_BRACE, OPEN_BRACKET, skipSpace, valuesBackToBack } from './scanner.ts';

/** Tells the layouts apart by where the file's first value ends and what follows it. It consumes nothing. */
export function detectJsonLayout(window: Window, path: string, settings: Settings): NonNullable<Settings['layout']> {
  if (settings.layout) return settings.layout;
  const isNamedLines = /\.(jsonl|ndjson)$/i.test(withoutPacking(path));
  if (isNamedLines && /[\\/]part-\d+[^\\/]*$/.test(path)) return 'lines';
  for (let size = HEAD_SIZE; ; size *= 2) {
    const head = window.peek(size);
    const isAll = head.length < size;
    const start = skipSpace(head, 0, head.length);
    const isArray = head[start] === OPEN_BRACKET;
    if (start < head.length && !isArray && head[start] !== OPEN_BRACE) return 'lines';
    const end = endOfValue(head, start, head.length);
    const lineEnd = nextBreak(head, start, head.length);
    if (lineEnd < head.length && (end === INCOMPLETE || end > lineEnd)) {
      if (isArray) return 'array';
      return isFollowedByRecord(head, lineEnd) ? 'lines' : 'documents';
    }
    const next = end === INCOMPLETE ? head.length : skipSpace(head, end, head.length);
    if (next < head.length) {
      const isBackToBack = next < lineEnd && (head[next] === OPEN_BRACE || head[next] === OPEN_BRACKET);
      const goesOn =
        lineEnd === head.length
          ? !isAll
          : !valuesBackToBack(head, start, lineEnd) && !isFollowedByRecord(head, lineEnd);
      return isBackToBack && goesOn ? 'documents' : 'lines';
    }
    if (!isAll && size <= (isArray && !isNamedLines ? 16 * HEAD_SIZE : settings.maxRecordSize)) continue;
    if (!isArray) return 'lines';
    if (!isNamedLines || end === INCOMPLETE) return 'array';
    throw new ThreadfoldError(
      'AMBIGUOUS_DATA',
      `${path} holds one array, which could be one record or a list of them. Say which with { layout: 'lines' } or { layout: 'array' }.`,
    );
  }
}

/** A first line that is merely cut short is followed by a record at the margin, and not by an item of a list. */
function isFollowedByRecord(head: Buffer, lineEnd: number): boolean {
  const start = skipSpace(head, lineEnd, head.length);
  if (head[start] !== OPEN_BRACE || nextBreak(head, start - 1, start) === start) return false;
  const end = endOfValue(head, start, head.length);
  // A feed's first item may be longer than the head, but then a list has just been opened or continued.
  if (end === INCOMPLETE) return !/[[\]}],?\s*$/.test(head.toString('latin1', Math.max(0, lineEnd - 8), lineEnd));
  const after = skipSpace(head, end, head.length);
  return !/[,\]}]/.test(head.toString('latin1', after, after + 1));
}
