import { BytePool, type Column, ColumnBuilder, columnOf, type Demand, viewOf } from '@threadfold/codec';
import { LF } from '../bytes/window.ts';
import { plainnessOf } from '../text/line-finder.ts';
import { FieldChoice } from './field-choice.ts';
import { DEFAULT_MAX_DEPTH } from './parse.ts';
import { OPEN_BRACE } from './scanner.ts';

/** A length of -1 is a message with no value. */
interface Message {
  bytes: Buffer;
  start: number;
  length: number;
}

/** From this length on, a call into Node copies faster than a loop. */
const LONG_MESSAGE = 256;

/** Reads messages that each hold one JSON object into columns, as if they were a file's lines. */
export class MessageReader {
  readonly #choice: FieldChoice;
  readonly #lines = new BytePool();

  constructor(demand: Demand | undefined) {
    this.#choice = new FieldChoice(demand, DEFAULT_MAX_DEPTH, true);
  }

  /** Undefined unless every message is a plainly valid object on one line. It is valid until the next call. */
  read(forEach: (visit: (message: Message) => void) => void): { column: Column; length: number } | undefined {
    const length = this.#join(forEach);
    return length > 0 ? this.#parse(this.#lines.bytes.subarray(0, this.#lines.length), length) : undefined;
  }

  #parse(lines: Buffer, length: number): { column: Column; length: number } | undefined {
    const fields = this.#choice.fieldsFor(lines);
    if (!fields) return undefined;
    const plainness = plainnessOf(lines, 'utf-8', Number.POSITIVE_INFINITY);
    if (!plainness) return undefined;
    fields.load(lines, plainness.ascii);
    const rows = new ColumnBuilder();
    for (let at = 0; at < lines.length; ) {
      const { batch, next, isStuck } = fields.read(at);
      if (isStuck) return this.#choice.learns(lines, next) ? this.#parse(lines, length) : this.#choice.giveUp();
      if (at === 0 && next === lines.length && batch.length === length) return { column: columnOf(batch), length };
      rows.append(columnOf(batch), batch.length);
      at = next;
    }
    // Each message has begun a row, so this shows that none has made two.
    return rows.length === length ? { column: rows.view(), length } : undefined;
  }

  /** Gives their number, or NaN if one does not start as an object. */
  #join(forEach: (visit: (message: Message) => void) => void): number {
    const lines = this.#lines;
    let [count, source, view]: [number, Buffer | undefined, DataView] = [0, undefined, lines.view];
    lines.length = 0;
    forEach(({ bytes, start, length }) => {
      if (length <= 0 || bytes[start] !== OPEN_BRACE) count = Number.NaN;
      if (Number.isNaN(count++)) return;
      lines.reserve(length + 1);
      if (length >= LONG_MESSAGE) lines.length += bytes.copy(lines.bytes, lines.length, start, start + length);
      else {
        if (bytes !== source) [source, view] = [bytes, viewOf(bytes)];
        lines.add(view, start, start + length);
      }
      lines.bytes[lines.length++] = LF;
    });
    return count;
  }
}
