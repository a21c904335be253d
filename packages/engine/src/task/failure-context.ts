// Adds to a task's failure the record on which a function threw, and the file and line that it was read from.
import { classDirectory } from '@threadfold/closure';
import { type Batch, type Pushdown, show } from '@threadfold/codec';
import type { FailedRecord } from '@threadfold/compiler';
import type { TaskFailure } from '../backend.ts';
import { failedRecordOf, failureOf } from '../failure.ts';
import type { Pipeline, Scan } from '../plan.ts';
import { connectorWith } from './connectors.ts';

/**
 * For each batch that a scan gave: the position in the partition from which its rows count. If the reader has
 * selected some rows, `rows` has the distance of each from `first`. `file` has the position of the file's own first row.
 */
export type FileBatches = WeakMap<
  Batch,
  {
    scan: Scan;
    first: number;
    rows?: Int32Array;
    rulesOut: Pushdown['rulesOut'];
    file?: { path: string; first: number };
  }
>;

/** Lets the rows of a slice be traced as those of its batch are. `start` is the batch's row at which it begins. */
export function noteSlice(read: FileBatches, batch: Batch, slice: Batch, start: number): void {
  const found = read.get(batch);
  if (found)
    read.set(
      slice,
      found.rows ? { ...found, rows: found.rows.subarray(start) } : { ...found, first: found.first + start },
    );
}

export async function explainedFailure(error: unknown, pipeline: Pipeline, read: FileBatches): Promise<TaskFailure> {
  const failed = failedRecordOf(error);
  const failure = failureOf(error);
  if (!failed) return failure;
  const input = await inputOf(failed, read);
  const context: string[] = [];
  // A message is the same with and without the optimizer, so it quotes no record that projection may have changed.
  if (!mayBeProjected(pipeline) && failed.text !== input?.text) context.push(`for the record ${failed.text}`);
  if (input)
    context.push(`${context.length > 0 ? 'made from' : 'for the record'} ${input.text}`, `read from ${input.place}`);
  return { ...failure, record: failed.text, context };
}

async function inputOf({ batch, index }: FailedRecord, read: FileBatches) {
  const found = read.get(batch);
  if (!found) return undefined;
  const { scan, first, rows, rulesOut } = found;
  const { connector, table, split, predicates } = scan;
  try {
    const position = first + (rows ? rows[index] : index);
    const context = { classes: classDirectory, predicates, rulesOut };
    const located = await connectorWith('read', connector).locate?.(table, split, position, context);
    return located && { text: show(located.record), place: located.place };
  } catch {
    // The file may have changed, or have a fault in a column that the job left out. The user's error still stands.
    return undefined;
  }
}

function mayBeProjected({ source }: Pipeline): boolean {
  // A broadcast table was stored before it was handed out.
  if ('inputs' in source) return ('isBroadcast' in source && source.isBroadcast) || source.inputs.some(mayBeProjected);
  return source.kind === 'stored' || (source.kind === 'scan' && source.hasColumns);
}
