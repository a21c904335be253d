// The driver side of `describe`, which merges the summaries of the tasks and reports on each column.
import { type DataSink, distinctCountOf, histogramOf, type SinkFactory } from '@threadfold/engine';
import { inSourceOrder } from '@threadfold/io';
import { type ColumnSummary, mergeSummaries } from './column-summary.ts';
import { summaryIn, type TableSummary } from './connector.ts';
import { mostFrequent } from './frequent-values.ts';
import { type SeenTypes, typeScriptOf } from './value-types.ts';

/** What `describe` gives for one column. */
export interface ColumnDescription {
  name: string;
  /** That of the values that are not null. It is `'null'` if there are none, and `'mixed'` if they differ. */
  type: 'number' | 'bigint' | 'string' | 'boolean' | 'date' | 'bytes' | 'array' | 'object' | 'mixed' | 'null';
  /** The records in which it is null, undefined or absent. */
  nulls: number;
  /** Without null. Exact up to 4,096, and then within about 1%. */
  distinct: number;
  /** For numbers, BigInts, strings, booleans and dates. NaN is left out. */
  min: number | bigint | string | boolean | Date | null;
  max: number | bigint | string | boolean | Date | null;
  /** For numbers and BigInts. */
  mean: number | null;
  /** Up to five of the most frequent values. Beyond 4,096 distinct ones, counts may be too low, and rare values are left out. */
  top: { value: number | bigint | string | boolean | Date; count: number }[];
  /** Only with the option `details`. */
  details?: {
    rows: number;
    /** Whether some records lack the property. */
    isOptional: boolean;
    /** Such as `string[] | null`. */
    typeScript: string;
    /** For numbers, BigInts and dates: about how many lie in each of ten equal buckets between the finite extremes. */
    histogram: number[] | null;
  };
}

const TOP_VALUES = 5;
const BUCKETS = 10;
const TYPE_NAMES: Record<string, ColumnDescription['type']> = {
  number: 'number',
  bigint: 'bigint',
  string: 'string',
  boolean: 'boolean',
  Date: 'date',
  Uint8Array: 'bytes',
};

export function describeSink(details: boolean, onResult: (columns: ColumnDescription[]) => void): SinkFactory {
  return async (context): Promise<DataSink<TableSummary>> => ({
    connector: 'describe',
    target: async () => ({ details }),
    async commit(parts) {
      const table: TableSummary = { rows: 0, columns: new Map() };
      for (const part of parts) {
        table.rows += part.rows;
        for (const [name, { rows, summary }] of part.columns)
          mergeSummaries(summaryIn(table, name, rows, details), summary);
      }
      const names = inSourceOrder([...table.columns.keys()], await context.sourceColumns());
      onResult(names.map((name) => descriptionOf(name, table, details)));
    },
    close() {},
  });
}

function descriptionOf(name: string, table: TableSummary, details: boolean): ColumnDescription {
  const { rows, summary } = table.columns.get(name) as { rows: number; summary: ColumnSummary };
  const type = typeOf(summary.types);
  const hasRange = ['number', 'bigint', 'string', 'boolean', 'date'].includes(type);
  const bound = (value: ColumnSummary['min']) =>
    !hasRange || value === undefined ? null : type === 'date' ? new Date(value as number) : value;
  const dates = mostFrequent(summary.frequentTimes, TOP_VALUES).map(({ value, count }) => ({
    value: new Date(value as number),
    count,
  }));
  const isNumeric = type === 'number' || type === 'bigint';
  const histogram =
    summary.quantiles && (isNumeric || type === 'date') ? histogramOf(summary.quantiles, BUCKETS) : null;
  return {
    name,
    type,
    nulls: table.rows - summary.present,
    distinct: Math.min(summary.present, distinctCountOf(summary.distinct)),
    min: bound(summary.min),
    max: bound(summary.max),
    mean: isNumeric
      ? summary.sum / summary.present + (Number.isFinite(summary.sum) ? summary.lost / summary.present : 0)
      : null,
    top: [...mostFrequent(summary.frequent, TOP_VALUES), ...dates]
      .sort((a, b) => b.count - a.count)
      .slice(0, TOP_VALUES),
    ...(details && {
      details: { rows: table.rows, isOptional: rows < table.rows, typeScript: typeScriptOf(summary.types), histogram },
    }),
  };
}

function typeOf({ names, items, objects }: SeenTypes): ColumnDescription['type'] {
  const types = new Set(
    [...names].filter((name) => name !== 'null' && name !== 'undefined').map((name) => TYPE_NAMES[name] ?? 'object'),
  );
  if (items) types.add('array');
  if (objects) types.add('object');
  return types.size > 1 ? 'mixed' : ([...types][0] ?? 'null');
}
