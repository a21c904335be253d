import {
  type Batch,
  batchOf,
  type Column,
  type ColumnBounds,
  isPrunable,
  isTyped,
  structOf,
  wordsOf,
} from '@threadfold/codec';
import type { AsyncBuffer, ColumnMetaData, FileMetaData, RowGroup, SchemaElement, SchemaTree } from 'hyparquet';
import { StringReader } from '../kernels/string-reader.ts';
import type { Workspace } from '../kernels/workspace.ts';
import type { ReadEnvironment } from '../source/types.ts';
import { BATCH_ROWS, ChunkReader, type ColumnReader, canDecode } from './chunk-reader.ts';
import { type Conversion, conversionOf } from './conversions.ts';
import { readerOfValues, readOtherColumns } from './other-columns.ts';
import { check } from './pages.ts';
import { boundsOf, mayFail } from './statistics.ts';
import { exactNumber } from './values.ts';

/** So many stay in the processor's cache, and do not burden the heap if they are all made real. */
const BATCH_CELLS = 160_000;

export interface OpenFile {
  path: string;
  metadata: FileMetaData;
  source: AsyncBuffer;
  /** Reads bytes of the file into the workspace. */
  load(start: number, length: number): Buffer;
  workspace: Workspace;
}

/** A column of the records: one that the file stores, or a value from the name of a folder. */
export type Field = { name: string; tree: SchemaTree } | { name: string; value: string | null };

interface Plan {
  field: Field;
  conversion: Conversion | undefined;
  isOptional: boolean;
  /** Whether the job can observe it. */
  isWanted: boolean;
  strings: StringReader;
}

/** Reads the row groups of one file as batches of the demanded columns. */
export class RowGroupReader {
  readonly #plans: Plan[];
  readonly #names: string[];

  constructor(
    private readonly file: OpenFile,
    fields: Field[],
    private readonly int64AsNumber: boolean,
    private readonly env: Pick<ReadEnvironment, 'demand' | 'rulesOut'>,
  ) {
    const { demand } = env;
    this.#plans = fields.map((field) => ({
      field,
      conversion: 'tree' in field ? conversionOf(field.tree.element) : undefined,
      isOptional: 'tree' in field && field.tree.element.repetition_type !== 'REQUIRED',
      isWanted: !demand || !isPrunable(demand) || demand.fields.has(field.name),
      strings: new StringReader(fields.length),
    }));
    this.#names = this.#plans.filter(({ isWanted }) => isWanted).map(({ field }) => field.name);
  }

  /** Gives the group's batches, which are decoded as they are pulled. */
  async open(group: RowGroup): Promise<Iterable<Batch>> {
    const rows = Number(group.num_rows);
    const chunks = new Map<string, ColumnMetaData[]>();
    for (const { meta_data: chunk, file_path } of group.columns) {
      check(chunk && !file_path, chunk ? 'columns in other files are not supported' : 'a column has no metadata');
      chunks.set(chunk.path_in_schema[0], [...(chunks.get(chunk.path_in_schema[0]) ?? []), chunk]);
    }
    const parts = this.#plans.map((plan) => {
      const own = 'tree' in plan.field ? (chunks.get(plan.field.name) ?? []) : [];
      const elements = 'tree' in plan.field ? elementsOf(plan.field.tree) : [];
      check(
        rows >= 0 && (own.length > 0 || !('tree' in plan.field)),
        `a row group lacks the column ${plan.field.name}`,
      );
      check(
        own.every(({ num_values }) => (plan.conversion ? num_values === group.num_rows : num_values >= group.num_rows)),
        'a column and its row group differ in their number of rows',
      );
      return { ...plan, chunk: own[0], mayFail: own.some((chunk) => mayFail(chunk, elements, this.int64AsNumber)) };
    });
    if (rows === 0 || (!parts.some((part) => part.mayFail) && this.env.rulesOut?.(this.#boundsOf(parts)))) return [];

    const read = parts.filter((part) => part.isWanted || part.mayFail);
    const isOwn = ({ conversion, chunk }: (typeof read)[number]) => conversion && canDecode(chunk);
    const otherNames = read.filter((part) => 'tree' in part.field && !isOwn(part)).map(({ field }) => field.name);
    const { source, metadata, workspace } = this.file;
    const others = await readOtherColumns(source, metadata, group, otherNames, workspace);
    const readers = read.map((part) => {
      const { field } = part;
      if (!('tree' in field))
        return { available: () => BATCH_ROWS, take: (count: number) => new Array(count).fill(field.value) };
      const exact = this.int64AsNumber ? (value: bigint) => exactNumber(value, this.file.path, field.name) : undefined;
      return isOwn(part)
        ? this.#decoder(part, part.chunk, exact)
        : readerOfValues(others.get(field.name) as unknown[], exact);
    });
    return this.#batches(rows, readers, read);
  }

  #boundsOf(parts: (Plan & { chunk: ColumnMetaData })[]): Map<string, ColumnBounds> {
    return new Map(
      parts
        .filter(({ isWanted }) => isWanted)
        .map(({ field, chunk, conversion, isOptional }) => {
          const value = 'value' in field && /^[ -~]*$/.test(field.value ?? '\0') ? (field.value as string) : undefined;
          const bounds =
            value === undefined
              ? boundsOf(chunk, conversion, isOptional, this.int64AsNumber)
              : ({ type: 'string', min: value, max: value, hasNulls: false, hasNaNs: false } as const);
          return [field.name, bounds];
        }),
    );
  }

  #decoder(
    { conversion, isOptional, strings }: Plan,
    chunk: ColumnMetaData,
    exact: ((value: bigint) => number) | undefined,
  ): ColumnReader {
    const bytes = this.file.load(
      Number(chunk.dictionary_page_offset || chunk.data_page_offset),
      Number(chunk.total_compressed_size),
    );
    const reader = new ChunkReader(
      bytes,
      chunk,
      { ...(conversion as Conversion), isOptional, strings },
      this.file.workspace,
    );
    if (!exact || conversion?.type !== 'bigint') return reader;
    return { available: () => reader.available(), take: (count) => asNumbers(reader.take(count), count, exact) };
  }

  *#batches(rows: number, readers: ColumnReader[], plans: Plan[]): Iterable<Batch> {
    const longest = Math.min(BATCH_ROWS, Math.ceil(BATCH_CELLS / Math.max(1, readers.length)));
    for (let left = rows; left > 0; ) {
      const length = readers.reduce((most, reader) => Math.min(most, reader.available()), Math.min(left, longest));
      const columns = readers.map((reader) => reader.take(length)).filter((_, n) => plans[n].isWanted);
      left -= length;
      yield batchOf(structOf(this.#names, columns), length);
    }
  }
}

function elementsOf({ element, children }: SchemaTree): SchemaElement[] {
  return [element, ...children.flatMap(elementsOf)];
}

function asNumbers(column: Column, count: number, exact: (value: bigint) => number): Column {
  if (isTyped(column) && column.type === 'nullable') return { ...column, inner: asNumbers(column.inner, count, exact) };
  const [words, numbers] = [wordsOf(column as BigInt64Array), new Float64Array(count)];
  for (let i = 0; i < count; i++) {
    numbers[i] = words[2 * i + 1] * 2 ** 32 + (words[2 * i] >>> 0);
    if (Math.abs(numbers[i]) >= 2 ** 53) exact((column as BigInt64Array)[i]);
  }
  return numbers;
}
