import { classDirectory } from '@threadfold/closure';
import {
  type Batch,
  type Batches,
  batchOf,
  isTyped,
  pick,
  type RowSelector,
  type ScanContext,
  structOf,
} from '@threadfold/codec';
import { through } from '../flow.ts';
import type { Scan } from '../plan.ts';
import { connectorWith } from './connectors.ts';
import { listenersFor } from './notices.ts';
import type { TaskScope } from './scope.ts';

/**
 * The part of a pushdown that is made on the worker, from the task's functions. `rulesOut` must always give the same
 * answer for the same bounds, because the partition is read again to find the record on which a function threw.
 */
export type TaskPushdown = Pick<ScanContext, 'rulesOut' | 'select' | 'shouldStop'>;

/** Reads a partition through its connector, and notes which rows each batch holds. */
export function openScan(planned: Scan, scope: TaskScope, { rulesOut, select, shouldStop }: TaskPushdown): Batches {
  // A read limit cuts batches short by the count of rows read, so the reader must then give every row.
  const readsAll = scope.readLimit < Infinity;
  const scan = readsAll ? { ...planned, predicates: undefined } : planned;
  let position = 0;
  let selection: { first: number; rows: Int32Array } | undefined;
  let file: { path: string; first: number } | undefined;
  const batches = connectorWith('read', scan.connector).read(scan.table, scan.split, {
    classes: classDirectory,
    demand: scan.demand,
    predicates: scan.predicates,
    rulesOut,
    shouldStop,
    select: readsAll ? undefined : select,
    onSelected(rows, examined) {
      scope.countRead(examined - rows.length);
      selection = rows.length > 0 ? { first: position, rows } : undefined;
      position += examined;
    },
    onFile(path) {
      file = { path, first: position };
    },
    onSkipped: (example, whole) => scope.skipped.byReader(example, whole),
    onEnd: (cleanUp) => scope.onEnd(cleanUp),
    ...listenersFor(scope.notices),
  });
  return through(counted(batches, scope), {
    push(read) {
      const { first, rows } = selection ?? { first: position, rows: select && selectedRows(read, select) };
      const batch = rows && !selection && read.kind === 'values' ? batchOf(pick(read.values, rows), rows.length) : read;
      if (!selection) position += read.length;
      selection = undefined;
      scope.fileBatches.set(batch, { scan, rulesOut, first, rows, file });
      return rows?.length === 0 ? [] : [batch];
    },
    end: () => [],
  });
}

/** Runs the selector for a reader that has not. All rows are kept unless the batch has the selector's columns. */
function selectedRows(batch: Batch, selector: RowSelector): Int32Array | undefined {
  if (batch.kind !== 'values' || !isTyped(batch.values) || batch.values.type !== 'parts') return undefined;
  const { names = [], parts } = batch.values;
  if (!selector.columns.every((name) => names.includes(name))) return undefined;
  const tested = selector.columns.map((name) => parts[names.indexOf(name)]);
  const rows = selector.rows(batchOf(structOf(selector.columns, tested), batch.length));
  return rows && rows.length < batch.length ? rows.slice() : undefined;
}

/** Counts the records of a task's leaf source as read, and ends it at the task's read limit. */
export function counted(batches: Batches, scope: TaskScope): Batches {
  return through(batches, {
    push(whole) {
      const room = scope.readLimit - scope.metrics.recordsRead;
      const batch = whole.length > room ? { ...whole, length: room } : whole;
      scope.countRead(batch.length);
      return [batch];
    },
    end: () => [],
    isDone: () => scope.metrics.recordsRead >= scope.readLimit,
  });
}
