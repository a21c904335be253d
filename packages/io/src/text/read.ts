import { type Batch, batchOf } from '@threadfold/codec';
import { decode } from '../bytes/encoding.ts';
import type { TextInput } from '../bytes/text-input.ts';
import { Workspace } from '../kernels/workspace.ts';
import { Flaw, tooLarge } from '../source/bad-records.ts';
import { reporter } from '../source/report.ts';
import type { ReadEnvironment, Settings, Split } from '../source/types.ts';
import { lineChunks } from './line-chunks.ts';
import { LineFinder } from './line-finder.ts';
import { excerpt, forEachLine } from './lines.ts';

export function* readText(input: TextInput, split: Split, settings: Settings, env: ReadEnvironment): Generator<Batch> {
  const { window, charset } = input;
  const workspace = Workspace.take();
  try {
    const { maxRecordSize } = settings;
    const onBad = reporter(split.file, input, settings, env);
    const finder = new LineFinder(workspace);
    for (const to of lineChunks(window, split, maxRecordSize, onBad)) {
      const clean = finder.linesIn(window.bytes.subarray(window.from, to), charset, maxRecordSize);
      const lines: string[] = [];
      if (clean) yield clean;
      else forEachLine(window.bytes, window.from, to, { charset, maxRecordSize, onBad }, (line) => lines.push(line));
      if (lines.length > 0) yield batchOf(lines);
    }
  } finally {
    workspace.release();
  }
}

export function* readWholeText(
  input: TextInput,
  { file }: Split,
  settings: Settings,
  env: ReadEnvironment,
): Generator<Batch> {
  const { path, window, charset } = input;
  const { maxRecordSize } = settings;
  const bytes = window.peek(maxRecordSize + 1);
  const content = bytes.length > maxRecordSize ? tooLarge(maxRecordSize) : decode(bytes, charset);
  if (content instanceof Flaw)
    reporter(file, input, settings, env)(content, window.from, excerpt(bytes, 0, bytes.length));
  else yield { kind: 'pairs', length: 1, keys: [path], values: [content] };
}
