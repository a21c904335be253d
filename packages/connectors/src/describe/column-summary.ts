// What a task gathers about one column. It is plain data, and the summaries of all tasks merge into that of the whole.
import { type Column, isTyped, Mark, pick, positionsWhere, valuesOf } from '@threadfold/codec';
import {
  addToDistinctCount,
  addToQuantiles,
  type DistinctCount,
  mergeDistinctCounts,
  mergeQuantiles,
  noDistinctCount,
  noQuantiles,
  type Quantiles,
} from '@threadfold/engine';
import {
  type Counted,
  type FrequentValues,
  increment,
  mergeFrequentValues,
  noFrequentValues,
  track,
} from './frequent-values.ts';
import { addType, mergeTypes, noTypes, type SeenTypes } from './value-types.ts';

export interface ColumnSummary {
  /** How many values are neither null nor undefined. */
  present: number;
  types: SeenTypes;
  distinct: DistinctCount;
  frequent: FrequentValues;
  /** Dates are counted apart, by their times, since those would be taken for numbers. */
  frequentTimes: FrequentValues;
  /** These four mean something only if all values have one type. A date counts as its time. */
  min: Counted | undefined;
  max: Counted | undefined;
  sum: number;
  /** What rounding has taken from `sum`. Without it, the mean of many large numbers could lie outside their range. */
  lost: number;
  /** Set if a histogram is wanted. */
  quantiles: Quantiles | undefined;
}

/** A longer string is not counted among the frequent values, which would otherwise take any amount of memory. */
const LONGEST_COUNTED = 256;

export function emptySummary(hasHistogram: boolean): ColumnSummary {
  const [frequent, frequentTimes, quantiles] = [
    noFrequentValues(),
    noFrequentValues(),
    hasHistogram ? noQuantiles() : undefined,
  ];
  return {
    present: 0,
    types: noTypes(),
    distinct: noDistinctCount(),
    frequent,
    frequentTimes,
    min: undefined,
    max: undefined,
    sum: 0,
    lost: 0,
    quantiles,
  };
}

export function addColumn(summary: ColumnSummary, column: Column, length: number): void {
  if (isTyped(column) && column.type === 'nullable') {
    const marks = column.marks.subarray(0, length);
    if (marks.includes(Mark.null)) addType(summary.types, null);
    if (marks.includes(Mark.undefined)) addType(summary.types, undefined);
    const rows = positionsWhere(0, length, (row) => marks[row] === Mark.present);
    if (rows.length > 0) addColumn(summary, pick(column.inner, rows), rows.length);
  } else if (isTyped(column) && column.type === 'coded' && column.dictionary.size <= length) {
    const counts = new Int32Array(column.dictionary.size);
    const inOrder: number[] = [];
    for (let row = 0; row < length; row++) if (counts[column.codes[row]]++ === 0) inOrder.push(column.codes[row]);
    for (const code of inOrder) addPrimitive(summary, column.dictionary.stringAt(code), counts[code]);
  } else if (isTyped(column) && column.type === 'date') {
    for (let row = 0; row < length; row++) addTime(summary, column.times[row]);
  } else {
    const values = valuesOf(column, length);
    for (let row = 0; row < length; row++) addValue(summary, values[row]);
  }
}

export function addValue(summary: ColumnSummary, value: unknown): void {
  const type = typeof value;
  if (type === 'number' || type === 'string' || type === 'bigint' || type === 'boolean')
    addPrimitive(summary, value as Counted, 1);
  else if (value instanceof Date) addTime(summary, value.getTime());
  else {
    addType(summary.types, value);
    if (value === null || value === undefined) return;
    summary.present++;
    addToDistinctCount(summary.distinct, value);
  }
}

/** A value that is tracked already changes neither the types, the range nor the distinct count. */
function addPrimitive(summary: ColumnSummary, value: Counted, count: number): void {
  summary.present += count;
  if (typeof value === 'number' || typeof value === 'bigint') {
    addToSum(summary, Number(value));
    if (summary.quantiles) addToQuantiles(summary.quantiles, Number(value));
  }
  if (increment(summary.frequent, value, count)) return;
  const isCounted = typeof value !== 'string' || value.length <= LONGEST_COUNTED;
  // A slice of a string keeps the whole of it alive, and this makes a copy.
  if (isCounted) track(summary.frequent, typeof value === 'string' ? ` ${value}`.slice(1) : value, count);
  addType(summary.types, value);
  addToDistinctCount(summary.distinct, value);
  widenRange(summary, value);
}

/** Neumaier's compensated summation. */
function addToSum(summary: ColumnSummary, number: number): void {
  const { sum } = summary;
  summary.sum += number;
  summary.lost += Math.abs(sum) >= Math.abs(number) ? sum - summary.sum + number : number - summary.sum + sum;
}

function addTime(summary: ColumnSummary, time: number): void {
  summary.present++;
  if (summary.quantiles) addToQuantiles(summary.quantiles, time);
  if (increment(summary.frequentTimes, time, 1)) return;
  track(summary.frequentTimes, time, 1);
  summary.types.names.add('Date');
  addToDistinctCount(summary.distinct, new Date(time));
  widenRange(summary, time);
}

function widenRange(summary: ColumnSummary, value: Counted | undefined): void {
  if (value === undefined || Number.isNaN(value)) return;
  if (summary.min === undefined || value < summary.min) summary.min = value;
  if (summary.max === undefined || value > summary.max) summary.max = value;
}

/** Changes `a`. */
export function mergeSummaries(a: ColumnSummary, b: ColumnSummary): void {
  a.present += b.present;
  addToSum(a, b.sum);
  a.lost += b.lost;
  mergeTypes(a.types, b.types);
  mergeDistinctCounts(a.distinct, b.distinct);
  mergeFrequentValues(a.frequent, b.frequent);
  mergeFrequentValues(a.frequentTimes, b.frequentTimes);
  for (const bound of [b.min, b.max]) widenRange(a, bound);
  if (a.quantiles && b.quantiles) mergeQuantiles(a.quantiles, b.quantiles);
}
