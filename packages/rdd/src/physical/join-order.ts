// Chooses the order of a chain of joins whose records may come in any order. The rewrite itself is the plan package's
// `reorder-joins` rule. This file checks that it pays, and makes the new shuffles.
//
// The order of joins changes how a later sum rounds, so it is chosen from the plan as it was written, and also with
// `optimize: false`.
import {
  applyJoinMove,
  estimateOf,
  findJoinMove,
  type JoinMove,
  type PlanBuilder,
  type PlanNode,
  type Requirement,
  rowsOf,
} from '@threadfold/plan';
import { lineageOf, type Node, stepNode } from '../lineage/node.ts';
import { join as joinOf } from '../operators/joins.ts';
import type { Job } from '../scheduling/job.ts';
import { sampledRowsPerKey } from './cardinality-sampling.ts';
import { isSmallEnoughToBroadcast } from './join-strategy.ts';
import { isBarrier, loadStatistics } from './rewriter.ts';

/** A table with more rows for each key would multiply the rows that pass through the rest of the chain. */
const MAX_ROWS_PER_KEY = 2;
/** What it costs to shuffle and join a row, where probing a broadcast table with it costs 1. */
const SHUFFLE_COST = 4;
/** Sampling and planning cost as much as this many times `optimizeAfter` probes, which is about a million. */
const MIN_SAVING_FACTOR = 256;
/** The share of the rows that is assumed to be left once a later filter has been pushed down. */
const SHARE_AFTER_FILTER = 0.1;

/** A later action reuses the replacement, and with it the shuffles that it has stored. */
const replacements = new WeakMap<PlanNode, { move: JoinMove; plan: PlanNode }>();
/** For an input of a rebuilt join: the user's input that it stands for, which has the same keys and can be sampled. */
const writtenInputs = new WeakMap<PlanNode, PlanNode>();

const isStored = (node: PlanNode) => isBarrier(node) || lineageOf(node).checkpoint !== undefined;
const isMaterialized = (node: PlanNode) => isStored(node) || lineageOf(node).exchange?.isStarted === true;

/** A plan that gives the join's records at a lower cost, if there is one. It may itself have joins to reorder. */
export async function reordered(job: Job, join: PlanNode, required: Requirement): Promise<PlanNode | undefined> {
  // A resumable save compares the shuffles of two runs, so they must be the ones in the user's plan.
  if (job.resumedPartitions !== undefined) return undefined;
  const known = replacements.get(join);
  // The user may since have asked to cache one of the RDDs that the replacement leaves out.
  if (known && !known.move.path.some(({ node }) => isStored(node))) return known.plan;

  await loadStatistics(job, join);
  const move = findJoinMove(join, isMaterialized);
  if (!move || savingOf(move, required) < MIN_SAVING_FACTOR * job.runtime.settings.optimizeAfter) return undefined;
  const rowsPerKey = await sampledRowsPerKey(job, writtenInputs.get(move.dimension) ?? move.dimension, join.origin);
  if (rowsPerKey > MAX_ROWS_PER_KEY) return undefined;
  // Another stage may have planned the same join during the sampling.
  if (replacements.get(join) === known) replacements.set(join, { move, plan: applyJoinMove(move, builderFor(move)) });
  return replacements.get(join)?.plan;
}

/** The moved join is counted as a shuffle, because it also widens the rows of the joins that it has passed. */
function savingOf({ join, side, dimension, target }: JoinMove, required: Requirement): number {
  const [before, after, own] = [join.inputs[side], target, dimension].map((node) => rowsOf(estimateOf(node)));
  const saving = before * (isSmallEnoughToBroadcast(own, before, required) ? 1 : SHUFFLE_COST) - after * SHUFFLE_COST;
  return saving * (required.hasDownstreamFilter ? SHARE_AFTER_FILTER : 1);
}

function builderFor(move: JoinMove): PlanBuilder {
  return {
    step: (input, step) => stepNode(input, step.origin, step),
    join(inputs, partitions, written, isMoved) {
      const [left, right] = inputs as Node[];
      const node = joinOf(left, right, 'inner', partitions, written.origin);
      if (isMoved) node.operator = { ...node.operator, isMoved } as Node['operator'];
      if (written === move.join) return node;
      for (const [side, input] of inputs.entries()) {
        const [before] = written.inputs[side].inputs;
        writtenInputs.set(input, writtenInputs.get(before) ?? before);
      }
      return node;
    },
  };
}
