import { type Batch, batchOf } from '@threadfold/codec';
import { decode } from '../bytes/encoding.ts';
import type { TextInput } from '../bytes/text-input.ts';
import { Flaw, type OnBadRecord, tooLarge } from '../source/bad-records.ts';
import type { Settings } from '../source/types.ts';
import { excerpt } from '../text/lines.ts';
import { parseJson } from './parse.ts';
import { CLOSE_BRACKET, endOfValue, INCOMPLETE, OPEN_BRACKET, skipSpace } from './scanner.ts';

const COMMA = 44;
const BATCH_BYTES = 1 << 16;

/** Streams the items of one big array, or values that follow each other, holding one at a time. */
export function* readDocuments(
  { window, charset }: TextInput,
  isArray: boolean,
  settings: Settings,
  onBad: OnBadRecord,
): Generator<Batch> {
  const report = (flaw: Flaw, to = window.to) => onBad(flaw, window.from, excerpt(window.bytes, window.from, to));
  // Past a fault in the structure, nothing tells where the next record starts.
  const broken = (reason: string) => report(new Flaw(reason, 'CORRUPT_FILE'));
  const nextByte = () => {
    do window.from = skipSpace(window.bytes, window.from, window.to);
    while (window.length === 0 && window.fill());
    return window.length > 0 ? window.bytes[window.from] : undefined;
  };
  const endOfNext = () => {
    for (;;) {
      const end = endOfValue(window.bytes, window.from, window.to);
      if ((end === INCOMPLETE ? window.to : end) - window.from > settings.maxRecordSize)
        report(tooLarge(settings.maxRecordSize));
      if (end !== INCOMPLETE) return end;
      if (window.ended) return window.to;
      window.fill();
    }
  };

  if (nextByte() === undefined) return;
  if (isArray && nextByte() !== OPEN_BRACKET) broken('the file does not start with [; check the option layout');
  if (isArray) window.from++;
  let values: unknown[] = [];
  let batchStart = window.position;
  for (let byte = nextByte(); byte !== undefined && !(isArray && byte === CLOSE_BRACKET); byte = nextByte()) {
    const end = endOfNext();
    if (end === window.to && window.ended && isArray) broken('the array is never closed; the file may be truncated');
    const text = decode(window.bytes.subarray(window.from, end), charset);
    const value = text instanceof Flaw ? text : parseJson(text, settings);
    if (value instanceof Flaw) report(value, end);
    else values.push(value);
    window.from = end;
    const after = nextByte();
    if (after === COMMA) window.from++;
    else if (isArray && after !== undefined && after !== CLOSE_BRACKET) broken('a comma or ] is missing here');
    if (window.position - batchStart > BATCH_BYTES && values.length > 0) {
      yield batchOf(values);
      values = [];
      batchStart = window.position;
    }
  }
  if (isArray) {
    if (nextByte() === undefined) broken('the array is never closed; the file may be truncated');
    window.from++;
    if (nextByte() !== undefined) broken("text follows the array; if each line is a record, pass { layout: 'lines' }");
  }
  if (values.length > 0) yield batchOf(values);
}
