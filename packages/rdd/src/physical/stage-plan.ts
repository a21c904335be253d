// The tasks of one stage, with all that they read and need. The physical planner fills it in, and the job runs it.
import { initHooksFor } from '@threadfold/closure';
import { type Demand, isPrunable, WHOLE } from '@threadfold/codec';
import {
  type BlockRead,
  describeOrigin,
  type Origin,
  type Payload,
  type Pipeline,
  refsOf,
  type Scan,
  type Sink,
  type Source,
  type Stage,
  type Step,
  type Task,
} from '@threadfold/engine';
import type { Type } from '@threadfold/ir';
import {
  allHavePurity,
  closuresIn,
  hasOpaqueSteps,
  type JoinOperator,
  maySplit,
  mergeRequirements,
  type PlanNode,
  type Requirement,
} from '@threadfold/plan';
import type { StageTrace } from '../explain/trace.ts';
import type { Dataset } from '../lineage/dataset.ts';
import { lineageOf, type Node } from '../lineage/node.ts';
import { payloadOf, type Resource, resourceOf, withNeeds } from '../lineage/resources.ts';
import { type StageNeeds, tableOf } from '../lineage/table.ts';
import type { ColumnsRead, JobEvents, JoinPlan } from '../scheduling/events.ts';
import type { Job } from '../scheduling/job.ts';
import type { JoinStrategy } from './join-strategy.ts';

/** In a job with this many times the records at which loops are compiled, they are compiled sooner. */
const LARGE_JOB = 16;
/** A compiled stage takes a few tens of milliseconds for this many records. */
const RECORDS_PER_WORKER = 1 << 18;

export class StagePlan implements StageNeeds {
  readonly tasks: Pick<Task, 'partition' | 'pipeline' | 'reads' | 'probes'>[] = [];
  /** The stored data that the tasks read, with the partitions that write it. */
  readonly inputs = new Map<Dataset, { id: number; writers: Set<number>; required: Requirement }>();
  /** The plan nodes that the tasks compute, sources first. */
  readonly nodes = new Set<PlanNode>();
  readonly layout = new Map<unknown, boolean>();
  /** Whether a reader leaves fields out, and whether a join gives its records in another order. */
  isPruned = false;
  isRegrouped = false;
  maySkip = false;
  /** Whether generated code may throw where the user's own would not. */
  speculates = false;
  /** Set in an analyzed job. */
  trace: StageTrace | undefined;
  readonly #resources = new Map<string, Resource>();
  readonly #joins = new Map<PlanNode, JoinPlan>();
  readonly #columns = new Map<unknown, ColumnsRead>();
  #reads: BlockRead[] = [];

  constructor(
    private readonly root: Node,
    private readonly writing: Dataset | undefined,
    /** What the tasks' output will satisfy. */
    readonly served: Requirement,
    /** Whether running the tasks again would give the same, with no effect. */
    readonly isRepeatable: boolean,
  ) {}

  addTask(partition: number, pipelineOf: (partition: number) => Pipeline): void {
    this.#reads = [];
    this.tasks.push({
      partition,
      pipeline: pipelineOf(partition),
      reads: this.#reads,
      probes: this.trace?.takeProbes(),
    });
  }

  use(resource: Resource): Payload {
    this.#resources.set(resource.id, resource);
    return payloadOf(resource);
  }

  /** A source for the task that is being added. */
  read(dataset: Dataset, partition: number, required: Requirement): Source {
    const read = dataset.readOf(partition);
    const input = this.inputs.get(dataset) ?? { id: dataset.id, writers: new Set(), required };
    this.inputs.set(dataset, input);
    input.required = mergeRequirements(input.required, required);
    if (input.writers.size < dataset.node.partitions)
      for (let writer = read.writers[0]; writer < read.writers[1]; writer++) input.writers.add(writer);
    this.#reads.push(read);
    return { kind: 'stored', read, isCache: dataset.purpose.kind === 'cache' };
  }

  noteComputed(node: PlanNode): void {
    this.nodes.add(node);
  }

  noteStep(step: Step): void {
    const check = 'reduction' in step ? step.reduction.check : undefined;
    const refs = [...refsOf(step), check?.merge, check?.zero].filter((ref) => ref !== undefined);
    for (const captured of refs.flatMap(closuresIn))
      if (!this.#resources.has(captured.id)) this.use(resourceOf(captured));
    this.maySkip ||= 'skips' in step && step.skips === true;
  }

  noteScan({ table, format, hasColumns, skipsBadRecords }: Scan, { demand, forcedBy }: Requirement, type: Type): void {
    this.maySkip ||= skipsBadRecords;
    if (!hasColumns) return;
    this.isPruned ||= isPrunable(demand);
    if (!this.#columns.has(table)) this.#columns.set(table, { format, names: fieldPathsOf(demand, type), forcedBy });
  }

  noteJoin(join: PlanNode, { broadcast, buildsLeft, event }: JoinStrategy): void {
    if (event) this.#joins.set(join.original, event);
    // A join that is planned twice in a stage must give the stage one answer, which is whether either broadcasts.
    this.layout.set(join.original, broadcast !== undefined || this.layout.get(join.original) === true);
    this.isRegrouped ||=
      broadcast !== undefined || buildsLeft || (join.operator as JoinOperator).keepsLeftOrder === true;
  }

  noteJoinOrder(join: PlanNode, isReordered: boolean): void {
    this.layout.set(join.operator, isReordered);
    this.isRegrouped ||= isReordered;
  }

  get resources(): Map<string, Resource> {
    return new Map([...withNeeds(this.#resources.values())].map((resource) => [resource.id, resource]));
  }

  get description(): Pick<JobEvents['stageStart'], 'operators' | 'reads' | 'writes' | 'columns' | 'joins'> {
    const describe = ({ id, purpose }: Dataset) => {
      const isRelayed = purpose.kind === 'shuffle' && purpose.partitioning.isRelayed;
      return { id, kind: isRelayed ? 'boundary' : purpose.kind } as const;
    };
    const rdds = new Set([...this.nodes].filter(({ operator }) => operator.kind !== 'prefilter').map(lineageOf));
    return {
      operators: [...rdds].map((rdd) => ({
        rddId: rdd.id,
        ...rdd.origin,
        name: rdd.name,
        unsplittable: tableOf(rdd)?.source?.unsplittable,
      })),
      reads: [...this.inputs.keys()].map(describe),
      writes: this.writing && describe(this.writing),
      ...(this.#columns.size > 0 && { columns: [...this.#columns.values()] }),
      ...(this.#joins.size > 0 && { joins: [...this.#joins.values()] }),
    };
  }

  /** The stage as a backend runs it. */
  toStage(id: number, job: Job, origin: Origin, given: Sink, rejects: Task['rejects']): Stage {
    const { optimize, optimizeAfter, setup } = job.runtime.settings;
    const definitions = new Map([...this.root.classes.values()].map((resource) => [resource.id, resource]));
    const classes = [...definitions.values()].map((resource) => this.use(resource));
    const packages = [...this.resources.values()].flatMap((resource) => resource.packages);
    const initHooks = initHooksFor(job.packageSettings, packages, setup).map((initHook) => ({
      ...initHook,
      code: this.use(resourceOf(initHook.code)),
    }));
    // Pruning reads the records once more, which a getter that keeps count would notice.
    const mayPrune = optimize && this.served.demand !== WHOLE && allHavePurity([...this.nodes], 'pure');
    const sink = given.kind === 'store' ? { ...given, demand: mayPrune ? this.served.demand : WHOLE } : given;
    const isLarge = this.root.sourceRecords > LARGE_JOB * optimizeAfter;
    const compileAfter = optimize ? optimizeAfter >> (isLarge ? 3 : 0) : Infinity;
    const { isRegrouped, speculates, resources } = this;
    const splitting = optimize ? this.#splitting(isLarge) : undefined;
    const common = {
      sink: sink as Sink,
      classes,
      initHooks,
      compileAfter,
      rejects,
      isRegrouped,
      speculates,
      splitting,
    };
    const used = [...resources.values()].flatMap((resource) => resource.packages);
    return {
      id,
      jobId: job.id,
      name: describeOrigin(origin),
      tasks: this.tasks.map((task) => ({ ...task, ...common })),
      shared: resources,
      packages: [...new Map(used.map((each) => [each.root, each])).values()],
      usefulWorkers: optimize ? this.#usefulWorkers() : undefined,
    };
  }

  /** Each thread has to warm up the stage's code, so a small input is cheaper on a few, unless a lambda may be slow. */
  #usefulWorkers(): number | undefined {
    const nodes = [...this.nodes];
    if (hasOpaqueSteps(nodes) || !allHavePurity(nodes, 'pure')) return undefined;
    let records = 0;
    for (const { size } of this.inputs.keys()) records += size.records;
    for (const node of nodes) records += tableOf(node)?.rows ?? 0;
    return Math.max(2, Math.ceil(records / RECORDS_PER_WORKER));
  }

  /** An analyzed stage is not split, because its counts for each step come from the tasks themselves. */
  #splitting(isLarge: boolean): Task['splitting'] {
    if (this.trace || this.maySkip || this.served.isPositional || !maySplit(this.nodes)) return undefined;
    return isLarge && !hasOpaqueSteps(this.nodes) ? 'from the second batch' : 'from the first record';
  }

  /** From now on, no reduction of this stage is taken to commute. */
  distrustReductions(): void {
    for (const { operator } of this.nodes) {
      const step = operator.kind === 'step' ? operator.step : undefined;
      if (step && 'reduction' in step && step.reduction.commutes) step.reduction.commutes.numbers = 0;
    }
  }
}

/** The names of the required fields, such as `user.country`. Undefined if all are required. */
export function fieldPathsOf(demand: Demand, type?: Type): string[] | undefined {
  if (!isPrunable(demand)) return undefined;
  return [...demand.fields].flatMap(([name, part]) => {
    // After `{ ...left, ...right }`, each field is asked of both sides.
    if (type?.kind === 'struct' && !type.fields.has(name)) return [];
    const inner = fieldPathsOf(part) ?? [];
    return inner.length > 0 ? inner.map((path) => `${name}.${path}`) : [name];
  });
}
