import { openSplit, type TextInput } from '../bytes/text-input.ts';
import { CR, type Window } from '../bytes/window.ts';
import { type OnBadRecord, tooLarge } from '../source/bad-records.ts';
import type { Settings, Split } from '../source/types.ts';
import { afterBreak, excerpt, nextBreak } from './lines.ts';

/** Opens a split at the first line that starts in it, or somewhere past its end if none does. */
export function openAtLine(split: Split, settings: Settings): TextInput {
  const dataStart = split.cut?.dataStart ?? 0;
  if (split.start <= dataStart) return openSplit(split, dataStart, settings);
  // The byte before the split tells whether a line starts right at its first byte.
  const input = openSplit(split, split.start - 1, settings);
  try {
    const { window } = input;
    while (window.length === 0 && window.position < split.end && window.fill()) {
      window.from = nextBreak(window.bytes, window.from, window.to);
    }
    window.peek(2);
    window.from = afterBreak(window.bytes, window.from, window.to);
    return input;
  } catch (error) {
    input.close();
    throw error;
  }
}

/** Yields the index at which the window's next run of whole lines ends, and consumes the run when resumed. */
export function* lineChunks(
  window: Window,
  split: Split,
  maxRecordSize: number,
  onBad: OnBadRecord,
): Generator<number> {
  const end = split.cut ? split.end : Number.POSITIVE_INFINITY;
  while (window.position < end) {
    let to = window.to;
    if (!window.ended) {
      // A final CR may be half of a CRLF.
      const held = window.length > 0 && window.bytes[window.to - 1] === CR ? 1 : 0;
      window.to -= held;
      to = window.afterLastBreak();
      window.to += held;
    }
    const lastByte = end - 1 - window.offset;
    if (lastByte < to) to = afterBreak(window.bytes, nextBreak(window.bytes, lastByte, to), to);
    if (to > window.from) {
      yield to;
      window.from = to;
    } else if (window.length > maxRecordSize + 1) {
      onBad(tooLarge(maxRecordSize), window.from, excerpt(window.bytes, window.from, window.to));
    } else if (window.ended) {
      return;
    } else {
      window.fill();
    }
  }
}
