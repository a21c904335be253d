import { type Column, ColumnBuilder, columnOf, copyBytes, type Demand, SLACK, viewOf } from '@threadfold/codec';
import { CR, LF } from '../bytes/window.ts';
import { plainnessOf } from '../text/line-finder.ts';
import { FieldChoice } from './field-choice.ts';
import { DEFAULT_MAX_DEPTH } from './parse.ts';

/** A length of -1 is a message with no value. */
interface Message {
  bytes: Buffer;
  start: number;
  length: number;
}

/** Reads messages that each hold one JSON object into columns, as if they were a file's lines. */
export class MessageReader {
  readonly #choice: FieldChoice;
  #lines = Buffer.alloc(0);

  constructor(demand: Demand | undefined) {
    this.#choice = new FieldChoice(demand, DEFAULT_MAX_DEPTH);
  }

  /** Undefined unless every message is a plainly valid object on one line. It is valid until the next call. */
  read(messages: readonly Message[]): Column | undefined {
    const [{ bytes, start, length }] = messages;
    const fields = this.#choice.fieldsFor(length * messages.length, () => bytes.subarray(start, start + length));
    if (!fields) return undefined;
    const lines = this.#joined(messages);
    const plainness = lines && plainnessOf(lines, 'utf-8', Number.POSITIVE_INFINITY);
    if (!lines || !plainness) return this.#choice.giveUp();
    fields.load(lines, plainness.ascii);
    const rows = new ColumnBuilder();
    for (let at = 0; at < lines.length; ) {
      const { batch, next, isStuck } = fields.read(at);
      if (isStuck) return this.#choice.giveUp();
      if (batch.length === messages.length) return columnOf(batch);
      rows.append(columnOf(batch), batch.length);
      at = next;
    }
    return rows.length === messages.length ? rows.view() : undefined;
  }

  #joined(messages: readonly Message[]): Buffer | undefined {
    if (messages.some(({ length }) => length <= 0)) return undefined;
    const size = messages.reduce((total, { length }) => total + length + 1, 0);
    if (this.#lines.length < size + SLACK) this.#lines = Buffer.allocUnsafe(2 * size + SLACK);
    const lines = this.#lines.subarray(0, size);
    const target = viewOf(lines);
    let source = { bytes: lines as Buffer, view: target };
    const ends = new Int32Array(messages.length);
    for (let i = 0, at = 0; i < messages.length; at = ends[i++] + 1) {
      const { bytes, start, length } = messages[i];
      if (bytes !== source.bytes) source = { bytes, view: viewOf(bytes) };
      copyBytes(source.view, start, start + length, target, at);
      ends[i] = at + length;
      lines[ends[i]] = 0;
    }
    // A message of two lines could make up for a blank one in the count.
    if (lines.includes(LF) || lines.includes(CR)) return undefined;
    for (const end of ends) lines[end] = LF;
    return lines;
  }
}
