// The task side of `describe`. It writes nothing: a task's part is the summary of its records.
import { type Batch, columnOf, isTyped, recordsOf, shred, ThreadfoldError } from '@threadfold/codec';
import type { Connector } from '@threadfold/engine';
import { addColumn, addValue, type ColumnSummary, emptySummary } from './column-summary.ts';
import { isKeyed } from './value-types.ts';

export interface TableSummary {
  rows: number;
  /** `rows` counts the records that have the property, even if it is null. */
  columns: Map<string, { rows: number; summary: ColumnSummary }>;
}

const MOST_COLUMNS = 10_000;

export const describe: Connector<object, unknown, { details: boolean }, TableSummary> = {
  async write({ details }, batches) {
    const table: TableSummary = { rows: 0, columns: new Map() };
    for await (const batch of batches) if (batch.length > 0) addBatch(table, batch, details);
    return { part: table, records: table.rows };
  },
};

function addBatch(table: TableSummary, batch: Batch, details: boolean): void {
  const { length } = batch;
  const records = shred(columnOf(batch), length);
  table.rows += length;
  if (isTyped(records) && records.type === 'parts') {
    for (const [n, part] of records.parts.entries())
      addColumn(summaryIn(table, records.names?.[n] ?? String(n), length, details), part, length);
    return;
  }
  for (const record of recordsOf(batch)) {
    const cells = isKeyed(record) || Array.isArray(record) ? Object.entries(record) : [['value', record] as const];
    for (const [name, value] of cells) addValue(summaryIn(table, name, 1, details), value);
  }
}

/** Notes that so many more records have the column. */
export function summaryIn({ columns }: TableSummary, name: string, rows: number, details: boolean): ColumnSummary {
  let column = columns.get(name);
  if (!column) {
    column = { rows: 0, summary: emptySummary(details) };
    if (columns.set(name, column).size > MOST_COLUMNS)
      throw new ThreadfoldError(
        'INVALID_ARGUMENT',
        `describe takes up to ${MOST_COLUMNS} columns, and the records have more different properties. Pick some with map first.`,
      );
  }
  column.rows += rows;
  return column.summary;
}
