// Writes records as Arrow IPC files, and joins such files into one file or stream.
import { columnOf, type PartsColumn, valuesOf } from '@threadfold/codec';
import { zstdPacker } from '../packing/zstd.ts';
import { isStoredAlike, type Schema, type Shape } from '../sink/schema.ts';
import type { Cells } from '../sink/table.ts';
import { typedWriter } from '../sink/typed-writer.ts';
import type { Emit, PartWriter, SinkSettings, TableOutput } from '../sink/types.ts';
import type { FileEntry } from '../storage/file-system.ts';
import { ArrayEncoder, type EncodedArrays } from './encode.ts';
import { IpcWriter } from './ipc-writer.ts';
import { type IpcInput, openIpc } from './messages.ts';
import { openInput, readIpc } from './read.ts';
import { arrowFieldOf } from './types.ts';

type Columns = [name: string, shape: Shape][];

/** A file that `arrowWriter` has written. Its schema is known if the records decided it. */
export interface WrittenIpc {
  open(): IpcInput & { close?(): void };
  schema?: Schema;
}

/** pyarrow's default for Feather files. */
const BATCH_ROWS = 1 << 16;

const fieldsOf = (columns: Columns) => columns.map(([name, shape]) => arrowFieldOf(name, shape));
const compressorOf = async ({ compression }: SinkSettings) => (compression === 'zstd' ? zstdPacker() : undefined);

export async function arrowWriter(
  output: Pick<TableOutput, 'emit' | 'end'>,
  settings: SinkSettings,
): Promise<PartWriter> {
  const zstd = await compressorOf(settings);
  return typedWriter(output, { ...settings, rowGroupSize: BATCH_ROWS }, (columns) => {
    const writer = new IpcWriter(fieldsOf(columns), 'file', output.emit);
    return {
      addRowGroup: (cells, length) => writer.addBatch(encoded(columns, cells, length), zstd),
      finish: () => void writer.finish(),
    };
  });
}

function encoded(columns: Columns, cells: Cells[], length: number): EncodedArrays {
  const arrays: EncodedArrays = { nodes: [], buffers: [] };
  for (const [n, [name, shape]] of columns.entries())
    new ArrayEncoder(name, arrays).add(shape, dense(cells[n], length), length);
  return arrays;
}

function dense({ values, rows }: Cells, length: number): Cells['values'] {
  if (!rows) return values;
  const [all, present] = [new Array(length).fill(null), valuesOf(values, rows.length)];
  for (const [n, row] of rows.entries()) all[row] = present[n];
  return all;
}

export const stagedIpc = (piece: { file: FileEntry; schema?: Schema }, settings: SinkSettings): WrittenIpc => ({
  open: () => openInput(piece.file, settings),
  schema: piece.schema,
});

/**
 * Joins files in order. Those that have the `schema`, or all if there is none, are copied a record batch at a time. The
 * others lack a column or have a narrower type, and are decoded and encoded again.
 */
export async function joinIpc(
  pieces: WrittenIpc[],
  schema: Schema | undefined,
  form: 'file' | 'stream',
  emit: Emit,
  settings: SinkSettings,
): Promise<void> {
  const zstd = await compressorOf(settings);
  const columns: Columns = [
    ...(schema?.columns ?? settings.types ?? Object.entries<Shape>((settings.columns ?? {}) as Record<string, Shape>)),
  ];
  let writer = schema || pieces.length === 0 ? new IpcWriter(fieldsOf(columns), form, emit) : undefined;
  for (const piece of pieces) {
    const input = piece.open();
    try {
      const stored = openIpc(input);
      writer ??= new IpcWriter(stored.schema.fields, form, emit);
      if (schema && !isStoredAlike(piece.schema as Schema, schema))
        for (const [cells, length] of cellsIn(input, columns)) writer.addBatch(encoded(columns, cells, length), zstd);
      else
        for (const block of stored.messages)
          writer.copyBatch(block, input.read(block.offset, block.metadataLength + block.bodyLength));
    } finally {
      input.close?.();
    }
  }
  writer?.finish();
}

function* cellsIn(input: IpcInput, columns: Columns): Generator<[Cells[], number]> {
  const settings = { maxRecordSize: Infinity, decimals: 'string' as const, isLossless: true };
  for (const batch of readIpc(input, { file: input, start: 0, end: input.size }, settings, { warn() {} })) {
    const { names = [], parts } = columnOf(batch) as PartsColumn;
    const byName = new Map(names.map((name, n) => [name, { values: parts[n] }]));
    yield [columns.map(([name]) => byName.get(name) ?? { values: [], rows: [] }), batch.length];
  }
}
