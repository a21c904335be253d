// Chooses how a join runs, at run time. One input, the left or the right, is computed and measured before the other:
//
//   broadcast       It is small, and nothing depends on the output's partitioning or order.
//                   Every task is given all of it, and the other input is not shuffled.
//   runtime filter  Its keys become a filter on the other input, which the optimizer pushes down towards the scans.
//                   This changes neither the result nor its order.
//
// A broadcast, or building the hash table on the left, changes the order of the joined records, and so how a later sum
// rounds. Those choices must therefore be the same with `optimize: false`. Where a pushed-down filter may have made an
// input smaller, they rest on estimates for the plan as it was written, and not on what was measured.
import { batchOf, type Demand, Lru, type PairBatch, union } from '@threadfold/codec';
import { joinFrames } from '@threadfold/engine';
import { covers } from '@threadfold/ir';
import {
  allHavePurity,
  type Condition,
  checkedForPairs,
  conditionKey,
  estimateOf,
  isOrderInsensitive,
  type JoinOperator,
  type KeyFilterCondition,
  nodesOfStage,
  type PlanNode,
  prefiltered,
  preservedSides,
  type Requirement,
  rowsOf,
  workOf,
} from '@threadfold/plan';
import { Dataset } from '../lineage/dataset.ts';
import type { Exchange } from '../lineage/exchange.ts';
import { allPartitions, lineageOf, readerOf, stepNode } from '../lineage/node.ts';
import { dataResource, type Resource } from '../lineage/resources.ts';
import { fetchBlocks } from '../operators/results.ts';
import type { JoinPlan } from '../scheduling/events.ts';
import type { Job } from '../scheduling/job.ts';
import { sampledRowsOf } from './cardinality-sampling.ts';
import { fetchKeys, keyFilterOf } from './key-filters.ts';
import { isBarrier, isLarge, loadStatistics, type Rewriter } from './rewriter.ts';

/** A broadcast table passes through the driver and is built by one thread, which must cost less than shuffling the other input. */
const BROADCAST_SHARE = 1 / 8;
const MAX_BROADCAST = { records: 1 << 20, bytes: 32 << 20 };
/** How far an input that was chosen for broadcast by an estimate may exceed those limits. */
const ESTIMATE_TOLERANCE = 4;
/** Joins that are chained in a loop would otherwise fuse into one ever-growing stage. */
const MAX_BROADCAST_DEPTH = 16;
const MAX_FILTER_KEYS = 1 << 23;
/** The assumed share of the other input that finds a match, before this input's own filters. */
const DEFAULT_MATCH_RATE = 0.75;

/** A runtime filter is selective if it passes less than this share of the rows. */
const SELECTIVE = 0.5;
/** Building a filter pays if it has at most this many keys for each row that the other input processes. */
const KEYS_PER_ROW = { selective: 2, other: 0.5 };

export interface JoinStrategy {
  /** What to join. For a broadcast, the probe side still has its own partitions. */
  inputs: PlanNode[];
  broadcast?: { side: number; table: Resource };
  buildsLeft: boolean;
  event?: JoinPlan;
}

export interface JoinRequest {
  job: Job;
  join: PlanNode;
  /** What is required of the join, and of each of its inputs. */
  required: Requirement;
  requirements: Requirement[];
  rewriter: Rewriter;
  /** The number of joins above this one in the stage. */
  depth: number;
}

/** What has been made of a measured input. A later job with the same conditions on that input reuses it. */
interface MaterializedInput {
  /** A node that reads the stored input. */
  reader: PlanNode;
  filter?: KeyFilterCondition;
  table?: { resource: Resource; demand: Demand };
}

const measuredInputs = new WeakMap<PlanNode, Lru<string, MaterializedInput>>();

export function isAdaptive(join: PlanNode): boolean {
  const { type, ownsExchange } = join.operator as JoinOperator;
  const isEmpty = join.original.inputs.some((input, side) => unshuffled(input, ownsExchange[side]).partitions === 0);
  return type !== 'full' && ownsExchange.includes(true) && !isEmpty && isLarge(join);
}

export function isSmallEnoughToBroadcast(rows: number, probeRows: number, required: Requirement): boolean {
  // A later filter may leave little of the probe side, and shuffling that little costs less than a broadcast.
  const share = required.hasDownstreamFilter ? BROADCAST_SHARE / 2 : BROADCAST_SHARE;
  return rows <= Math.min(MAX_BROADCAST.records, share * probeRows);
}

const unshuffled = (input: PlanNode, isExchange: boolean) => (isExchange ? input.inputs[0] : input);

export async function chooseJoinStrategy(request: JoinRequest): Promise<JoinStrategy> {
  await loadStatistics(request.job, request.join);
  return new JoinPlanner(request).choose();
}

class JoinPlanner {
  readonly #operator: JoinOperator;
  readonly #isPreserved: boolean[];
  /** The inputs as the user wrote them, before the join's own exchanges. */
  readonly #written: PlanNode[];

  constructor(private readonly request: JoinRequest) {
    const { operator, original } = request.join;
    this.#operator = operator as JoinOperator;
    this.#isPreserved = preservedSides(this.#operator);
    this.#written = original.inputs.map((input, side) => unshuffled(input, this.#operator.ownsExchange[side]));
  }

  async choose(): Promise<JoinStrategy> {
    const { job, join, required, requirements } = this.request;
    const estimated = await this.#estimateAsWritten();
    const fits = (side: number, rows: number) =>
      this.#mayBroadcast(side) && isSmallEnoughToBroadcast(rows, estimated[1 - side], required);
    const measured = [0, 1].find((side) => fits(side, estimated[side])) ?? this.#bestToFilterBy(estimated);
    const inputs = [...join.inputs];
    if (measured === undefined) return { inputs, buildsLeft: this.#buildsLeft(estimated) };

    const input = this.#measuredInput(measured);
    const [dataset] = await job.storeInputs(input.reader, allPartitions(join.partitions), requirements[measured]);
    const { records, bytes } = dataset.size;
    // A later filter may have been pushed into the input, and the choice must not depend on whether it was.
    const usesEstimate = required.hasDownstreamFilter === true;
    const sizes = estimated.map((rows, side) => (side === measured && !usesEstimate ? records : rows));
    const event = (kind: JoinPlan['kind']): JoinPlan => ({
      ...join.origin,
      kind,
      side: measured === 0 ? 'left' : 'right',
      records,
    });
    const tolerance = usesEstimate ? ESTIMATE_TOLERANCE : 1;
    const isWithinLimits = records <= tolerance * MAX_BROADCAST.records && bytes <= tolerance * MAX_BROADCAST.bytes;
    inputs[measured] = input.reader;
    if (fits(measured, sizes[measured]) && isWithinLimits) {
      const table = await this.#fetchTable(measured, input);
      const filter = this.#isWorthFiltering(measured, dataset) ? input.filter : undefined;
      inputs[1 - measured] = await this.#withoutExchange(
        1 - measured,
        this.request.rewriter.isEnabled ? filter : undefined,
      );
      return { inputs, broadcast: { side: measured, table }, buildsLeft: measured === 0, event: event('broadcast') };
    }
    const filtered = this.#isWorthFiltering(measured, dataset) ? await this.#filteredBy(measured, input) : undefined;
    inputs[1 - measured] = filtered ?? inputs[1 - measured];
    return { inputs, buildsLeft: this.#buildsLeft(sizes), event: filtered && event('filter') };
  }

  /** Sampling costs a stage, and is worth it only where it may lead to a broadcast. */
  async #estimateAsWritten(): Promise<number[]> {
    const { job, join, required } = this.request;
    if (!isOrderInsensitive(required)) return this.#written.map((input) => rowsOf(estimateOf(input)));
    return job.allSettled(this.#written.map((input) => sampledRowsOf(job, input, join.origin)));
  }

  #exchangeOf(side: number): Exchange | undefined {
    return this.#operator.ownsExchange[side] ? lineageOf(this.request.join.original.inputs[side]).exchange : undefined;
  }

  #buildsLeft([left, right]: number[]): boolean {
    const { type } = this.#operator;
    return this.request.required.observes !== 'order' && type !== 'semi' && type !== 'anti' && 2 * left < right;
  }

  #mayBroadcast(side: number): boolean {
    const { job, join, required, depth } = this.request;
    const probe = this.#written[1 - side];
    const keepsParallelism = join.partitions >= Math.min(probe.partitions, job.runtime.backend.parallelism);
    return (
      isOrderInsensitive(required) &&
      depth < MAX_BROADCAST_DEPTH &&
      keepsParallelism &&
      !this.#isPreserved[side] &&
      !(this.#operator.type === 'semi' && side === 0) &&
      this.#exchangeOf(1 - side)?.isStarted === false &&
      // Without a shuffle to keep its records, the probe side is computed again by each action, and in other tasks.
      allHavePurity(nodesOfStage(probe, isBarrier), 'pure')
    );
  }

  /** The input whose keys promise to save the most work on the other. Undefined if neither can filter the other. */
  #bestToFilterBy(estimated: number[]): number | undefined {
    const estimates = this.request.join.inputs.map((input, side) => {
      // Sampling knows the user's own filters better than the estimate does.
      const correction = estimated[side] / rowsOf(estimateOf(this.#written[side])) || 1;
      const estimate = estimateOf(input);
      return { ...estimate, selectivity: Math.min(1, estimate.selectivity * correction) };
    });
    const saving = (side: number) =>
      (1 - DEFAULT_MATCH_RATE * estimates[side].selectivity) * workOf(estimates[1 - side]);
    const isUseful = (side: number) => this.#canTakeRuntimeFilter(1 - side) || this.#mayBroadcast(side);
    return [1, 0].filter(isUseful).sort((a, b) => saving(b) - saving(a))[0];
  }

  /** A filter saves work only if it can run before a shuffle, which an input that comes straight from a cache lacks. */
  #canTakeRuntimeFilter(side: number): boolean {
    if (this.#isPreserved[side]) return false;
    const nodes = nodesOfStage(this.#written[side], isBarrier);
    const readsShuffle = nodes.some(({ inputs }) =>
      inputs.some((each) => each.operator.kind === 'exchange' && !isBarrier(each)),
    );
    return this.#operator.ownsExchange[side] || readsShuffle;
  }

  #isWorthFiltering(measured: number, dataset: Dataset): boolean {
    const [own, other] = [measured, 1 - measured].map((side) => estimateOf(this.request.join.inputs[side]));
    const { records } = dataset.size;
    const isSelective = this.#selectivityOf(own.unfiltered, records) < SELECTIVE;
    const limit = Math.min(MAX_FILTER_KEYS, workOf(other) * KEYS_PER_ROW[isSelective ? 'selective' : 'other']);
    // If the measured input were lost and came out differently, the filter would drop rows that now have a partner.
    return this.#canTakeRuntimeFilter(1 - measured) && dataset.contents?.isRepeatable === true && records <= limit;
  }

  #selectivityOf(unfiltered: number, records: number): number {
    return Math.min(1, records / unfiltered || 0);
  }

  #measuredInput(side: number): MaterializedInput {
    const { join } = this.request;
    const { conditions, below } = splitConditions(join.inputs[side]);
    const known = measuredInputs.get(join.original) ?? new Lru<string, MaterializedInput>(4);
    measuredInputs.set(join.original, known);
    return known.obtain(`${side} ${conditions.map(conditionKey)}`, () => {
      if (below.operator.kind === 'exchange' || isBarrier(below)) return { reader: join.inputs[side] };
      return { reader: readerOf(new Dataset(join.inputs[side], { kind: 'boundary', origin: join.origin })) };
    });
  }

  async #fetchTable(side: number, input: MaterializedInput): Promise<Resource> {
    const { job, join, requirements } = this.request;
    if (!input.table || !covers(input.table.demand, requirements[side].demand)) {
      const required = { ...requirements[side], demand: union(input.table?.demand, requirements[side].demand) };
      const origin = { ...join.origin, operator: `${join.origin.operator} (broadcasting a side)` };
      const pairs = stepNode(input.reader, origin, { kind: 'pairs', origin: join.origin });
      const blocks = (
        await fetchBlocks(job, pairs, origin, { required, streamed: true, isAuxiliary: true })
      ).blocks.flat();
      input.table = { resource: dataResource(joinFrames(blocks)), demand: required.demand };
      const { unfiltered, selectivity } = estimateOf(join.inputs[side]);
      // The hash table drops rows as cheaply as a filter would, so a filter helps only if it is selective and reaches the scan.
      if (selectivity < 1 && this.request.rewriter.isEnabled && !input.filter) {
        const keys = blocks
          .map((block) => job.runtime.codec.decode(block) as PairBatch)
          .map((each) => batchOf(each.keys, each.length));
        const records = keys.reduce((total, { length }) => total + length, 0);
        input.filter = keyFilterOf(keys, join.origin, this.#selectivityOf(unfiltered, records));
      }
    }
    return input.table.resource;
  }

  async #withoutExchange(side: number, filter: KeyFilterCondition | undefined): Promise<PlanNode> {
    const { job, join } = this.request;
    const { conditions, below } = splitConditions(join.inputs[side]);
    await job.prepare(below.inputs[0]);
    const all = filter ? [...conditions, filter] : conditions;
    return all.length > 0 ? prefiltered(checkedForPairs(below.inputs[0], below), all) : below.inputs[0];
  }

  /** The other input with a runtime filter from the measured one. Undefined if the filter could not reach its shuffle. */
  async #filteredBy(measured: number, input: MaterializedInput): Promise<PlanNode | undefined> {
    const { job, join, rewriter } = this.request;
    const other = join.inputs[1 - measured];
    const shuffle = this.#exchangeOf(1 - measured)?.passes[0];
    const [isAlreadyFiltered, isAlreadyWritten] = [shuffle?.filter !== undefined, shuffle?.contents !== undefined];
    if (isAlreadyFiltered) return other;
    if (isAlreadyWritten) return undefined;
    const isRepeatable = allHavePurity(nodesOfStage(this.#written[1 - measured], isBarrier), 'repeatable');
    const isMultiPass = (this.#exchangeOf(1 - measured)?.passes.length ?? 1) > 1;
    // There are two ways to apply the filter. The optimizer can push it down, into a filtered copy of the shuffle. A
    // resumed save rules that out, because it compares the checksums of the original shuffle with those of its earlier run.
    const mayPush =
      rewriter.isEnabled && job.resumedPartitions === undefined && !isMultiPass && (!shuffle || isRepeatable);
    // Otherwise it runs while the original shuffle is written. Later jobs reuse that shuffle, so no filter of this job
    // may have been pushed into the measured input.
    const mayAttach = shuffle && join.inputs[measured] === join.original.inputs[measured];
    if (!mayPush && !mayAttach) return undefined;

    if (!input.filter) {
      const [dataset] = await job.storeInputs(
        input.reader,
        allPartitions(join.partitions),
        this.request.requirements[measured],
      );
      const selectivity = this.#selectivityOf(estimateOf(join.inputs[measured]).unfiltered, dataset.size.records);
      const keys = stepNode(input.reader, join.origin, { kind: 'keys', origin: join.origin });
      const filter = keyFilterOf(await fetchKeys(job, keys, join.origin), join.origin, selectivity);
      input.filter ??= filter;
    }
    if (mayPush) return prefiltered(other, [input.filter]);
    // Another job may have begun that shuffle meanwhile.
    if (!shuffle || shuffle.contents) return undefined;
    shuffle.filter = input.filter;
    return other;
  }
}

/** The conditions that the optimizer has put on a join's input, and the user's own node below them. */
function splitConditions(input: PlanNode): { conditions: Condition[]; below: PlanNode } {
  const conditions: Condition[] = [];
  let below = input;
  for (; below !== below.original; below = below.inputs[0])
    if (below.operator.kind === 'prefilter') conditions.push(...below.operator.conditions);
  return { conditions, below };
}
