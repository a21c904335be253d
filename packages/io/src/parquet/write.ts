import { shred, valuesOf } from '@threadfold/codec';
import type { ParquetWriter } from 'hyparquet-writer';
import { type Shape, settled } from '../sink/schema.ts';
import type { Cells } from '../sink/table.ts';
import { typedWriter } from '../sink/typed-writer.ts';
import type { PartWriter, SinkSettings, TableOutput } from '../sink/types.ts';
import { ColumnEncoder } from './column-encoder.ts';
import { compressionOf, ParquetFile } from './file-writer.ts';
import type { ColumnChunk } from './flat-chunk.ts';
import { footerOf } from './join.ts';
import { writeTypedChunks } from './typed-chunks.ts';

export async function parquetWriter(output: TableOutput, settings: SinkSettings): Promise<PartWriter> {
  const compression = await compressionOf(settings);
  return typedWriter(output, settings, (columns) => {
    const file = new ParquetFile(columns, compression, output.emit);
    return {
      addRowGroup(cells, length) {
        const chunks = columns.flatMap(([name, shape], n) => writeColumn(file.writer, name, shape, cells[n], length));
        file.endRowGroup(chunks, length);
      },
      finish() {
        const footer = settings.singleFile || settings.reportsFooters ? footerOf(file.writer) : undefined;
        file.finish(settings.storedNames);
        return footer;
      },
    };
  });
}

function writeColumn(writer: ParquetWriter, name: string, given: Shape, cells: Cells, length: number): ColumnChunk[] {
  const [shape, { rows }] = [settled(given), cells];
  const typed = !rows && writeTypedChunks(writer, name, shape, shred(cells.values, length), length);
  if (typed) return typed;
  const encoder = new ColumnEncoder(name, shape);
  const count = rows?.length ?? length;
  const values = valuesOf(cells.values, count);
  let next = 0;
  for (let n = 0; n < count; n++) {
    const row = rows ? rows[n] : n;
    if (row > next) encoder.addNulls(row - next);
    encoder.add(values[n]);
    next = row + 1;
  }
  encoder.addNulls(length - next);
  return encoder.writeTo(writer);
}
