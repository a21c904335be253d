// Warns of the likely mistakes in the lambdas of a stage that reads a table. It runs on the driver while the tasks do.
import { warnOnce } from '@threadfold/closure';
import { refsOf } from '@threadfold/engine';
import { DATA, structOf, type Type } from '@threadfold/ir';
import { closuresIn, MAX_TYPE_DEPTH, mistakesIn, nodesOfStage, type PlanNode, stepsOf, typeOf } from '@threadfold/plan';
import { Node } from '../lineage/node.ts';
import { tableOf } from '../lineage/table.ts';
import type { Job } from '../scheduling/job.ts';
import { isBarrier, loadStatistics } from './rewriter.ts';

const checked = new WeakSet<PlanNode>();

export async function warnOfMistakes(job: Job, root: PlanNode): Promise<void> {
  const nodes = nodesOfStage(root, isBarrier).filter(
    (node) => node.operator.kind === 'step' && !checked.has(node.original) && hasLambda(node) && readsColumns(node),
  );
  if (nodes.length === 0) return;
  await loadStatistics(job, root);
  for (const { original } of nodes) {
    checked.add(original);
    const record = await recordTypeOf(original.inputs[0]);
    for (const warning of stepsOf(original).flatMap((step) => mistakesIn(step, record))) warnOnce(warning);
  }
}

const hasLambda = (node: PlanNode) => stepsOf(node).some((step) => refsOf(step).flatMap(closuresIn).length > 0);

const readsColumns = ({ original }: PlanNode) => original instanceof Node && original.columnNames.length > 0;

/** The optimizer goes only by columns that are certain. For a warning, the names in a source's headers are enough. */
async function recordTypeOf(node: PlanNode): Promise<Type> {
  const type = typeOf(node);
  let source = node;
  for (let depth = 0; depth < MAX_TYPE_DEPTH && stepsOf(source)[0]?.kind === 'filter'; depth++)
    [source] = source.inputs;
  const table = tableOf(source);
  const names = type === DATA && !table?.source?.hasUnevenColumns ? await table?.columnNames?.() : undefined;
  return names?.length ? structOf(names.map((name) => [name, DATA])) : type;
}
