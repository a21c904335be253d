import { type Batch, batchOf } from '@threadfold/codec';
import { decode } from '../bytes/encoding.ts';
import { openText } from '../bytes/text-input.ts';
import { Flaw, tooLarge } from '../source/bad-records.ts';
import { reporter } from '../source/report.ts';
import type { ReadEnvironment, Settings, Split } from '../source/types.ts';
import { lineChunks, openAtLine } from './line-chunks.ts';
import { cleanLines, excerpt, forEachLine } from './lines.ts';

export function* readText(split: Split, settings: Settings, env: ReadEnvironment): Generator<Batch> {
  const { window, charset, close } = openAtLine(split, settings);
  try {
    const { maxRecordSize } = settings;
    const onBad = reporter(split.file, window, settings, env);
    for (const to of lineChunks(window, split, maxRecordSize, onBad)) {
      const clean = cleanLines(window.bytes.subarray(window.from, to), charset, maxRecordSize);
      const lines = clean ?? [];
      if (!clean)
        forEachLine(window.bytes, window.from, to, { charset, maxRecordSize, onBad }, (line) => lines.push(line));
      if (lines.length > 0) yield batchOf(lines);
    }
  } finally {
    close();
  }
}

export function* readWholeText({ file }: Split, settings: Settings, env: ReadEnvironment): Generator<Batch> {
  const { window, charset, close } = openText(file, settings);
  try {
    const { maxRecordSize } = settings;
    const bytes = window.peek(maxRecordSize + 1);
    const content = bytes.length > maxRecordSize ? tooLarge(maxRecordSize) : decode(bytes, charset);
    if (content instanceof Flaw)
      reporter(file, window, settings, env)(content, window.from, excerpt(bytes, 0, bytes.length));
    else yield { kind: 'pairs', length: 1, keys: [file.path], values: [content] };
  } finally {
    close();
  }
}
