// The physical planner: turns one stage of the logical plan into a pipeline for each task.
//
// It first has the optimizer rewrite the stage. It then walks from the stage's root to its sources, and carries along
// what is required of each node's records, so that scans and shuffles leave out the other fields. At a join or a
// top-k it may run earlier stages, because the plan depends on their output (see join-strategy.ts).
//
// A `Dataset` is a stage's materialized output: a shuffle or a cache. A rewrite _speculates_ if its generated code may
// throw on unexpected data, in which case the stage is planned again without it. This is not Spark's speculative execution.
import { batchOf, recordsOf } from '@threadfold/codec';
import {
  compareInOrder,
  type KeyFilterStep,
  type Pipeline,
  type Scan,
  type Source,
  type Step,
} from '@threadfold/engine';
import {
  allHavePurity,
  type Condition,
  EVERYTHING,
  generate,
  type JoinOperator,
  type KeyFilterCondition,
  keyColumnsOf,
  mayThrow,
  mustBeEnforced,
  nodesOfStage,
  type Operator,
  orderInsensitiveGroupsIn,
  PAIR_KEY,
  type PlanNode,
  prefiltered,
  preservedSides,
  type Requirement,
  requirementOfInput,
  stepOf,
  stepsOf,
  typeOf,
  usesPositions,
  withChanges,
} from '@threadfold/plan';
import { StageTrace, whyUnoptimized } from '../explain/trace.ts';
import type { Dataset } from '../lineage/dataset.ts';
import type { Exchange } from '../lineage/exchange.ts';
import { allPartitions, lineageOf } from '../lineage/node.ts';
import { type Table, tableOf } from '../lineage/table.ts';
import { sliceStart } from '../operators/sources.ts';
import type { Job } from '../scheduling/job.ts';
import { reordered } from './join-order.ts';
import { chooseJoinStrategy, isAdaptive } from './join-strategy.ts';
import { fetchKeys, keyFilterOf, type RuntimeKeys } from './key-filters.ts';
import { isBarrier, isLarge, loadStatistics, Rewriter, storedDatasetOf } from './rewriter.ts';
import { StagePlan } from './stage-plan.ts';
import { withUnorderedJoins } from './unordered-joins.ts';

/** Gives a new pipeline for one partition of a node. */
type PipelineOf = (partition: number) => Pipeline;

export interface PlanOptions {
  /** The dataset that the stage fills. */
  writing?: Dataset;
  required?: Requirement;
  /** Set to apply no rules, and to shuffle both inputs of every join. */
  asWritten?: boolean;
  /** Set once a rewrite of this stage has failed on its data. */
  followsFailedSpeculation?: boolean;
}

/** The node whose records a stage computes. To fill a cache it is a copy, which does not resolve to that cache. */
function rootOf(node: PlanNode, writing: Dataset | undefined): PlanNode {
  return writing && storedDatasetOf(node) === writing ? withChanges(node, {}) : node;
}

/** What a stage's output must satisfy, and which rewrites it allows. */
export function stageSettings(job: Job, root: PlanNode, options: PlanOptions) {
  const { writing, asWritten = false, followsFailedSpeculation = false } = options;
  const nodes = nodesOfStage(root, isBarrier);
  const isRepeatable = allHavePurity(nodes, 'repeatable');
  // A pruned output may have to be computed again for a later action, so a nondeterministic stage stores everything.
  const required = writing && !isRepeatable ? EVERYTHING : (options.required ?? EVERYTHING);
  // A rule may change whether a hash table spills, and so its order, which a positional step would notice.
  const isPositional = required.isPositional === true || nodes.some(usesPositions);
  const rewriter = new Rewriter(job, !asWritten && !isPositional, isRepeatable && !followsFailedSpeculation);
  return { rewriter, required, isRepeatable, isPositional };
}

export async function planStage(
  job: Job,
  node: PlanNode,
  partitions: number[],
  options: PlanOptions,
): Promise<StagePlan> {
  const { writing, asWritten = false } = options;
  const root = rootOf(node, writing);
  await job.prepare(root);
  const { rewriter, required, isRepeatable, isPositional } = stageSettings(job, root, options);
  const stage = new StagePlan(lineageOf(node), writing, required, isRepeatable);
  if (job.analysis) stage.trace = new StageTrace(whyUnoptimized(rewriter, root, job.runtime.settings.optimize));
  const groups = asWritten || isPositional ? undefined : await orderInsensitiveGroupsOf(job, root);
  const pipelineOf = await new Planner(job, stage, rewriter, asWritten, groups).plan(root, required, partitions);
  for (const partition of partitions) stage.addTask(partition, pipelineOf);
  return stage;
}

/**
 * The groups that only order-insensitive aggregates consume. They are found in the plan as it was written, so that they
 * are the same with `optimize: false`.
 */
async function orderInsensitiveGroupsOf(job: Job, root: PlanNode): Promise<Set<PlanNode> | undefined> {
  const nodes = nodesOfStage(root, isBarrier);
  if (!isLarge(root) || !nodes.some(({ operator }) => operator.kind === 'group')) return undefined;
  await loadStatistics(job, root);
  return orderInsensitiveGroupsIn(nodes, { isBarrier });
}

const from = (source: Source): Pipeline => ({ source, steps: [] });

class Planner {
  /** The number of joins above the node that is being planned, within this stage. */
  #joinDepth = 0;

  constructor(
    private readonly job: Job,
    private readonly stage: StagePlan,
    private readonly rewriter: Rewriter,
    private readonly asWritten: boolean,
    private readonly orderInsensitiveGroups: Set<PlanNode> | undefined,
  ) {}

  /** `wanted` lists the partitions that will be asked for. Without it, any may be. */
  async plan(node: PlanNode, required: Requirement, wanted?: number[]): Promise<PipelineOf> {
    const context = { requirementOfInput: this.#requirementOf.bind(this), reordered: this.#reordered.bind(this) };
    // Where order cannot be observed, joins may be reordered, and anti joins need not group their output by key.
    const relaxed = this.asWritten ? node : await withUnorderedJoins(node, required, context);
    return this.#build(await this.rewriter.optimize(relaxed), required, wanted);
  }

  async #reordered(join: PlanNode, required: Requirement): Promise<PlanNode | undefined> {
    const replacement = await reordered(this.job, join, required);
    this.stage.noteJoinOrder(join, replacement !== undefined);
    if (replacement) this.job.noteRule('reorder-joins');
    return replacement;
  }

  #build(node: PlanNode, required: Requirement, wanted?: number[]): Promise<PipelineOf> {
    const build = () => this.#buildNode(node, required, wanted);
    return this.stage.trace?.record(node, required, build) ?? build();
  }

  async #buildNode(node: PlanNode, required: Requirement, wanted?: number[]): Promise<PipelineOf> {
    const stored = storedDatasetOf(node);
    if (stored) return this.#reading(stored, required);
    const pipelineOf = await this.#buildOperator(node, required, wanted);
    this.stage.noteComputed(node);
    return pipelineOf;
  }

  #reading(dataset: Dataset, required: Requirement): PipelineOf {
    this.stage.trace?.note({ reads: dataset });
    return (partition) => from(this.stage.read(dataset, partition, required));
  }

  #requirementOf(node: PlanNode, side: number, required: Requirement): Requirement {
    const ofInput = requirementOfInput(node, side, required, this.job.runtime.settings.optimize);
    // The node is the group, or the aggregation that has replaced it.
    const isAggregation = node.operator.kind === 'group' || stepOf(node)?.kind === 'combine';
    return isAggregation && this.orderInsensitiveGroups?.has(node.original)
      ? { ...ofInput, observes: 'partitions' }
      : ofInput;
  }

  async #buildInputs(node: PlanNode, required: Requirement, wanted?: number[]): Promise<PipelineOf[]> {
    const built: PipelineOf[] = [];
    for (const [side, input] of node.inputs.entries())
      built.push(await this.#build(input, this.#requirementOf(node, side, required), wanted));
    return built;
  }

  async #buildOperator(node: PlanNode, required: Requirement, wanted?: number[]): Promise<PipelineOf> {
    const { operator, origin } = node;
    switch (operator.kind) {
      case 'source':
        return this.#source(tableOf(node) as Table, operator, required);
      case 'exchange':
        return this.#reading((lineageOf(node).exchange as Exchange).datasetOf(node), required);
      case 'step':
      case 'partitionSteps':
      case 'prefilter': {
        const [input] = await this.#buildInputs(node, required, wanted);
        const stepsFor = this.#steps(node);
        return (partition) => {
          const pipeline = input(partition);
          pipeline.steps.push(...stepsFor(partition));
          return pipeline;
        };
      }
      // Late materialization: the top keys are found first, and become a runtime filter on the scan of whole rows.
      case 'topKFilter': {
        const [pairs, keys] = node.inputs;
        const candidates = (await fetchKeys(this.job, keys, origin)).flatMap(recordsOf);
        const best = candidates.sort((a, b) => compareInOrder(a, b, operator.ascending)).slice(0, operator.limit);
        const selectivity = 0;
        const filter = keyFilterOf([batchOf(best)], origin, selectivity);
        return this.plan(prefiltered(pairs, [filter]), this.#requirementOf(node, 0, required), wanted);
      }
      case 'join':
        return this.#join(node, operator, required);
      case 'union':
        if (!operator.isCoPartitioned) return this.#concatenation(node, required, wanted);
        return this.#composite(node, required, wanted, (inputs) => ({ kind: 'concat', inputs }));
      case 'group':
        return this.#composite(node, required, wanted, (inputs) => ({
          kind: 'group',
          inputs,
          flat: operator.flat,
          origin,
        }));
      case 'zip':
        return this.#composite(node, required, wanted, (inputs) => ({ kind: 'zip', inputs, origin }));
      case 'cartesian': {
        const [left, right] = await this.#buildInputs(node, required);
        const width = node.inputs[1].partitions;
        return (partition) =>
          from({ kind: 'cartesian', inputs: [left(Math.floor(partition / width)), right(partition % width)], origin });
      }
      // The action applies a limit itself, by no longer pulling records. Here it only joins the partitions.
      case 'coalesce':
      case 'limit': {
        this.stage.speculates ||= operator.kind === 'coalesce' && operator.speculates === true;
        const [input] = await this.#buildInputs(node, required);
        return coalesced(input, node.inputs[0].partitions, node.partitions);
      }
    }
  }

  /** For an operator whose partition is made from the same partition of each input. */
  async #composite(
    node: PlanNode,
    required: Requirement,
    wanted: number[] | undefined,
    sourceOf: (inputs: Pipeline[]) => Source,
  ): Promise<PipelineOf> {
    const inputs = await this.#buildInputs(node, required, wanted);
    return (partition) => from(sourceOf(inputs.map((input) => input(partition))));
  }

  /** An input of which no partition is wanted is not planned, because planning a join runs stages. */
  async #concatenation(
    node: PlanNode,
    required: Requirement,
    wanted = allPartitions(node.partitions),
  ): Promise<PipelineOf> {
    const isWanted = new Set(wanted);
    const pipelines = new Map<number, () => Pipeline>();
    let first = 0;
    for (const input of node.inputs) {
      const own = allPartitions(input.partitions).filter((partition) => isWanted.has(first + partition));
      const pipelineOf = own.length > 0 ? await this.#build(input, required, own) : undefined;
      for (const partition of own) pipelines.set(first + partition, () => (pipelineOf as PipelineOf)(partition));
      first += input.partitions;
    }
    return (partition) => (pipelines.get(partition) as () => Pipeline)();
  }

  #source(table: Table, operator: Extract<Operator, { kind: 'source' }>, required: Requirement): PipelineOf {
    const { stage } = this;
    const { predicates } = operator;
    const keyFilters = operator.keyFilters?.map((filter) => ({
      step: this.#keyFilterStep(filter),
      columns: keyColumnsOf(filter) as string[],
    }));
    const prunes = this.job.runtime.settings.optimize;
    return (partition) => {
      const source = table.open(partition, stage);
      if (source.kind !== 'scan') return from(source);
      stage.noteScan(source, required, table.type);
      const demand = prunes && source.hasColumns ? required.demand : undefined;
      return from({ ...source, demand, predicates, keyFilters } satisfies Scan);
    };
  }

  #steps(node: PlanNode): (partition: number) => Step[] {
    const { operator, inputs } = node;
    const { stage } = this;
    const steps = operator.kind === 'prefilter' ? operator.conditions.map((each) => this.#stepOf(each)) : stepsOf(node);
    for (const step of steps) stage.noteStep(step);
    if (operator.kind === 'step') stage.speculates ||= operator.speculates === true;
    // An early copy of a filter may throw on a record that the user's own filter would never have seen.
    if (operator.kind === 'prefilter')
      stage.speculates ||= operator.conditions.some(
        (each) => each.fn !== PAIR_KEY && !mustBeEnforced(each) && mayThrow(each, typeOf(inputs[0])),
      );
    return operator.kind === 'partitionSteps' ? operator.stepsOf : () => steps;
  }

  #stepOf(condition: Condition): Step {
    if (condition.kind === 'keyFilter') return this.#keyFilterStep(condition);
    return { kind: 'filter', fn: generate(condition.fn), origin: condition.origin };
  }

  #keyFilterStep({ fn, keys, origin }: KeyFilterCondition): KeyFilterStep {
    const key = fn === PAIR_KEY ? undefined : generate(fn);
    const step: KeyFilterStep = {
      kind: 'keyFilter',
      key,
      filter: this.stage.use((keys as RuntimeKeys).resource),
      origin,
    };
    this.stage.noteStep(step);
    return step;
  }

  async #join(node: PlanNode, operator: JoinOperator, required: Requirement): Promise<PipelineOf> {
    const { job, stage, rewriter } = this;
    const requirements = [0, 1].map((side) => this.#requirementOf(node, side, required));
    if (this.asWritten || !isAdaptive(node))
      return this.#composite(node, required, undefined, (inputs) => joinSource(node, operator, inputs, {}));

    const depth = this.#joinDepth++;
    const strategy = await chooseJoinStrategy({ job, join: node, required, requirements, rewriter, depth });
    const { broadcast, buildsLeft } = strategy;
    const inputs: PipelineOf[] = [];
    for (const [side, input] of strategy.inputs.entries()) {
      if (!broadcast) inputs.push(await this.plan(input, requirements[side]));
      else if (side === broadcast.side)
        inputs.push(() => from({ kind: 'collection', payload: stage.use(broadcast.table) }));
      else {
        const probe = await this.plan(input, { ...requirements[side], observes: required.observes });
        inputs.push(coalesced(probe, input.partitions, node.partitions));
      }
    }
    this.#joinDepth--;
    stage.noteJoin(node, strategy);
    stage.trace?.note({ strategy });
    const options = { buildsLeft, isBroadcast: broadcast !== undefined };
    return (partition) =>
      from(
        joinSource(
          node,
          operator,
          inputs.map((input) => input(partition)),
          options,
        ),
      );
  }
}

function coalesced(input: PipelineOf, inputPartitions: number, partitions: number): PipelineOf {
  return (partition) => {
    const [start, end] = [partition, partition + 1].map((index) => sliceStart(index, inputPartitions, partitions));
    return from({ kind: 'concat', inputs: allPartitions(end - start).map((n) => input(start + n)) });
  };
}

function joinSource(
  { origin }: PlanNode,
  operator: JoinOperator,
  inputs: Pipeline[],
  { buildsLeft, isBroadcast }: { buildsLeft?: boolean; isBroadcast?: boolean },
): Source {
  const { type } = operator;
  if (type === 'anti' && !operator.keepsLeftOrder) return { kind: 'subtract', inputs, origin };
  if (type === 'anti' || type === 'semi')
    return { kind: 'semiJoin', inputs, isAnti: type === 'anti', origin, isBroadcast };
  const [keepLeft, keepRight] = preservedSides(operator);
  return { kind: 'join', inputs, keepLeft, keepRight, origin, buildsLeft, isBroadcast };
}
