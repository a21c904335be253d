import type { Batch } from '@threadfold/codec';
import { openSplit, type TextInput } from '../bytes/text-input.ts';
import { LF, type Window } from '../bytes/window.ts';
import { Flaw, tooLarge } from '../source/bad-records.ts';
import { reporter } from '../source/report.ts';
import type { ReadEnvironment, Settings, Split } from '../source/types.ts';
import { openAtLine } from '../text/line-chunks.ts';
import { excerpt } from '../text/lines.ts';
import { canSpanLines, type Dialect, RECORD_START, transitions } from './grammar.ts';
import { readLayout } from './layout.ts';
import { CsvParser } from './parser.ts';

// Never skipped: the quote has swallowed an unknown number of good records.
const UNCLOSED_QUOTE = new Flaw(
  "a quote is never closed; if no cell holds a line break, { multiline: false, onBadRecord: 'skip' } drops just this line",
  'UNCLOSED_QUOTE',
);

export function* readCsv(split: Split, settings: Settings, env: ReadEnvironment): Generator<Batch> {
  const { cut, file } = split;
  const dialect = cut?.csv?.dialect;
  const isSurveyed = dialect !== undefined && canSpanLines(dialect);
  const input: TextInput =
    cut && isSurveyed ? openSplit(split, Math.max(split.start, cut.dataStart), settings) : openAtLine(split, settings);
  let parser: CsvParser | undefined;
  try {
    const { window } = input;
    const layout = cut ? cut.csv : readLayout(input, file.path, settings);
    if (!layout) return;
    if (isSurveyed) skipToRecord(window, split, dialect);
    const end = cut ? split.end : Number.POSITIVE_INFINITY;
    const onBad = reporter(file, window, settings, env);
    const capacity = Math.min(
      8192,
      window.ended ? window.length + 1 : 8192,
      Math.ceil(2 ** 18 / layout.columns.length),
    );
    parser = new CsvParser(layout, settings, onBad, { capacity, demand: env.demand });

    while (window.position < end) {
      const { bytes, from } = window;
      if (window.ended) bytes[window.to] = LF;
      const to = window.ended ? window.to + 1 : window.afterLastBreak();
      const stop = Math.min(to, window.to, end - window.offset) | 0;
      window.from = Math.min(window.to, parser.parse(bytes, from, stop, to));
      const batch = parser.takeBatch();
      if (batch.length > 0) yield batch;
      if (window.from > from) continue;
      if (window.length > settings.maxRecordSize) {
        onBad(
          tooLarge(settings.maxRecordSize, 'look for an unclosed quote, or '),
          from,
          excerpt(bytes, from, window.to),
        );
      }
      if (window.ended && window.length > 0) onBad(UNCLOSED_QUOTE, from, excerpt(bytes, from, window.to));
      if (window.ended) return;
      window.fill();
    }
  } finally {
    parser?.close();
    input.close();
  }
}

/** Passes the rest of a record that began in an earlier split. */
function skipToRecord(window: Window, { start, end, quoteState }: Split, dialect: Dialect): void {
  if (start === 0) return;
  if (quoteState === undefined) throw new Error('A CSV split was read before its plan was surveyed.');
  const table = transitions(dialect);
  let state = quoteState;
  while (state !== RECORD_START && window.position < end && (window.length > 0 || window.fill())) {
    state = table[(state << 8) | window.bytes[window.from++]];
  }
}
