import { asText, batchOf, type Column, columnOf, isTyped, valueAt, valuesOf } from '@threadfold/codec';
import { type CellWriter, leafWriter, type Output } from '../sink/cell-writers.ts';
import { type Schema, united } from '../sink/schema.ts';
import { sampleOf, schemaOf, Table } from '../sink/table.ts';
import type { PartWriter, SinkSettings, TableOutput } from '../sink/types.ts';
import { asColumns } from '../sink/values.ts';
import { type LineWriter, lineWriter, type RowWriterMaker, textOf } from '../text/write.ts';

const FORMULA = /^(?:[\t\r]|\s*[=+\-@＝＋－＠])/;
const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
// Every delimiter that a reader might detect is quoted, and so are outer spaces, which it might trim.
const NEEDS_QUOTES = /[",;|\t\r\n]|^\s|\s$/;

function spellingOf({ delimiter = ',', escapeFormulas = true }: SinkSettings, onGuarded: () => void) {
  const cellOf = (value: unknown): string => {
    if (value === null || value === undefined) return '';
    let text = textOf(value);
    const isText = typeof value === 'string' || (typeof value === 'object' && !(value instanceof Date));
    if (isText && escapeFormulas && FORMULA.test(text) && !NUMBER.test(text)) {
      text = `'${text}`;
      onGuarded();
    }
    const needsQuotes = text === '' || text.includes(delimiter) || (isText && NEEDS_QUOTES.test(text));
    return needsQuotes ? `"${text.replaceAll('"', '""')}"` : text;
  };
  const lineOf = (cells: readonly unknown[], width: number) => {
    let line = cellOf(cells[0]);
    for (let i = 1; i < width; i++) line += delimiter + cellOf(cells[i]);
    // A row of nulls must not pass for a blank line.
    return line.length < width ? `""${line}` : line;
  };
  return { cellOf, lineOf };
}

/** A line from just the cells that are not empty, as pairs of a position and a spelling, in order. */
export function sparseLine(cells: [position: number, text: string][], width: number, delimiter: string): string {
  // A row of nulls must not pass for a blank line.
  let [line, last] = [cells.length === 0 ? '""' : '', 0];
  for (const [position, text] of cells) {
    line += (position === last + 1 ? delimiter : delimiter.repeat(position - last)) + text;
    last = position;
  }
  return line + delimiter.repeat(width - 1 - last);
}

export const headerOf = (names: readonly string[], settings: SinkSettings, onGuarded = () => {}) =>
  spellingOf(settings, onGuarded).lineOf(names, names.length);

export function csvWriter(output: TableOutput, settings: SinkSettings): PartWriter {
  const { delimiter = ',', header = true, bom } = settings;
  const chosen = settings.columns as string[] | undefined;
  const { cellOf, lineOf } = spellingOf(settings, output.onGuarded);

  const spelling = { textOf: cellOf, quote: '', special: specialBytes(delimiter) };
  const cellWriterOf = (given: Column, length: number, out: Output): CellWriter | undefined => {
    const column = asText(given, length) ?? given;
    if (!isTyped(column) || column.type !== 'nullable') return leafWriter(column, length, out, spelling);
    const [{ marks }, inner] = [column, cellWriterOf(column.inner, length, out)];
    return inner && ((row) => (marks[row] === 0 ? inner(row) : undefined));
  };
  const rowWriterFor: RowWriterMaker = (records, length, out) => {
    // A number or a date might hold any other delimiter.
    if (!isTyped(records) || records.type !== 'parts' || !/^[,;|\t]$/.test(delimiter)) return undefined;
    // Making a writer for each of many absent columns would cost more than a short batch's lines do.
    if (table.names.length > 4 * records.parts.length && table.isSparse(valueAt(records, 0))) return undefined;
    const cells = table.cellsByColumn(records, length).map(({ values: column, rows }): CellWriter => {
      if (rows) return () => {};
      const writer = cellWriterOf(column, length, out);
      const values = writer ? [] : valuesOf(column, length);
      return writer ?? ((row: number) => out.text(cellOf(values[row])));
    });
    const separate = out.constant(delimiter);
    return (row) => {
      const start = out.length;
      for (let n = 0; n < cells.length; n++) {
        if (n > 0) separate();
        cells[n](row);
      }
      if (out.length - start >= cells.length) return;
      out.length = start;
      out.text(lineOf([], cells.length));
    };
  };

  let table: Table;
  let lines: LineWriter | undefined;
  let schema: Schema | undefined;
  let count = 0;
  const lineOfRecord = (record: unknown) => {
    const width = table.names.length;
    if (!table.isSparse(record)) return lineOf(table.cellsOf(record), width);
    const cells: [number, string][] = [];
    table.forEachCell(record, (position, value) => cells.push([position, cellOf(value)]));
    return sparseLine(
      cells.sort((a, b) => a[0] - b[0]),
      width,
      delimiter,
    );
  };
  const begin = (next: Table) => {
    table = next;
    lines = lineWriter(output.emit, lineOfRecord, rowWriterFor, { bom });
    if (header) lines.addLine(lineOf(table.names, table.names.length));
    return lines;
  };
  const end = (writer: LineWriter) => {
    writer.finish();
    output.end(count, schema);
    [lines, count] = [undefined, 0];
  };
  return {
    add(batch) {
      const { length } = batch;
      if (length === 0) return;
      const records = asColumns(batch) ?? columnOf(batch);
      if (chosen && !lines) begin(Table.chosen(chosen, sampleOf(records, length)));
      if (!chosen) {
        const found = schemaOf(sampleOf(records, length), settings.sourceColumns);
        if (found.form !== schema?.form || [...found.columns.keys()].some((name) => !schema?.columns.has(name))) {
          const wider = united(schema, found);
          if (lines) end(lines);
          schema = wider;
        }
      }
      (lines ?? begin(Table.of(schema as Schema))).add(batchOf(records, length));
      count += length;
    },
    finish: () =>
      end(lines ?? (chosen ? begin(Table.chosen(chosen, [])) : lineWriter(output.emit, String, rowWriterFor))),
  };
}

/** Beyond ASCII, a first or last character may be a space, or a wide spelling of a formula's sign. */
function specialBytes(delimiter: string): Uint8Array {
  return new Uint8Array(256).map((_, byte) => {
    const character = String.fromCharCode(byte);
    if (byte > 127) return 2 | 4;
    if (character === delimiter || NEEDS_QUOTES.test(`a${character}a`)) return 1;
    return /\s/.test(character) ? 2 | 4 : FORMULA.test(character) ? 2 : 0;
  });
}
