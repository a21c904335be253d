import { type ColumnDescription, describeSink } from '@threadfold/connectors';
import type { Origin } from '@threadfold/engine';
import { checkOptions, flag } from '../arguments.ts';
import type { Node } from '../lineage/node.ts';
import { save } from '../saving/save.ts';
import type { ActionOptions } from '../types.ts';
import { coalesce } from './narrow.ts';

/** Options of `describe`. */
export interface DescribeOptions extends ActionOptions {
  /** Also give each column's TypeScript type and a histogram. It takes longer. */
  details?: boolean;
}

/** The driver holds a summary of each column for each task, so there are only a few tasks for each worker. */
const TASKS_PER_WORKER = 4;

export async function describe(
  node: Node,
  origin: Origin,
  options: DescribeOptions = {},
): Promise<ColumnDescription[]> {
  checkOptions(options, ['details', 'signal', 'priority'], origin);
  const { details = false, ...action } = options;
  const tasks = TASKS_PER_WORKER * node.runtime.backend.parallelism;
  const columns: ColumnDescription[] = [];
  const sink = describeSink(flag(details, 'details', origin), (found) => columns.push(...found));
  await save(node.partitions > tasks ? coalesce(node, tasks, origin) : node, sink, action, origin);
  return columns;
}
