import { setMaxListeners } from 'node:events';
import { packageSettings } from '@threadfold/closure';
import { WHOLE } from '@threadfold/codec';
import { type Origin, type Sink, SPECULATION_FAILED, TaskError, type TaskOutput } from '@threadfold/engine';
import {
  checkedForPairs,
  EVERYTHING,
  nodesOfStage,
  type PlanNode,
  prefiltered,
  type Requirement,
} from '@threadfold/plan';
import { JobAnalysis } from '../explain/analysis.ts';
import type { Dataset } from '../lineage/dataset.ts';
import { lineageOf, Node, type PreparedSteps } from '../lineage/node.ts';
import type { Preparation } from '../lineage/preparation.ts';
import type { Resource } from '../lineage/resources.ts';
import { tableOf } from '../lineage/table.ts';
import { warnOfMistakes } from '../physical/lambda-warnings.ts';
import { type PlanOptions, planStage } from '../physical/planner.ts';
import { isBarrier } from '../physical/rewriter.ts';
import type { StagePlan } from '../physical/stage-plan.ts';
import type { JobMetrics } from './metrics.ts';
import { NoticeBoard } from './notices.ts';
import type { Runtime } from './runtime.ts';
import { StageRunner } from './stage-runner.ts';

/** A stage whose output goes to the driver. */
export interface ResultRequest {
  node: PlanNode;
  partitions: number[];
  sink: Sink;
  origin: Origin;
  /** A look ahead at records that the job will compute again, so accumulators and skipped records do not count. */
  preview?: boolean;
  /** What the driver can tell of the records. By default, all. */
  required?: Requirement;
  /** Set to apply no rules. */
  asWritten?: boolean;
  /** Set for a stage that the planner runs for itself. Like a preview, it counts neither accumulators nor skipped records. */
  isAuxiliary?: boolean;
  /** Set if a task's output outlasts a crash, so that its skipped records cannot wait for the end of the stage. */
  isLasting?: boolean;
  /** May be called again for a partition, whose earlier output then does not count. */
  onOutput(partition: number, output: TaskOutput): void;
}

export interface StageRequest extends Omit<ResultRequest, 'partitions' | 'sink'> {
  writing?: Dataset;
  resources?: Resource[];
  sink(): Sink;
  /** The partitions still to compute. */
  remaining(): number[];
  /** Forgets those that have been computed. */
  restart(): void;
  /** Whether this is the first time that the partition's side counts are seen. */
  counts(partition: number): boolean;
}

/** Tells the planner of a stage that a rewritten input of that stage has failed, and will not be offered again. */
class VariantAbandoned {}

/** One action: runs the stages that its result needs, parents first, and again whatever turns out to be lost. */
export class Job {
  /** The shuffles and caches that it reads or writes, which must stay until it ends. */
  readonly datasets = new Set<number>();
  readonly packageSettings = packageSettings();
  readonly notices = new NoticeBoard();
  /** The modules that its functions have loaded on the workers. */
  readonly loadedFiles = new Set<string>();
  /** Set for a save that may be resumed. */
  resumedPartitions: number | undefined;
  /** Set if the job measures each step, for `explain`. */
  analysis: JobAnalysis | undefined;
  readonly #written = new Set<Dataset>();
  readonly #controller = new AbortController();
  readonly #runner = new StageRunner(this);

  constructor(
    readonly id: number,
    readonly runtime: Runtime,
  ) {
    setMaxListeners(0, this.signal);
    if (runtime.settings.analyzes) this.analysis = new JobAnalysis(runtime.settings.optimize);
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  cancel(reason: unknown): void {
    this.#controller.abort(reason);
  }

  get metrics(): JobMetrics {
    return this.#runner.metrics;
  }

  countSkipped(skipped: JobMetrics['skipped']): void {
    this.#runner.countSkipped(skipped);
  }

  /** Drops the shuffles and caches that the job wrote, so that the next one computes and counts their records again. */
  discardOutputs(): void {
    for (const { id, node, counted } of this.#written) {
      // The blocks of a local checkpoint are all that is left of its records.
      if (lineageOf(node).checkpoint?.local && lineageOf(node).checkpoint?.preparation.done) continue;
      this.runtime.drop(id);
      counted.clear();
    }
  }

  async run(request: ResultRequest): Promise<void> {
    // A look ahead needs few fields, but the shuffles that it starts are for the job that follows.
    const [ahead] = request.preview && !request.asWritten ? request.node.inputs : [];
    if (ahead) await this.storeInputs(ahead, request.partitions);
    let remaining = new Set(request.partitions);
    const uncounted = new Set(request.preview || request.isAuxiliary ? [] : remaining);
    return this.#complete({
      ...request,
      sink: () => request.sink,
      remaining: () => [...remaining],
      restart() {
        remaining = new Set(request.partitions);
      },
      counts: (partition) => uncounted.delete(partition),
      onOutput(partition, output) {
        remaining.delete(partition);
        request.onOutput(partition, output);
      },
    });
  }

  /** Runs the stages that these partitions read, but not their own. It gives the datasets that they read. */
  async storeInputs(node: PlanNode, partitions: number[], required = EVERYTHING): Promise<Dataset[]> {
    return [...(await this.#plan(node, () => partitions, { required })).inputs.keys()];
  }

  /** Makes sure that the blocks of these writers exist, and will do for this reader. */
  async store(dataset: Dataset, writers: number[], reader = EVERYTHING): Promise<void> {
    const { node, purpose, counted } = dataset;
    const use = dataset.useFor(reader);
    const remaining = () => writers.filter((writer) => !this.runtime.backend.has(dataset.id, writer));
    const hold = () => {
      this.datasets.add(dataset.id);
      this.runtime.touch(dataset);
    };
    if (dataset.serves(use)) hold();
    if (dataset.serves(use) && remaining().length === 0) return;

    const partitioning = purpose.kind === 'shuffle' ? purpose.partitioning : undefined;
    await partitioning?.preparation?.run(this);
    await dataset.turns.take(this.signal, () => {
      const contents = dataset.prepareFor(use);
      hold();
      this.#written.add(dataset);
      const { filter } = dataset;
      return this.#complete({
        node: filter ? prefiltered(checkedForPairs(node, purpose), [filter]) : node,
        origin: purpose.origin,
        writing: dataset,
        required: contents.use,
        sink: () => ({
          ...dataset.sink,
          isChecksummed: this.resumedPartitions !== undefined && purpose.kind === 'shuffle',
        }),
        resources: partitioning?.resources,
        remaining,
        restart() {
          dataset.renew(contents.use);
          hold();
        },
        counts: (partition) => !counted.has(partition) && Boolean(counted.add(partition)),
        onOutput: (partition, output) => dataset.note(partition, output),
      }).catch((error) => {
        throw dataset.repeatsWork ? withRecomputationAdvice(error) : error;
      });
    });
  }

  async #complete(request: StageRequest): Promise<void> {
    const { writing } = request;
    const ownLayout: StagePlan['layout'] = new Map();
    let followsFailedSpeculation = false;
    // A backend returns with partitions undone when their input was lost; planning again finds what is missing.
    while (request.remaining().length > 0) {
      try {
        await this.#attempt(request, writing?.contents?.layout ?? ownLayout, followsFailedSpeculation);
      } catch (error) {
        if (!(error instanceof TaskError && error.code === SPECULATION_FAILED)) throw error;
        if (writing?.abandon) {
          writing.abandon();
          throw new VariantAbandoned();
        }
        // The failing rewrite was made for a stage further up, which has to do without it.
        if (followsFailedSpeculation) throw error;
        followsFailedSpeculation = true;
      }
    }
  }

  /** Plans the remaining partitions and runs them. `layout` has the choices under which the finished ones were computed. */
  async #attempt(request: StageRequest, layout: StagePlan['layout'], followsFailedSpeculation: boolean): Promise<void> {
    const { node, writing, remaining, required, asWritten } = request;
    const restart = () => {
      layout.clear();
      request.restart();
    };
    const plan = await this.#plan(node, remaining, { writing, required, asWritten, followsFailedSpeculation });
    if ([...plan.layout].some(([subject, choice]) => layout.get(subject) === !choice)) return restart();
    for (const [subject, choice] of plan.layout) layout.set(subject, choice);
    for (const resource of request.resources ?? []) plan.use(resource);
    if (writing?.contents) {
      writing.contents.isPruned ||= plan.isPruned && plan.served.demand !== WHOLE;
      writing.contents.isRegrouped ||= plan.isRegrouped && plan.served.observes !== 'order';
      writing.contents.isRepeatable &&= plan.isRepeatable;
      writing.contents.isReordered ||= plan.isRegrouped;
    }
    const running = this.#runner.run(plan, request);
    // The check fails only if the job is cancelled, which the stage reports once its tasks have stopped.
    const checking = warnOfMistakes(this, node).catch((error) => this.signal.aborted || this.cancel(error));
    if (await running.finally(() => checking)) return;
    plan.distrustReductions();
    restart();
  }

  /** Plans a stage, and stores all that it reads. */
  async #plan(node: PlanNode, partitions: () => number[], options: PlanOptions): Promise<StagePlan> {
    for (;;) {
      const plan = await planStage(this, node, partitions(), options);
      const inputs = [...plan.inputs];
      try {
        await this.allSettled(
          inputs.map(([dataset, { writers, required }]) => this.store(dataset, [...writers], required)),
        );
      } catch (error) {
        if (error instanceof VariantAbandoned) continue;
        throw error;
      }
      if (inputs.some(([dataset, { id }]) => dataset.id !== id)) continue;
      plan.isPruned ||= inputs.some(([{ contents }]) => contents?.isPruned);
      plan.isRegrouped ||= inputs.some(([{ contents }]) => contents?.isRegrouped);
      return plan;
    }
  }

  /** Does what must be done before a stage that ends in this node can be planned. */
  async prepare(root: PlanNode): Promise<void> {
    for (let next = nextPreparation(root); next; next = nextPreparation(root)) await next.run(this);
    this.signal.throwIfAborted();
  }

  /** Waits for work that runs side by side. The first failure cancels the rest, and is thrown once they have all stopped. */
  async allSettled<T>(works: Promise<T>[]): Promise<T[]> {
    let abandoned: VariantAbandoned | undefined;
    const onFailure = (error: unknown) => {
      // The other stages are still needed, and may have effects that must not be repeated.
      if (error instanceof VariantAbandoned) abandoned = error;
      else this.cancel(error);
    };
    const results = await Promise.all(works.map((work) => work.catch(onFailure)));
    this.signal.throwIfAborted();
    if (abandoned) throw abandoned;
    return results as T[];
  }

  noteRule(name: string): void {
    this.#runner.noteRule(name);
  }
}

/** The first preparation still to be done before a stage that ends in this node can be planned. */
function nextPreparation(root: PlanNode): Preparation | undefined {
  const computed = nodesOfStage(root, isBarrier);
  // A checkpoint comes first, because it cuts off what lies below it.
  for (const node of [root, ...computed.flatMap(({ inputs }) => inputs)])
    if (node instanceof Node && node.checkpoint?.preparation.done === false) return node.checkpoint.preparation;
  return computed
    .map((node) => tableOf(node)?.preparation ?? (node.operator as PreparedSteps).preparation)
    .find((preparation) => preparation?.done === false);
}

function withRecomputationAdvice(error: unknown): unknown {
  if (error instanceof TaskError && error.code === 'FILE_NOT_FOUND')
    error.message += `\n  An earlier action read this input, but kept only the fields and rows that it needed, so it had to be read again. Call cache() on the RDD before the first action if its input may be moved or removed.`;
  return error;
}
