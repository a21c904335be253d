import { isAscii } from 'node:buffer';
import type { ColumnMetaData, DecodedArray, SchemaTree } from 'hyparquet';
import { alpDecode } from 'hyparquet/src/alp.js';
import { convert } from 'hyparquet/src/convert.js';
import { readPlain } from 'hyparquet/src/plain.js';
import { Scratch, type Workspace } from '../kernels/workspace.ts';
import { check } from '../storage/errors.ts';
import { storedSizeOf } from './conversions.ts';
import { afterLength, type Extent, MOST_UNPACKED, type Page, Runs } from './pages.ts';
import { assertCellFits, assertRowFits } from './row-size.ts';
import { parsers } from './values.ts';

// One page can hold a whole row group, so its values are decoded a block at a time. Each encoding has a function here
// that keeps its place in the page. hyparquet turns the stored values into strings, dates and the like.

export const BLOCK_VALUES = 8192;
/** A block of byte arrays ends with the value that takes it past this. */
const BLOCK_BYTES = 1 << 20;

export interface ValueBlock {
  values: DecodedArray;
  /** For byte arrays, the stored length of each value. */
  lengths?: number[];
}

/** Gives the page's next values: at least one, and at most `most`, which the page must still have. */
export type NextValues = (most: number) => ValueBlock;

const viewOf = ({ buffer }: Uint8Array) => ({ view: new DataView(buffer), offset: 0 });

/** Plain strings, each after its length, if all are ASCII. Decoding them together saves a call into Node for each. */
function asciiStringsIn(plain: Uint8Array, count: number): string[] | undefined {
  const bytes = Buffer.from(plain);
  const [view, text, strings] = [
    new DataView(bytes.buffer, bytes.byteOffset),
    bytes.toString('latin1'),
    new Array<string>(count),
  ];
  for (let n = 0, at = 0; n < count; n++) {
    const end = at + 4 + view.getUint32(at, true);
    // The lengths are erased, so that the test below sees only the strings.
    view.setUint32(at, 0);
    strings[n] = text.slice(at + 4, end);
    at = end;
  }
  return isAscii(bytes) ? strings : undefined;
}

/** Decodes the values of one column chunk's pages, in any type and encoding. */
export class PageValues {
  readonly #runs: Runs;
  readonly #words: Int32Array;
  readonly #unpacked: Scratch;
  readonly #prefixes: Scratch;
  readonly #leaf: SchemaTree;
  #dictionary: { values: unknown[]; lengths: number[] } = { values: [], lengths: [] };

  constructor(
    private readonly chunk: ColumnMetaData,
    private readonly schemaPath: SchemaTree[],
    private readonly workspace: Workspace,
    /** With `sharesText`, strings are slices of one another's text, which is faster if all of them are kept anyway. */
    private readonly options: { sharesText?: boolean } = {},
  ) {
    this.#runs = new Runs(workspace);
    this.#words = workspace.array(Int32Array, BLOCK_VALUES);
    this.#unpacked = new Scratch(workspace);
    this.#prefixes = new Scratch(workspace);
    this.#leaf = schemaPath[schemaPath.length - 1];
  }

  readDictionary({ count, values: extent }: Page): void {
    check(count <= 8 * (extent.end - extent.start), 'a dictionary is shorter than its entries');
    assertRowFits(this.chunk, count, 8 * count);
    const [next, values, lengths] = [this.#plain(extent), [] as unknown[], [] as number[]];
    while (values.length < count) {
      const block = next(Math.min(BLOCK_VALUES, count - values.length));
      for (const value of block.values) values.push(value);
      for (const length of block.lengths ?? []) lengths.push(length);
    }
    this.#dictionary = { values, lengths };
  }

  /** The result is valid until the chunk's next page is pulled. Only a page that has values may be opened. */
  open({ encoding, count, values: extent }: Page): NextValues {
    const { type } = this.chunk;
    const size = storedSizeOf(this.#leaf.element);
    if (encoding === 'PLAIN') return this.#plain(extent);
    if (encoding === 'PLAIN_DICTIONARY' || encoding === 'RLE_DICTIONARY') return this.#indexes(extent);
    if (encoding === 'RLE' && type === 'BOOLEAN') return this.#flags(afterLength(extent, this.workspace), 0);
    if (encoding === 'BYTE_STREAM_SPLIT' && size > 0) {
      const length = extent.end - extent.start;
      const start = this.#unpacked.withRoom(length);
      this.workspace.kernels.joinStreams(extent.start, Math.floor(length / size), size, start);
      return this.#plain({ start, end: start + length });
    }
    if (encoding === 'DELTA_BINARY_PACKED' && (type === 'INT32' || type === 'INT64'))
      return this.#plain(this.#deltas(extent, count, size, this.#unpacked).integers);
    if (encoding === 'DELTA_LENGTH_BYTE_ARRAY') return this.#suffixes(extent, count);
    if (encoding === 'DELTA_BYTE_ARRAY') {
      const { integers, rest } = this.#deltas(extent, count, 4, this.#prefixes);
      return this.#suffixes(rest, count, this.#wordsIn(integers));
    }
    check(encoding === 'ALP', `the encoding ${encoding} is not supported for the type ${type}`);
    return this.#alp(extent, count);
  }

  #plain({ start, end }: Extent): NextValues {
    const { type } = this.chunk;
    if (type === 'BOOLEAN') return this.#flags({ start, end }, 8 * (end - start));
    const size = storedSizeOf(this.#leaf.element);
    const page = this.workspace.bytesAt(start, end - start);
    let at = 0;
    return (most) => {
      const from = at;
      let count = 0;
      for (; count < most && at - from < BLOCK_BYTES; count++)
        at += type === 'BYTE_ARRAY' ? 4 + page.readUInt32LE(at) : size;
      check(at <= page.length, 'a page is shorter than its values');
      // Values may be views of these bytes, and the workspace is reused for the next page.
      const copy = new Uint8Array(page.subarray(from, at));
      const texts =
        this.options.sharesText && this.#leaf.element.converted_type === 'UTF8' && asciiStringsIn(copy, count);
      return texts ? { values: texts } : this.#converted(readPlain(viewOf(copy), type, count, size));
    };
  }

  #flags(extent: Extent, packed: number): NextValues {
    this.#runs.start(extent, 1, packed);
    return (most) => {
      this.workspace.kernels.readRuns(this.#runs.address, this.#words.byteOffset, most);
      return { values: Array.from(this.#words.subarray(0, most), Boolean) };
    };
  }

  #indexes({ start, end }: Extent): NextValues {
    const [words, { values: entries, lengths: entryLengths }] = [this.#words, this.#dictionary];
    this.#runs.start({ start: Math.min(end, start + 1), end }, start < end ? this.workspace.bytesAt(start, 1)[0] : 0);
    return (most) => {
      const largest = this.workspace.kernels.readRuns(this.#runs.address, words.byteOffset, most) >>> 0;
      check(largest < entries.length, 'a value is not in its dictionary');
      const values = new Array(most);
      for (let n = 0; n < most; n++) values[n] = entries[words[n]];
      if (entryLengths.length === 0) return { values };
      const lengths = new Array(most);
      for (let n = 0; n < most; n++) lengths[n] = entryLengths[words[n]];
      return { values, lengths };
    };
  }

  /** Byte arrays whose lengths come first. With `prefixes`, each starts with that many bytes of the one before it. */
  #suffixes(extent: Extent, count: number, prefixes?: Uint32Array): NextValues {
    const { integers, rest } = this.#deltas(extent, count, 4, this.#unpacked);
    const [lengths, page] = [this.#wordsIn(integers), this.workspace.bytesAt(rest.start, rest.end - rest.start)];
    let [index, at, previous] = [0, 0, new Uint8Array()];
    return (most) => {
      const values: Uint8Array[] = [];
      for (let bytes = 0; values.length < most && bytes < BLOCK_BYTES; bytes += previous.length) {
        const [shared, own] = [prefixes ? prefixes[index] : 0, lengths[index++]];
        check(shared <= previous.length && at + own <= page.length, 'a page is shorter than its strings');
        assertCellFits(this.chunk, shared + own);
        const value = Buffer.allocUnsafe(shared + own);
        if (shared > 0) value.set(previous.subarray(0, shared));
        at += page.copy(value, shared, at, at + own);
        previous = new Uint8Array(value.buffer, value.byteOffset, value.length);
        values.push(previous);
      }
      return this.#converted(values);
    };
  }

  #alp({ start, end }: Extent, count: number): NextValues {
    const page = viewOf(new Uint8Array(this.workspace.bytesAt(start, end - start)));
    // The page's own header says how many of its values are not null.
    const present = page.view.getUint32(3, true);
    check(present <= Math.min(count, MOST_UNPACKED), 'a page has too many values');
    const values = alpDecode(page, present, this.chunk.type);
    let at = 0;
    return (most) => {
      at += most;
      check(at <= present, 'a page is shorter than its values');
      return { values: values.slice(at - most, at) };
    };
  }

  /** Unpacks the delta-encoded integers at the start of `extent` into the plain encoding. */
  #deltas({ start, end }: Extent, count: number, size: number, room: Scratch): { integers: Extent; rest: Extent } {
    check(count <= MOST_UNPACKED, 'a page has too many values');
    const { kernels } = this.workspace;
    const target = room.withRoom(size * count);
    const after = kernels.unpackDeltas(start, end, count, size, target);
    const integers = { start: target, end: target + size * kernels.unpackedCount() };
    return { integers, rest: { start: Math.min(after, end), end } };
  }

  #wordsIn({ start, end }: Extent): Uint32Array {
    return this.workspace.at(Uint32Array, start, (end - start) / 4);
  }

  #converted(stored: DecodedArray): ValueBlock {
    const { type, codec, path_in_schema: pathInSchema } = this.chunk;
    const [schemaPath, element] = [this.schemaPath, this.#leaf.element];
    // With `utf8: false`, bytes that are not marked as text stay bytes.
    const values = convert(stored, { type, codec, pathInSchema, element, schemaPath, parsers, utf8: false });
    return type.endsWith('BYTE_ARRAY')
      ? { values, lengths: (stored as Uint8Array[]).map(({ length }) => length) }
      : { values };
  }
}
