import { type Batch, batchOf } from '@threadfold/codec';
import { reporter } from '../source/report.ts';
import type { ReadEnvironment, Settings, Split } from '../source/types.ts';
import { lineChunks, openAtLine } from '../text/line-chunks.ts';
import { readDocuments } from './documents.ts';
import { detectJsonLayout } from './layout.ts';
import { parseJsonLines } from './lines.ts';

export function* readJson(split: Split, settings: Settings, env: ReadEnvironment): Generator<Batch> {
  const input = openAtLine(split, settings);
  try {
    const { window, charset } = input;
    const onBad = reporter(split.file, window, settings, env);
    const layout = split.cut ? 'lines' : detectJsonLayout(window, split.file.path, settings);
    if (layout !== 'lines') return yield* readDocuments(input, layout === 'array', settings, onBad);
    for (const to of lineChunks(window, split, settings.maxRecordSize, onBad)) {
      const values = parseJsonLines(window.bytes, window.from, to, charset, settings, onBad);
      if (values.length > 0) yield batchOf(values);
    }
  } finally {
    input.close();
  }
}
