import { type Column, ColumnBuilder, columnOf, type Demand } from '@threadfold/codec';
import { CR, LF } from '../bytes/window.ts';
import { Workspace } from '../kernels/workspace.ts';
import { plainnessOf } from '../text/line-finder.ts';
import { DEFAULT_MAX_DEPTH } from './parse.ts';
import { WantedFields } from './wanted-fields.ts';

/** Reads the demanded properties of messages that each hold one JSON object, as if they were a file's lines. */
export class MessageReader {
  readonly #fields: WantedFields | undefined;
  #lines = Buffer.alloc(0);

  constructor(demand: Demand) {
    if (WantedFields.suits(demand)) this.#fields = new WantedFields(demand, DEFAULT_MAX_DEPTH, Workspace.take());
  }

  /** Undefined unless every message is a plainly valid object on one line. */
  read(messages: readonly Uint8Array[]): Column | undefined {
    const fields = this.#fields;
    const lines = fields && this.#joined(messages);
    const plainness = lines && plainnessOf(lines, 'utf-8', Number.POSITIVE_INFINITY);
    if (!fields || !lines || !plainness) return undefined;
    fields.load(lines, plainness.ascii);
    const rows = new ColumnBuilder();
    for (let at = 0; at < lines.length; ) {
      const { batch, next, isStuck } = fields.read(at);
      if (isStuck) return undefined;
      rows.append(columnOf(batch), batch.length);
      at = next;
    }
    return rows.length === messages.length ? rows.view() : undefined;
  }

  #joined(messages: readonly Uint8Array[]): Buffer | undefined {
    const size = messages.reduce((total, { length }) => total + length + 1, 0);
    if (this.#lines.length < size) this.#lines = Buffer.allocUnsafe(2 * size);
    const lines = this.#lines.subarray(0, size);
    const ends = new Int32Array(messages.length);
    for (let i = 0, at = 0; i < messages.length; at = ends[i++] + 1) {
      lines.set(messages[i], at);
      ends[i] = at + messages[i].length;
      lines[ends[i]] = 0;
    }
    // A message of two lines could make up for a blank one in the count.
    if (lines.includes(LF) || lines.includes(CR)) return undefined;
    for (const end of ends) lines[end] = LF;
    return lines;
  }
}
