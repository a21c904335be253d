import { isDeepStrictEqual } from 'node:util';
import {
  type Column,
  type ColumnBounds,
  type ColumnSchema,
  isTyped,
  ThreadfoldError,
  wordsOf,
} from '@threadfold/codec';
import type { ColumnMetaData, SchemaElement, SchemaTree } from 'hyparquet';
import { StringReader } from '../kernels/string-reader.ts';
import type { Workspace } from '../kernels/workspace.ts';
import type { ReadEnvironment, Settings } from '../source/types.ts';
import type { Kind } from '../table/kinds.ts';
import type { OpenRowGroup } from './assembling-reader.ts';
import type { ChunkBytes } from './chunk-bytes.ts';
import { ChunkReader, canDecode } from './chunk-reader.ts';
import type { ColumnReader } from './column-reader.ts';
import { type Conversion, conversionOf } from './conversions.ts';
import { CODECS } from './pages.ts';
import { boundsOf, mayFail, mayLoseWholeDigits } from './statistics.ts';
import { decimalOf, isMarked, kindOf, storedOf } from './stored-types.ts';
import { ColumnValues } from './values.ts';

const elementsOf = ({ element, children }: SchemaTree): SchemaElement[] => [element, ...children.flatMap(elementsOf)];

/** How one stored column of a file becomes the table's. Methods take its chunks in one row group. */
export class ColumnPlan {
  readonly #kind: Kind;
  readonly #values: ColumnValues;
  /** Set if the kernels can make the column. */
  readonly #conversion: Conversion | undefined;
  readonly #isOptional: boolean;
  readonly #givesNumbers: boolean;
  /** Whether other files have 64-bit integers where this one has narrower ones. */
  readonly #widens: boolean;
  /** Whether 64-bit integers may have to become numbers. */
  readonly #narrows: boolean;
  readonly #elements: SchemaElement[];
  readonly #hasProto: boolean;
  readonly #strings: StringReader;

  /** `name` is the column's name in the table, which may differ from that in the file. */
  constructor(
    private readonly name: string,
    private readonly tree: SchemaTree,
    private readonly path: string,
    among: number,
    private readonly settings: Settings,
    env: Pick<ReadEnvironment, 'warn'>,
  ) {
    const { element } = tree;
    const own = kindOf(storedOf(tree));
    this.#kind = settings.table?.get(name) ?? own;
    this.#values = new ColumnValues(path, name, settings, env);
    const isDecimal = decimalOf(element) || (typeof this.#kind === 'object' && 'scale' in this.#kind);
    const isExact = isDecimal && (settings.decimals ?? 'number') !== 'number';
    this.#conversion = isExact ? undefined : conversionOf(element, settings.isLossless);
    this.#isOptional = element.repetition_type !== 'REQUIRED';
    this.#givesNumbers = this.#values.givesNumbers(this.#kind);
    this.#widens = own === 'int32' && this.#kind === 'int64' && !this.#givesNumbers;
    // A nested column may have been widened anywhere.
    this.#narrows =
      (this.#givesNumbers && !decimalOf(element)) || (this.#kind !== own && !isDeepStrictEqual(this.#kind, own));
    this.#elements = elementsOf(tree);
    this.#hasProto = this.#elements.some(({ name }, n) => n > 0 && name === '__proto__');
    this.#strings = new StringReader(among);
  }

  get isFlat(): boolean {
    return this.#conversion !== undefined;
  }

  /** The JavaScript type of the values that are not null. */
  get valueType(): ColumnSchema['type'] {
    const type = this.#conversion?.type ?? 'unknown';
    if (type === 'int32') return this.#widens ? 'bigint' : 'number';
    return type === 'bigint' && this.#givesNumbers ? 'number' : type;
  }

  mayHaveNulls(chunks: ColumnMetaData[]): boolean {
    return !this.isFlat || (this.#isOptional && chunks.some(({ statistics }) => statistics?.null_count !== 0n));
  }

  isAllNull([chunk]: ColumnMetaData[]): boolean {
    return this.isFlat && this.#isOptional && chunk.statistics?.null_count === chunk.num_values;
  }

  mayFail(chunks: ColumnMetaData[]): boolean {
    return this.#hasProto || chunks.some((chunk) => mayFail(chunk, this.#elements, this.#narrows));
  }

  /** Throws if no reader here knows the column's form. */
  checkSupported(chunks: ColumnMetaData[]): void {
    const elements = this.#elements;
    const type = ['INTERVAL', 'BSON'].find((mark) => elements.some((element) => isMarked(element, mark)));
    const codec = chunks.find((chunk) => !CODECS.includes(chunk.codec))?.codec;
    const what = type
      ? `the type ${type}`
      : codec
        ? `the compression ${codec}`
        : this.#hasProto && 'a field named __proto__';
    const fix = codec ? 'Write the file with snappy, zstd or gzip.' : 'Leave it out with the option columns.';
    if (what)
      throw new ThreadfoldError(
        'UNSUPPORTED_FORMAT',
        `${this.path}, column ${JSON.stringify(this.name)}: ${what} is not supported. ${fix}`,
      );
  }

  bounds([chunk]: ColumnMetaData[]): ColumnBounds {
    return boundsOf(chunk, this.#widens ? undefined : this.#conversion, this.#isOptional, this.#givesNumbers);
  }

  /** Whether `decoder` reads these chunks. If not, `assembler` does. */
  decodes([chunk]: ColumnMetaData[]): boolean {
    const mayRound = this.settings.decimals === 'number';
    return this.isFlat && canDecode(chunk) && (mayRound || !mayLoseWholeDigits(chunk, this.tree.element));
  }

  decoder(bytes: ChunkBytes, chunk: ColumnMetaData, workspace: Workspace, capacity: number): ColumnReader {
    const conversion = this.#conversion as Conversion;
    const { exactNumber, noteRounding } = this.#values;
    const column = { ...conversion, isOptional: this.#isOptional, strings: this.#strings, onRounding: noteRounding };
    const reader = new ChunkReader(bytes, chunk, column, workspace, capacity);
    const narrows = conversion.type === 'bigint' && this.#givesNumbers;
    if (!narrows && !this.#widens) return reader;
    const change = (values: Column, count: number): Column => {
      if (isTyped(values) && values.type === 'nullable') return { ...values, inner: change(values.inner, count) };
      return narrows ? asNumbers(values as BigInt64Array, count, exactNumber) : asBigInts(values as Int32Array, count);
    };
    return {
      available: () => reader.available(),
      take: (count, rows) => change(reader.take(count, rows), rows?.length ?? count),
      skipPages: (count) => reader.skipPages(count),
    };
  }

  async assembler(chunks: ColumnMetaData[], group: OpenRowGroup): Promise<ColumnReader> {
    // Most tables have no such column, and then their threads need not load it.
    const { assemblingReader } = await import('./assembling-reader.ts');
    return assemblingReader(chunks, group, this.#values.converter(storedOf(this.tree), this.#kind));
  }
}

function asNumbers(integers: BigInt64Array, count: number, exact: (value: bigint) => number): Column {
  const [words, numbers] = [wordsOf(integers), new Float64Array(count)];
  for (let i = 0; i < count; i++) {
    numbers[i] = words[2 * i + 1] * 2 ** 32 + (words[2 * i] >>> 0);
    if (Math.abs(numbers[i]) >= 2 ** 53) exact(integers[i]);
  }
  return numbers;
}

function asBigInts(numbers: Int32Array | Float64Array, count: number): Column {
  const words = new Int32Array(2 * count);
  for (let i = 0; i < count; i++) {
    words[2 * i] = numbers[i];
    words[2 * i + 1] = numbers[i] < 0 ? -1 : 0;
  }
  return new BigInt64Array(words.buffer);
}
