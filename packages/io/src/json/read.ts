import { type Batch, batchOf, columnOf, counting, pick } from '@threadfold/codec';
import type { TextInput } from '../bytes/text-input.ts';
import type { OnBadRecord } from '../source/bad-records.ts';
import { reporter } from '../source/report.ts';
import type { ReadEnvironment, Settings, Split } from '../source/types.ts';
import { lineChunks } from '../text/line-chunks.ts';
import { plainnessOf } from '../text/line-finder.ts';
import { afterBreak, nextBreak } from '../text/lines.ts';
import { readDocuments } from './documents.ts';
import { FieldChoice } from './field-choice.ts';
import { detectJsonLayout } from './layout.ts';
import { parseJsonLines } from './lines.ts';
import { DEFAULT_MAX_DEPTH } from './parse.ts';

/** After so many lines that only JSON.parse can judge, it gets the rest of their chunk too. */
const MOST_ODD_LINES = 8;
const LONGEST_CHUNK = 1 << 22;

export function* readJson(input: TextInput, split: Split, settings: Settings, env: ReadEnvironment): Generator<Batch> {
  const kept = env.demand && env.kept;
  const choice =
    (kept?.fields as FieldChoice | undefined) ??
    new FieldChoice(env.demand, settings.maxDepth ?? DEFAULT_MAX_DEPTH, Boolean(kept));
  if (kept) kept.fields = choice;
  try {
    const { window } = input;
    const onBad = reporter(split.file, input, settings, env);
    const layout = split.cut ? 'lines' : settings.path ? 'documents' : detectJsonLayout(window, input.path, settings);
    if (layout !== 'lines') return yield* readDocuments(input, layout === 'array', settings, onBad);
    for (const to of lineChunks(window, split, settings.maxRecordSize, onBad)) {
      for (const batch of batchesIn(input, to, choice, settings, onBad)) if (batch.length > 0) yield batch;
    }
  } finally {
    if (!kept) choice.release();
  }
}

/**
 * A bad line fails a chunk before any of its records is used, so that it does not matter which way they were read.
 * Each part is therefore read before the first is given, which is why all but the last are copied.
 */
function batchesIn(input: TextInput, to: number, choice: FieldChoice, settings: Settings, onBad: OnBadRecord): Batch[] {
  const [{ bytes, from }, { charset }] = [input.window, input];
  const chunk = bytes.subarray(from, to);
  const whole = (start: number, end: number) =>
    parseJsonLines(bytes, from + start, from + end, charset, settings, onBad);
  const fields = choice.fieldsFor(chunk);
  const plainness =
    fields && chunk.length <= LONGEST_CHUNK ? plainnessOf(chunk, charset, settings.maxRecordSize) : undefined;
  if (!fields || !plainness) return [batchOf(whole(0, chunk.length))];
  fields.load(chunk, plainness.ascii);
  const batches: Batch[] = [];
  for (let at = 0, odd = 0; at < chunk.length; ) {
    const { batch, next, isStuck } = fields.read(at);
    if (next === chunk.length) return [...batches, batch];
    const learns = isStuck && choice.learns(chunk, next);
    // The chunk is read again so that its rows have one shape, unless that would report a bad line twice.
    if (learns && odd === 0) return batchesIn(input, to, choice, settings, onBad);
    batches.push(copied(batch));
    if (learns) return [...batches, batchOf(whole(next, chunk.length))];
    at = next;
    if (!isStuck) continue;
    at = ++odd < MOST_ODD_LINES ? afterBreak(chunk, nextBreak(chunk, next, chunk.length), chunk.length) : chunk.length;
    if (odd === MOST_ODD_LINES) choice.giveUp();
    batches.push(batchOf(whole(next, at)));
  }
  return batches;
}

function copied(batch: Batch): Batch {
  return batchOf(pick(columnOf(batch), counting(batch.length), 0, batch.length), batch.length);
}
