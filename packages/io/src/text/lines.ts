import { type Charset, decode } from '../bytes/encoding.ts';
import { CR, LF } from '../bytes/window.ts';
import { Flaw, type OnBadRecord, tooLarge } from '../source/bad-records.ts';

import { plainnessOf } from './line-finder.ts';

/** The index of the first line break from `from`, or `to` if there is none. */
export function nextBreak(bytes: Buffer, from: number, to: number): number {
  let index = from;
  while (index < to && bytes[index] !== LF && bytes[index] !== CR) index++;
  return index;
}

/** The start of the line after the break at `index`. */
export function afterBreak(bytes: Buffer, index: number, to: number): number {
  return Math.min(to, index + (bytes[index] === CR && bytes[index + 1] === LF ? 2 : 1));
}

/** The lines of a chunk in one go, or undefined if some line may need the care of `forEachLine`. */
export function cleanLines(chunk: Buffer, charset: Charset, maxRecordSize: number): string[] | undefined {
  const plainness = plainnessOf(chunk, charset, maxRecordSize);
  if (!plainness) return undefined;
  const text = chunk.toString(plainness.ascii ? 'latin1' : 'utf8');
  const lines = chunk.includes(CR) ? text.split(/\r\n?|\n/) : text.split('\n');
  if (lines.at(-1) === '') lines.pop();
  return lines;
}

/** Decodes the lines from `from` to `to` one by one, and tells `use` where each starts. */
export function forEachLine(
  bytes: Buffer,
  from: number,
  to: number,
  { charset, maxRecordSize, onBad }: { charset: Charset; maxRecordSize: number; onBad: OnBadRecord },
  use: (line: string, index: number) => void,
): void {
  for (let start = from; start < to; ) {
    const end = nextBreak(bytes, start, to);
    const line = end - start > maxRecordSize ? tooLarge(maxRecordSize) : decode(bytes.subarray(start, end), charset);
    if (line instanceof Flaw) onBad(line, start, excerpt(bytes, start, end));
    else use(line, start);
    start = afterBreak(bytes, end, to);
  }
}

/** Enough of a record for a message. */
export function excerpt(bytes: Buffer, from: number, to: number): string {
  return bytes.toString('utf8', from, Math.min(to, from + 1000));
}
