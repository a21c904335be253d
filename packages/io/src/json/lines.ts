import type { Charset } from '../bytes/encoding.ts';
import { Flaw, type OnBadRecord } from '../source/bad-records.ts';
import type { Settings } from '../source/types.ts';
import { cleanLines, forEachLine } from '../text/lines.ts';
import { parseJson } from './parse.ts';

const isBlank = (line: string) => !(line.charCodeAt(0) > 32) && line.trim() === '';

/** The values on the whole lines from `from` to `to`. Blank lines hold none. */
export function parseJsonLines(
  bytes: Buffer,
  from: number,
  to: number,
  charset: Charset,
  settings: Settings,
  onBad: OnBadRecord,
): unknown[] {
  const { maxRecordSize } = settings;
  const clean = cleanLines(bytes.subarray(from, to), charset, maxRecordSize)
    ?.filter((line) => !isBlank(line))
    .map((line) => parseJson(line, settings));
  if (clean && !clean.some((value) => value instanceof Flaw)) return clean;

  // Again, this time keeping track of where each line starts.
  const values: unknown[] = [];
  forEachLine(bytes, from, to, { charset, maxRecordSize, onBad }, (line, index) => {
    if (isBlank(line)) return;
    const value = parseJson(line, settings);
    if (value instanceof Flaw) onBad(value, index, line);
    else values.push(value);
  });
  return values;
}
