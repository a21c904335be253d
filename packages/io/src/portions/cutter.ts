import { crc32 } from 'node:zlib';
import { ThreadfoldError } from '@threadfold/codec';
import type { ByteStream } from '../bytes/byte-stream.ts';
import type { TextInput } from '../bytes/text-input.ts';
import { Window } from '../bytes/window.ts';
import type { Cut, SourceSpec } from '../source/types.ts';
import type { FileEntry } from '../storage/file-system.ts';
import type { FilePosition, Reading } from './portion.ts';
import { recordsEnd } from './record-ends.ts';

/** So much of a text's start, and of what was last read, is remembered, to know that text again. */
export const MARK_BYTES = 1024;
/** Small, so that the first results come soon. */
const FIRST_PORTION = 1 << 16;
const PORTION = 1 << 20;

export function textChanged(path: string, offset: number): ThreadfoldError {
  return new ThreadfoldError(
    'FILE_CHANGED',
    `${path} has been replaced or cut short since byte ${offset} of it was read, and what it held is in no file beside it. Put that back, or delete the stream's checkpoint to start afresh.`,
  );
}

/** Whether a text with this start, and these bytes before the position, is the one that the position was in. */
export function isSameText({ offset, fingerprint, tail }: FilePosition, head: Buffer, before: Buffer): boolean {
  if (before.length < Math.min(offset, MARK_BYTES) || crc32(head.subarray(0, offset)) !== fingerprint) return false;
  return !tail || crc32(before.subarray(-tail[0])) === tail[1];
}

/** Cuts a text into portions of whole records, without parsing them. */
export class Cutter {
  readonly #window: Window;
  #head: Buffer;
  #tail: Buffer = Buffer.alloc(0);
  #size = FIRST_PORTION;

  /** `head` is the text up to `offset` or `MARK_BYTES`, and `stream` what follows `offset`. */
  constructor(
    private readonly text: Pick<TextInput, 'path' | 'index'> & { spec: SourceSpec; file: FileEntry; cut: Cut },
    stream: ByteStream,
    offset: number,
    head: Buffer,
  ) {
    this.#window = new Window(stream, offset, Math.min(PORTION, Math.max(FIRST_PORTION, text.file.size * 16)));
    this.#head = head.subarray(0, offset);
  }

  /** What there is now. Unless that `isAll`, a record counts only once its line break is there. */
  *portions(isAll: boolean): Generator<Reading> {
    const window = this.#window;
    const { cut, spec } = this.text;
    window.ended = false;
    for (let hasMore = true; hasMore || window.length > 0; ) {
      const { unread } = window;
      const isRest = isAll && window.ended && unread.length <= this.#size;
      let end = isRest ? unread.length : recordsEnd(unread.subarray(0, this.#size), cut);
      if (end === 0 && unread.length > this.#size) end = recordsEnd(unread, cut);
      // The parser says what is wrong with a record that has no end.
      if (end === 0 && (unread.length > spec.settings.maxRecordSize + 1 || (isAll && window.ended)))
        end = unread.length;
      if (end > 0) yield this.#take(unread.subarray(0, end));
      else if (window.ended) return;
      else hasMore = window.fill();
    }
  }

  #take(records: Buffer): Reading {
    const offset = this.#window.position;
    const bytes = Buffer.allocUnsafeSlow(records.length).fill(records);
    this.#window.from += records.length;
    this.#size = PORTION;
    if (offset < MARK_BYTES) this.#head = Buffer.concat([this.#head, records.subarray(0, MARK_BYTES - offset)]);
    this.#tail = Buffer.concat([this.#tail, records.subarray(-MARK_BYTES)]).subarray(-MARK_BYTES);
    const position: FilePosition = {
      offset: offset + records.length,
      fingerprint: crc32(this.#head),
      tail: [this.#tail.length, crc32(this.#tail)],
      layout: this.text.cut.csv?.layout,
      member: this.text.index,
    };
    return { portion: { ...this.text, offset, bytes }, position };
  }
}
