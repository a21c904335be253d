import type { ByteStream } from '../bytes/byte-stream.ts';
import type { TextInput } from '../bytes/text-input.ts';
import { Window } from '../bytes/window.ts';
import type { Cut, SourceSpec } from '../source/types.ts';
import type { FileEntry } from '../storage/file-system.ts';
import type { GrowingFile } from './growing-file.ts';
import { Pace } from './pace.ts';
import { type FilePosition, MARK_BYTES, positionAt, textChanged } from './position.ts';
import type { Reading } from './raw-split.ts';
import { linesEnd, recordsEnd } from './record-ends.ts';

/** Small, so that the first results come soon. */
const FIRST_SPLIT = 1 << 16;
const LONGEST_SPLIT = 1 << 21;
/** Ranges hold no memory while they wait. */
const LONGEST_RANGE = 1 << 23;

/** Cuts a text into splits of whole records, without parsing them. */
export class Cutter {
  readonly #window: Window;
  #head: Buffer;
  #tail: Buffer = Buffer.alloc(0);
  readonly #pace = new Pace(FIRST_SPLIT, LONGEST_SPLIT);

  /** `head` is the text up to `offset` or `MARK_BYTES`, and `stream` what follows `offset`. */
  constructor(
    private readonly text: Pick<TextInput, 'path' | 'index'> & { spec: SourceSpec; file: FileEntry; cut: Cut },
    stream: ByteStream,
    offset: number,
    head: Buffer,
  ) {
    this.#window = new Window(stream, offset, Math.min(LONGEST_SPLIT, Math.max(FIRST_SPLIT, text.file.size * 16)));
    this.#head = head.subarray(0, offset);
  }

  /** What there is now. Unless that `isAll`, a record counts only once its line break is there. */
  *splits(isAll: boolean): Generator<Reading> {
    const window = this.#window;
    const { cut, spec } = this.text;
    window.ended = false;
    for (let hasMore = true; hasMore || window.length > 0; ) {
      const [{ unread }, { size }] = [window, this.#pace];
      const isRest = isAll && window.ended && unread.length <= size;
      let end = isRest ? unread.length : recordsEnd(unread.subarray(0, size), cut);
      if (end === 0 && unread.length > size) end = recordsEnd(unread, cut);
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
    this.#pace.taken(records.length);
    if (offset < MARK_BYTES) this.#head = Buffer.concat([this.#head, records.subarray(0, MARK_BYTES - offset)]);
    this.#tail = Buffer.concat([this.#tail, records.subarray(-MARK_BYTES)]).subarray(-MARK_BYTES);
    const { cut, index: member } = this.text;
    const position = { ...positionAt(offset + bytes.length, this.#head, this.#tail), layout: cut.csv?.layout, member };
    return { split: { ...this.text, offset, length: bytes.length, bytes }, position };
  }
}

export function cutterOf(plain: GrowingFile, file: FileEntry, spec: SourceSpec, cut: Cut, from?: FilePosition): Cutter {
  const offset = from?.offset ?? cut.dataStart;
  return new Cutter(
    { spec, file, cut, path: file.path, index: 0 },
    plain.streamOf(offset),
    offset,
    plain.read(0, MARK_BYTES),
  );
}

/** Where each line is a record, only the bytes around the cuts are read here. */
export function* rangesOf(
  plain: GrowingFile,
  file: FileEntry,
  spec: SourceSpec,
  cut: Cut,
  from?: FilePosition,
): Generator<Reading> {
  const head = plain.read(0, MARK_BYTES);
  const pace = new Pace(FIRST_SPLIT, LONGEST_RANGE);
  for (let [offset, last] = [from?.offset ?? cut.dataStart, from]; offset < file.size; ) {
    let end = offset + pace.size;
    for (let found = 0; end < file.size && found === 0; end += found || MARK_BYTES)
      found = linesEnd(plain.read(end, end + MARK_BYTES + 1));
    end = Math.min(end, file.size);
    const position = { ...positionAt(end, head, plain.read(end - MARK_BYTES, end)), layout: cut.csv?.layout };
    if (last && !plain.holds(last)) throw textChanged(file.path, offset);
    yield {
      split: { spec, file, cut, path: file.path, index: 0, offset, length: end - offset, end: position },
      position,
    };
    pace.taken(end - offset);
    [offset, last] = [end, position];
  }
}
