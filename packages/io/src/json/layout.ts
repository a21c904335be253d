import { ThreadfoldError } from '@threadfold/codec';
import { HEAD_SIZE, type Window } from '../bytes/window.ts';
import type { Settings } from '../source/types.ts';
import { nextBreak } from '../text/lines.ts';
import { endOfValue, INCOMPLETE, OPEN_BRACE, OPEN_BRACKET, skipSpace } from './scanner.ts';

/** Tells the layouts apart by where the file's first value ends and what follows it. It consumes nothing. */
export function detectJsonLayout(window: Window, path: string, settings: Settings): NonNullable<Settings['layout']> {
  if (settings.layout) return settings.layout;
  const isNamedLines = /\.(jsonl|ndjson)(\.gz)?$/i.test(path);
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
      // A first line that is merely cut short is followed by a whole record, which starts at the margin.
      return /[\r\n]\{/.test(head.toString('latin1', lineEnd, lineEnd + 3)) ? 'lines' : 'documents';
    }
    if (end !== INCOMPLETE && skipSpace(head, end, head.length) < head.length) return 'lines';
    if (!isAll && size <= (isArray && !isNamedLines ? 16 * HEAD_SIZE : settings.maxRecordSize)) continue;
    if (!isArray) return 'lines';
    if (!isNamedLines || end === INCOMPLETE) return 'array';
    throw new ThreadfoldError(
      'AMBIGUOUS_DATA',
      `${path} holds one array, which could be one record or a list of them. Say which with { layout: 'lines' } or { layout: 'array' }.`,
    );
  }
}
