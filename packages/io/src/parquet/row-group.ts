import type { Batch, Pushdown, RowSelector } from '@threadfold/codec';
import type { ColumnMetaData, FileMetaData, RowGroup, SchemaTree } from 'hyparquet';
import { parquetSchema } from 'hyparquet/src/metadata.js';
import type { Workspace } from '../kernels/workspace.ts';
import { boundsOfValue, mayMatch } from '../predicates/pruning.ts';
import { selectorsFor } from '../predicates/selectors.ts';
import type { ReadEnvironment, Settings } from '../source/types.ts';
import { check } from '../storage/errors.ts';
import { isDemanded, repeating } from '../table/folder-values.ts';
import type { RecordField } from '../table/record-fields.ts';
import { ChunkBytes, type ReadAt } from './chunk-bytes.ts';
import { ColumnPlan } from './column-plan.ts';
import { BATCH_ROWS, type ColumnReader } from './column-reader.ts';
import { lateBatches, longestSpanFor } from './late-materialization.ts';
import { loadCodecs } from './pages.ts';
import { SelectorOrder } from './selector-order.ts';
import { bareSchemaOf } from './stored-types.ts';

/** The heap that a batch's assembled columns may take together, unless a single row needs more. */
const BATCH_BYTES = 4 << 20;
const FEWEST_LEAF_BYTES = 1 << 16;

export type ParquetEnvironment = Pushdown & Pick<ReadEnvironment, 'warn' | 'onSelected' | 'deletedRowsOf'>;

export interface OpenFile {
  path: string;
  metadata: FileMetaData;
  readAt: ReadAt;
  workspace: Workspace;
}

export type Field = RecordField<SchemaTree>;

interface Part extends Field {
  plan: ColumnPlan | undefined;
  /** Whether the job can observe it. */
  isWanted: boolean;
}

/** A column in one row group. */
interface ChunkedPart extends Part {
  chunks: ColumnMetaData[];
}

/** Reads the row groups of one file as batches of the demanded columns. */
export class RowGroupReader {
  readonly #parts: Part[];
  readonly #order = new SelectorOrder();
  #bare: SchemaTree | undefined;

  constructor(
    private readonly file: OpenFile,
    fields: Field[],
    private readonly settings: Settings,
    private readonly env: ParquetEnvironment,
  ) {
    this.#parts = fields.map((field) => ({
      ...field,
      plan: field.stored && new ColumnPlan(field.name, field.stored, file.path, fields.length, settings, env),
      isWanted: isDemanded(field.name, env.demand),
    }));
  }

  /** Gives the group's batches, which are decoded as they are pulled. Without `selects`, they have all its rows or none. */
  async open(group: RowGroup, { selects }: { selects: boolean }): Promise<Iterable<Batch>> {
    const rows = Number(group.num_rows);
    const byName = new Map<string, ColumnMetaData[]>();
    for (const { meta_data: chunk, file_path } of group.columns) {
      check(chunk && !file_path, chunk ? 'columns in other files are not supported' : 'a column has no metadata');
      byName.get(chunk.path_in_schema[0])?.push(chunk) ?? byName.set(chunk.path_in_schema[0], [chunk]);
    }
    const parts = this.#parts.map(({ name, stored: tree, plan, value, isWanted }) => {
      const chunks = (tree && byName.get(tree.element.name)) ?? [];
      check(rows >= 0 && (chunks.length > 0 || !plan), `a row group lacks the column ${name}`);
      check(
        chunks.every(({ num_values }) => (plan?.isFlat ? num_values === group.num_rows : num_values >= group.num_rows)),
        'a column and its row group differ in their number of rows',
      );
      return { name, plan, value, isWanted, chunks, mayFail: plan?.mayFail(chunks) };
    });
    if (rows === 0 || (!parts.some((part) => part.mayFail) && this.#prunes(parts))) return [];

    const selectors = selects ? this.#selectors() : [];
    const tested = new Set(selectors.flatMap(({ columns }) => columns));
    const read = parts.filter((part) => part.isWanted || part.mayFail || tested.has(part.name));
    for (const { plan, chunks } of read) plan?.checkSupported(chunks);
    await loadCodecs(read.flatMap(({ chunks }) => chunks.map(({ codec }) => codec ?? '')));
    const { metadata, workspace, readAt } = this.file;
    const leaves = read.flatMap(({ plan, chunks }) => (plan && !plan.decodes(chunks) ? chunks : [])).length;
    const budget = { leafBytes: Math.max(FEWEST_LEAF_BYTES, BATCH_BYTES / leaves), firstRowBytes: 0 };
    const capacity = selectors.length > 0 ? longestSpanFor(read.length) : BATCH_ROWS;
    const readerOf = ({ plan, value, chunks }: ChunkedPart) => {
      if (!plan) return constantReader(value);
      if (plan.decodes(chunks))
        return plan.decoder(new ChunkBytes(chunks[0], readAt, workspace), chunks[0], workspace, capacity);
      this.#bare ??= parquetSchema({ schema: bareSchemaOf(parquetSchema(metadata), this.settings.isLossless) });
      return plan.assembler(chunks, { schema: this.#bare, rows, budget, readAt, workspace });
    };
    const columns = [];
    for (const part of read) columns.push({ ...part, reader: await readerOf(part) });
    return lateBatches({ rows, columns, budget, workspace }, selectors, this.env.onSelected);
  }

  /** They are made for each row group, since its memory in the workspace is freed with it. */
  #selectors(): RowSelector[] {
    const { predicates = [], select, onSelected } = this.env;
    if (!onSelected) return [];
    const isField = (column: string) => this.#parts.some(({ name }) => name === column);
    const own = selectorsFor(predicates, this.file.workspace);
    // A predicate on a join's key is mostly the range of the runtime filter, which drops those rows too.
    const isOnKey = ({ columns }: RowSelector) => columns.every((name) => select?.columns.includes(name));
    const selectors = [...own.filter((each) => !isOnKey(each)), ...(select ? [select] : []), ...own.filter(isOnKey)];
    return this.#order.next(selectors.filter(({ columns }) => columns.every(isField)));
  }

  /** Whether the statistics show that the job needs no row of the group. */
  #prunes(parts: ChunkedPart[]): boolean {
    const { predicates = [], rulesOut } = this.env;
    const boundsOf = ({ plan, chunks, value }: ChunkedPart) => plan?.bounds(chunks) ?? boundsOfValue(value);
    const summaryOf = (column: string) => {
      const part = parts.find(({ name }) => name === column);
      if (!part?.plan) return part && { constant: part.value };
      return part.plan.isAllNull(part.chunks) ? { constant: null } : boundsOf(part);
    };
    if (!predicates.every((predicate) => mayMatch(predicate, summaryOf))) return true;
    const wanted = parts.filter(({ isWanted }) => isWanted);
    return rulesOut?.(new Map(wanted.map((part) => [part.name, boundsOf(part)]))) ?? false;
  }
}

function constantReader(value: unknown): ColumnReader {
  const repeated = repeating(value);
  return {
    available: () => BATCH_ROWS,
    take: (count, rows) => repeated(rows?.length ?? count),
    skipPages: (count) => count,
  };
}
