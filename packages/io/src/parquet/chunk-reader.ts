import { isAscii } from 'node:buffer';
import { type Column, type Dictionary, type TextColumn, viewOf } from '@threadfold/codec';
import type { ColumnMetaData } from 'hyparquet';
import { CodeCache } from '../kernels/code-cache.ts';
import type { StringReader } from '../kernels/string-reader.ts';
import { Scratch, type Workspace } from '../kernels/workspace.ts';
import { check } from '../storage/errors.ts';
import type { ChunkBytes } from './chunk-bytes.ts';
import { BATCH_ROWS, type ColumnReader } from './column-reader.ts';
import type { Conversion } from './conversions.ts';
import { outgrewDictionary } from './distinct-count.ts';
import { afterLength, CODECS, type Extent, MOST_UNPACKED, type Page, pagesIn, Runs } from './pages.ts';
import { assertCellFits, largestCell } from './row-size.ts';
import { mended } from './utf8.ts';

const BATCH_TEXT_BYTES = 4 << 20;
/** A dictionary with fewer entries is quickly hashed, however seldom they are used. */
const MANY_ENTRIES = 1024;
const EVERYWHERE = ['PLAIN', 'PLAIN_DICTIONARY', 'RLE_DICTIONARY', 'RLE', 'BIT_PACKED'];

/** Whether the kernels know the chunk's codec and encodings. */
export function canDecode({ codec, encodings, type }: ColumnMetaData): boolean {
  const own =
    type === 'BYTE_ARRAY'
      ? ['DELTA_LENGTH_BYTE_ARRAY']
      : type === 'BOOLEAN'
        ? []
        : ['BYTE_STREAM_SPLIT', 'DELTA_BINARY_PACKED'];
  return (
    CODECS.includes(codec) &&
    encodings?.length > 0 &&
    encodings.every((name) => EVERYWHERE.includes(name) || own.includes(name))
  );
}

/**
 * Decodes one flat column of one row group, a batch at a time, straight into a typed column. A batch of values that have
 * a fixed size, or are dictionary codes, may span several pages and have up to `capacity` rows.
 */
export class ChunkReader implements ColumnReader {
  readonly #pages: Iterator<Page, undefined>;
  readonly #levels: Runs;
  readonly #indexes: Runs;
  readonly #words: Int32Array;
  readonly #ends: Int32Array;
  readonly #marks: Uint8Array;
  readonly #output: number;
  readonly #outputSize: number;
  readonly #unpacked: Scratch;
  readonly #positions: Scratch;
  readonly #gathered: Scratch;
  readonly #pageRows: Scratch;
  readonly #cache: CodeCache;
  #left = 0;
  /** The rows that `skipPages` still has to pass. */
  #toSkip = 0;
  #values: Extent = { start: 0, end: 0 };
  #mode: 'plain' | 'indexes' | 'flags' | 'lengths' = 'plain';
  /** For strings whose lengths come first: the address of the next length, and of the end of all. */
  #lengths: Extent = { start: 0, end: 0 };
  /** The converted entries or, for strings, their codes in `#dictionary`. */
  #table = { address: 0, size: 0 };
  #dictionary: Dictionary | undefined;
  /** The entries of a dictionary whose strings seldom repeat. `#table` then has their starts instead of codes. */
  #entries: TextColumn | undefined;
  /** Whether a batch may span pages. Other strings point into their page's bytes. */
  #spansPages: boolean;
  /** Once a batch has had a null, all do, so that the column keeps one shape. */
  #hasNulls: boolean;

  constructor(
    bytes: ChunkBytes,
    private readonly metadata: ColumnMetaData,
    private readonly column: Conversion & { isOptional: boolean; strings: StringReader; onRounding(): void },
    private readonly workspace: Workspace,
    private readonly capacity: number,
  ) {
    const skips = (count: number) => {
      if (count > this.#toSkip) return false;
      this.#toSkip -= count;
      return true;
    };
    this.#pages = pagesIn(bytes, metadata, { isRepeated: false, isOptional: column.isOptional }, workspace, skips);
    this.#levels = new Runs(workspace);
    this.#indexes = new Runs(workspace);
    this.#words = workspace.array(Int32Array, capacity);
    this.#marks = workspace.array(Uint8Array, capacity);
    this.#output = workspace.claim(8 * capacity);
    this.#ends = workspace.at(Int32Array, this.#output + 4 * BATCH_ROWS, BATCH_ROWS);
    this.#outputSize = column.type === 'boolean' ? 1 : column.type === 'int32' || column.type === 'string' ? 4 : 8;
    this.#unpacked = new Scratch(workspace);
    this.#positions = new Scratch(workspace);
    this.#gathered = new Scratch(workspace);
    this.#pageRows = new Scratch(workspace);
    this.#cache = new CodeCache(workspace);
    this.#spansPages = column.type !== 'string';
    this.#hasNulls = column.isOptional && (metadata.statistics?.null_count ?? 0n) > 0n;
  }

  available(): number {
    while (this.#left === 0) {
      const page = this.#pages.next().value;
      check(page, 'a column has fewer values than its row group has rows');
      if (page.isDictionary) this.#readDictionary(page);
      else this.#open(page);
    }
    if (this.#spansPages) return this.capacity;
    const bytes = this.#values.end - this.#values.start;
    // One page may hold hundreds of megabytes of strings, which must not all reach the heap at once.
    const isLong = bytes > BATCH_TEXT_BYTES;
    return Math.min(isLong ? Math.ceil((this.#left * BATCH_TEXT_BYTES) / bytes) : this.#left, BATCH_ROWS);
  }

  skipPages(count: number): number {
    if (count < this.#left) return 0;
    this.#toSkip = count - this.#left;
    this.#left = 0;
    this.available();
    const skipped = count - this.#toSkip;
    this.#toSkip = 0;
    return skipped;
  }

  #readDictionary({ count, values }: Page): void {
    const { workspace, column } = this;
    check(
      column.type !== 'boolean' && count * (column.size || 4) <= values.end - values.start,
      'a dictionary is shorter than its entries',
    );
    this.#table = { address: workspace.claim(8 * count), size: count };
    if (column.type !== 'string') {
      this.#convert(values.start, count, this.#table.address);
      return;
    }
    const [codes, ends] = [0, 4 * count].map((offset) => workspace.at(Int32Array, this.#table.address + offset, count));
    this.#values = values;
    const isSparse = count > MANY_ENTRIES && (2 * count > this.metadata.num_values || outgrewDictionary(this.metadata));
    const text = this.#packStrings(count, undefined, codes, ends, isSparse ? new Scratch(workspace) : this.#unpacked);
    // Hashing every entry would cost more than it saves, above all if only a few rows are selected.
    this.#entries = isSparse && text.ascii ? text : undefined;
    if (this.#entries) return;
    this.#dictionary = column.strings.sharedDictionary();
    this.#spansPages = this.metadata.encoding_stats !== undefined && !outgrewDictionary(this.metadata);
    this.#encode(text, count, codes);
  }

  /** Looks the strings up in `#dictionary`. `codes` may be their own array of starts. */
  #encode(text: TextColumn, count: number, codes: Int32Array): void {
    const dictionary = this.#dictionary as Dictionary;
    const [view, made] = [viewOf(text.bytes), mended(text, count)];
    for (let n = 0; n < count; n++) {
      codes[n] = made?.has(n)
        ? dictionary.codeOfString(made.get(n) as string)
        : dictionary.codeOf(view, text.starts[n], text.ends[n]);
    }
  }

  #open({ count, encoding, definitions, values }: Page): void {
    const { workspace, column } = this;
    const { start, end } = values;
    this.#left = count;
    this.#values = values;
    this.#mode = 'plain';
    if (definitions) this.#levels.start(definitions, 1);
    if (encoding?.endsWith('_DICTIONARY')) {
      this.#mode = 'indexes';
      this.#indexes.start({ start: Math.min(end, start + 1), end }, start < end ? workspace.bytesAt(start, 1)[0] : 0);
    } else if (column.type === 'boolean' && (encoding === 'PLAIN' || encoding === 'RLE')) {
      this.#mode = 'flags';
      if (encoding === 'PLAIN' || start === end) this.#indexes.start(values, 1, 8 * (end - start));
      else this.#indexes.start(afterLength(values, workspace), 1);
    } else if (encoding !== 'PLAIN' && start < end) this.#unpack(encoding, count);
  }

  /** Turns a whole page into the plain encoding. */
  #unpack(encoding: string, count: number): void {
    const { kernels } = this.workspace;
    const { start, end } = this.#values;
    const { type, size } = this.column;
    const hasLengths = encoding === 'DELTA_LENGTH_BYTE_ARRAY' && type === 'string';
    if (encoding === 'BYTE_STREAM_SPLIT' && size > 0) {
      const target = this.#unpacked.withRoom(end - start);
      kernels.joinStreams(start, Math.floor((end - start) / size), size, target);
      this.#values = { start: target, end: target + end - start };
      return;
    }
    check(
      (hasLengths || (encoding === 'DELTA_BINARY_PACKED' && (size === 4 || size === 8))) && count <= MOST_UNPACKED,
      `a page has the encoding ${encoding}, which its column does not declare`,
    );
    const target = this.#unpacked.withRoom((size || 4) * count);
    const after = kernels.unpackDeltas(start, end, count, size || 4, target);
    const unpacked = { start: target, end: target + (size || 4) * kernels.unpackedCount() };
    if (hasLengths) [this.#mode, this.#lengths, this.#values] = ['lengths', unpacked, { start: after, end }];
    else this.#values = unpacked;
  }

  take(count: number, rows?: Int32Array): Column {
    const length = rows?.length ?? count;
    const text = count <= this.#left ? this.#takeFromPage(count, rows, 0) : this.#takeFromPages(count, rows);
    const inner = text
      ? this.column.strings.read(text, length, mended(text, length), this.#cache)
      : this.#typed(length);
    return this.#hasNulls ? { type: 'nullable', marks: this.#marks.subarray(0, length), inner } : inner;
  }

  /** A page that has none of the rows is not decompressed, unless it is the last. */
  #takeFromPages(count: number, rows: Int32Array | undefined): undefined {
    const { kernels } = this.workspace;
    const listed = rows && this.#pageRows.array(Int32Array, 2 * rows.length);
    listed?.set(rows as Int32Array);
    for (let done = 0, written = 0; done < count; ) {
      if (rows) done += this.skipPages((written < rows.length ? rows[written] : count - 1) - done);
      this.available();
      const span = Math.min(this.#left, count - done);
      let own: Int32Array | undefined;
      if (rows && listed) {
        const [from, to] = [written, rows.length].map((index) => listed.byteOffset + 4 * index);
        const found = kernels.positionsWithin(from, rows.length - written, done, span, to);
        own = listed.subarray(rows.length, rows.length + found);
      }
      this.#takeFromPage(span, own, written);
      done += span;
      written += own?.length ?? span;
    }
  }

  /** Consumes `count` rows of the present page, and writes the wanted ones to the output from row `first` on. */
  #takeFromPage(count: number, rows: Int32Array | undefined, first: number): TextColumn | undefined {
    const { kernels } = this.workspace;
    const output = this.#output + first * this.#outputSize;
    const marks = this.#marks.byteOffset + first;
    this.#left -= count;
    const stored = this.column.isOptional
      ? kernels.readMarks(this.#levels.address, this.#words.byteOffset, marks, count)
      : count;
    const positions = rows && this.#positionsOf(rows, stored < count ? marks : undefined);
    const length = rows?.length ?? count;
    const present = positions?.length ?? stored;
    const text = this.#decode(stored, positions, output);
    if (present < length) {
      for (const address of text ? [output, this.#ends.byteOffset] : [output])
        kernels.spread(address, this.#outputSize, marks, length, present);
      if (!this.#hasNulls) this.#marks.fill(0, 0, first);
      this.#hasNulls = true;
    } else if (this.#hasNulls) this.#marks.fill(0, first, first + length);
    return text;
  }

  /** The positions of these rows' values among the stored ones. `marks` is the address of the null flags, if any is set. */
  #positionsOf(rows: Int32Array, marks: number | undefined): Int32Array {
    const { workspace } = this;
    if (marks === undefined && workspace.holds(rows)) return rows;
    const positions = this.#positions.array(Int32Array, rows.length);
    positions.set(rows);
    if (marks === undefined) return positions;
    return positions.subarray(0, workspace.kernels.selectPresent(marks, positions.byteOffset, rows.length));
  }

  /**
   * Consumes `count` stored values, and puts them all, or those at `positions`, side by side at `output`. Strings
   * that are not codes also need the text that this gives.
   */
  #decode(count: number, positions: Int32Array | undefined, output: number): TextColumn | undefined {
    const { workspace, column } = this;
    const { kernels } = workspace;
    const words = this.#words;
    const length = positions?.length ?? count;
    if (this.#mode === 'indexes') {
      const largest = this.#readIndexes(count, positions);
      check(length === 0 || largest < this.#table.size, 'a value is not in its dictionary');
      kernels.gather(words.byteOffset, this.#table.address, this.#outputSize, output, length);
      if (!this.#entries) return undefined;
      kernels.gather(words.byteOffset, this.#entries.ends.byteOffset, 4, this.#ends.byteOffset, length);
      return { ...this.#entries, starts: workspace.at(Int32Array, output, BATCH_ROWS), ends: this.#ends };
    } else if (this.#mode === 'flags') {
      this.#readIndexes(count, positions);
      workspace.at(Uint8Array, output, length).set(words.subarray(0, length));
    } else if (column.type === 'string') {
      if (!this.#spansPages)
        return this.#decodeText(count, positions, workspace.at(Int32Array, output, BATCH_ROWS), this.#ends);
      // The footer has wrongly promised that every page uses the dictionary, and the batch has codes already.
      const spans = this.#gathered.array(Int32Array, 2 * count);
      const text = this.#decodeText(count, positions, spans.subarray(0, count), spans.subarray(count));
      this.#encode(text, length, workspace.at(Int32Array, output, length));
    } else {
      const { start, end } = this.#values;
      check(
        count === 0 || (column.size > 0 && start + count * column.size <= end),
        'a page is shorter than its values',
      );
      const source = positions ? this.#gathered.withRoom(length * column.size) : start;
      if (positions) kernels.gather(positions.byteOffset, start, column.size, source, length);
      this.#convert(source, length, output);
      this.#values = { start: start + count * column.size, end };
    }
    return undefined;
  }

  #decodeText(count: number, positions: Int32Array | undefined, starts: Int32Array, ends: Int32Array): TextColumn {
    if (this.#mode === 'plain') return this.#packStrings(count, positions, starts, ends);
    const text = this.#cutStrings(count, starts, ends);
    if (positions)
      for (const { byteOffset } of [starts, ends])
        this.workspace.kernels.gather(positions.byteOffset, byteOffset, 4, byteOffset, positions.length);
    return text;
  }

  /** Puts the indexes into `#words`, and gives the largest. */
  #readIndexes(count: number, positions: Int32Array | undefined): number {
    const { kernels } = this.workspace;
    const runs = this.#indexes.address;
    const target = this.#words.byteOffset;
    if (!positions) return kernels.readRuns(runs, target, count) >>> 0;
    return kernels.readRunsAt(runs, target, count, positions.byteOffset, positions.length) >>> 0;
  }

  #convert(source: number, count: number, target: number): void {
    const [{ kernels }, { kernel, size, scale, onRounding }] = [this.workspace, this.column];
    kernels.convert(kernel, source, size, count, scale, target);
    if (kernels.hasRounded()) onRounding();
  }

  #packStrings(
    count: number,
    positions: Int32Array | undefined,
    starts: Int32Array,
    ends: Int32Array,
    room = this.#unpacked,
  ): TextColumn {
    const { start, end } = this.#values;
    const [target, length] = [room.withRoom(end - start), positions?.length ?? count];
    const after = this.workspace.kernels.packStrings(
      start,
      end,
      count,
      positions?.byteOffset ?? 0,
      length,
      target,
      starts.byteOffset,
      ends.byteOffset,
    );
    this.#values = { start: after, end };
    return this.#textAt(target, length > 0 ? ends[length - 1] : 0, starts, ends);
  }

  #cutStrings(count: number, starts: Int32Array, ends: Int32Array): TextColumn {
    const { start, end } = this.#values;
    check(this.#lengths.start + 4 * count <= this.#lengths.end, 'a page has fewer lengths than strings');
    const lengths = this.workspace.at(Uint32Array, this.#lengths.start, count);
    let total = 0;
    for (let n = 0; n < count; n++) {
      starts[n] = total;
      total += lengths[n];
      ends[n] = total;
    }
    check(start + total <= end, 'a page is shorter than its strings');
    if (total > largestCell()) for (const length of lengths) assertCellFits(this.metadata, length);
    this.#lengths.start += 4 * count;
    this.#values = { start: start + total, end };
    return this.#textAt(start, total, starts, ends);
  }

  #textAt(address: number, length: number, starts: Int32Array, ends: Int32Array): TextColumn {
    const bytes = this.workspace.bytesAt(address, length);
    return { type: 'text', bytes, starts, ends, ascii: isAscii(bytes) };
  }

  #typed(count: number): Column {
    const { workspace } = this;
    const output = this.#output;
    switch (this.column.type) {
      case 'int32':
        return workspace.at(Int32Array, output, count);
      case 'number':
        return workspace.at(Float64Array, output, count);
      case 'bigint':
        return workspace.at(BigInt64Array, output, count);
      case 'date':
        return { type: 'date', times: workspace.at(Float64Array, output, count) };
      case 'boolean':
        return { type: 'boolean', flags: workspace.at(Uint8Array, output, count) };
      case 'string':
        this.#dictionary ??= this.column.strings.sharedDictionary();
        // A null row has the code 0.
        if (this.#dictionary.size === 0) this.#dictionary.codeOfString('');
        return { type: 'coded', codes: workspace.at(Int32Array, output, count), dictionary: this.#dictionary };
    }
  }
}
