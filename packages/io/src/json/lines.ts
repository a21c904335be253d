import type { Charset } from '../bytes/encoding.ts';
import { Flaw, type OnBadRecord } from '../source/bad-records.ts';
import type { Settings } from '../source/types.ts';
import { cleanLines, forEachLine } from '../text/lines.ts';
import { parseJson } from './parse.ts';
import { valuesBackToBack } from './scanner.ts';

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
    const found = (value instanceof Flaw && !settings.layout && severalIn(line, settings)) || [value];
    const flaw = found.find((item) => item instanceof Flaw);
    if (flaw) onBad(flaw, index, line);
    else for (const item of found) values.push(item);
  });
  return values;
}

/** Loggers and delivery streams write records with no line break between them. */
function severalIn(line: string, settings: Settings): unknown[] | undefined {
  const bytes = Buffer.from(line);
  return valuesBackToBack(bytes, 0, bytes.length)?.map((value) => parseJson(value.toString(), settings));
}
