import { asText, type Column, isTyped, recordAt, valuesOf } from '@threadfold/codec';
import { type CellWriter, leafWriter, type Output } from '../sink/cell-writers.ts';
import type { Emit, PartWriter, SinkSettings } from '../sink/types.ts';
import { Table } from '../sink/values.ts';
import { lineWriter, type RowWriterMaker, textOf } from '../text/write.ts';

const FORMULA = /^(?:[\t\r]|\s*[=+\-@＝＋－＠])/;
const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
// Every delimiter that a reader might detect is quoted, and so are outer spaces, which it might trim.
const NEEDS_QUOTES = /[",;|\t\r\n]|^\s|\s$/;

export function csvWriter(emit: Emit, settings: SinkSettings): PartWriter {
  const { delimiter = ',', header = true, escapeFormulas = true } = settings;
  const chosen = settings.columns as string[] | undefined;

  const cellOf = (value: unknown): string => {
    if (value === null || value === undefined) return '';
    let text = textOf(value);
    const isText = typeof value === 'string' || (typeof value === 'object' && !(value instanceof Date));
    if (isText && escapeFormulas && FORMULA.test(text) && !NUMBER.test(text)) text = `'${text}`;
    const needsQuotes = text === '' || text.includes(delimiter) || (isText && NEEDS_QUOTES.test(text));
    return needsQuotes ? `"${text.replaceAll('"', '""')}"` : text;
  };
  const lineOf = (cells: readonly unknown[], width: number) => {
    let line = cellOf(cells[0]);
    for (let i = 1; i < width; i++) line += delimiter + cellOf(cells[i]);
    // A row of nulls must not pass for a blank line.
    return line.length < width ? `""${line}` : line;
  };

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
    const cells = table.columnsOf(records, length).map((column) => {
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
  const lines = lineWriter(emit, settings, (record) => lineOf(table.cellsOf(record), table.names.length), rowWriterFor);
  const begin = (sample: unknown[]) => {
    table = new Table(chosen, sample);
    if (header) lines.addLine(lineOf(table.names, table.names.length));
  };
  return {
    add(batch) {
      if (batch.length === 0) return;
      if (!table) begin([recordAt(batch, 0)]);
      lines.add(batch);
    },
    finish() {
      if (!table && chosen) begin([]);
      lines.finish();
    },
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
