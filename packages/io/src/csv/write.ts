import type { Emit, PartWriter, SinkSettings } from '../sink/types.ts';
import { Table } from '../sink/values.ts';
import { lineWriter, textOf } from '../text/write.ts';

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

  const lines = lineWriter(emit, settings, (line) => line as string);
  let table: Table | undefined;
  const begin = (sample: unknown[]) => {
    const made = new Table(chosen, sample);
    if (header) lines.add([lineOf(made.names, made.names.length)]);
    return made;
  };
  return {
    add(records) {
      if (records.length === 0) return;
      table ??= begin(records.slice(0, 1));
      for (const record of records) lines.add([lineOf(table.cellsOf(record), table.names.length)]);
    },
    finish() {
      if (!table && chosen) begin([]);
      lines.finish();
    },
  };
}
