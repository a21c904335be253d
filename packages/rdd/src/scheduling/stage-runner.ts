import { warnOnce } from '@threadfold/closure';
import { recordsOf } from '@threadfold/codec';
import { stageRejects } from '@threadfold/connectors';
import { MOST_EXAMPLES, type TaskOutput, tooManySkipped } from '@threadfold/engine';
import type { Resource } from '../lineage/resources.ts';
import type { StagePlan } from '../physical/stage-plan.ts';
import type { Job, StageRequest } from './job.ts';
import { type JobMetrics, jobMetrics, type StageMetrics } from './metrics.ts';
import { warnIfAllSkipped } from './notices.ts';
import { newStageId, StageRecorder } from './stage-recorder.ts';

type SideCounts = Pick<TaskOutput, 'accumulated' | 'skipped' | 'notices' | 'rejects'>;

/** Runs a job's planned stages on the backend, and collects their metrics, accumulator updates and skipped records. */
export class StageRunner {
  readonly #stages: StageMetrics[] = [];
  readonly #skipped: JobMetrics['skipped'] = { count: 0, examples: [] };
  readonly #aboveHeader: JobMetrics['aboveHeader'] = { count: 0, examples: [] };
  readonly #start = performance.now();
  /** The rules that have applied since the last stage started. */
  readonly #rules = new Set<string>();

  constructor(private readonly job: Job) {}

  get metrics(): JobMetrics {
    return jobMetrics(performance.now() - this.#start, this.#stages, {
      skipped: this.#skipped,
      aboveHeader: this.#aboveHeader,
      ...(this.job.resumedPartitions !== undefined && { resumedPartitions: this.job.resumedPartitions }),
    });
  }

  countSkipped(skipped: JobMetrics['skipped']): void {
    addTo(this.#skipped, skipped);
    this.#checkSkipped();
  }

  noteRule(name: string): void {
    this.#rules.add(name);
  }

  #takeRules(): { rules?: string[] } {
    const rules = [...this.#rules];
    this.#rules.clear();
    return rules.length > 0 ? { rules } : {};
  }

  /** Returns false if the stage's output is of no use, because a reduction turned out to need its values in the usual order. */
  async run(plan: StagePlan, request: StageRequest): Promise<boolean> {
    const { badRecordsPath } = this.job.runtime.settings;
    const rejects =
      badRecordsPath && plan.maySkip && !request.preview && !request.isAuxiliary
        ? stageRejects(badRecordsPath)
        : undefined;
    try {
      return await this.#runTasks(plan, request, rejects);
    } finally {
      rejects?.close();
    }
  }

  async #runTasks(plan: StagePlan, request: StageRequest, rejects?: ReturnType<typeof stageRejects>): Promise<boolean> {
    const stage = plan.toStage(newStageId(), this.job, request.origin, request.sink(), rejects?.destination);
    this.job.runtime.workerValues.noteUse(plan.resources.values());
    const sideCounts: SideCounts[] = [];
    const description = { ...plan.description, preview: request.preview ?? false, ...this.#takeRules() };
    const analysis = plan.trace && this.job.analysis?.addStage(stage, plan.trace.stage, request);
    let needsOrder = false;
    const recorder = new StageRecorder(stage, description, this.job.runtime.settings.emit, (partition, output) => {
      const { accumulated, skipped, notices } = output;
      const isSavedAtOnce = request.isLasting && !output.notes.needsOrder;
      if (isSavedAtOnce && output.rejects) rejects?.publish(output.rejects);
      sideCounts[partition] = { accumulated, skipped, notices, rejects: isSavedAtOnce ? undefined : output.rejects };
      analysis?.addTask(output);
      this.job.notices.add(output.notices);
      needsOrder ||= output.notes.needsOrder;
      for (const file of output.loadedFiles) this.job.loadedFiles.add(file);
      this.job.runtime.warnOf(output.findings);
      for (const warning of output.warnings) warnOnce(warning);
      this.job.runtime.workerValues.noteHolder(output.holdings?.worker);
      // One task's count is enough to stop the stage early. The sum is checked when the stage has ended.
      if (!request.preview && !request.isAuxiliary) this.#checkSkipped(skipped);
      request.onOutput(partition, output);
    });
    this.#stages.push(recorder.metrics);
    try {
      await this.job.runtime.backend.runStage(stage, recorder, this.job.signal);
    } catch (error) {
      analysis?.fail(error);
      throw error;
    } finally {
      recorder.end(analysis?.end());
      const counted = sideCounts.filter((_, partition) => !needsOrder && request.counts(partition));
      this.#absorb(counted, plan.resources);
      for (const { rejects: file } of counted) if (file) rejects?.publish(file);
    }
    this.#checkSkipped();
    if (!request.preview)
      warnIfAllSkipped(
        Object.values(sideCounts).map(({ skipped }) => skipped),
        recorder.metrics.recordsRead,
      );
    return !needsOrder;
  }

  #checkSkipped({ count, examples } = this.#skipped): void {
    const { maxBadRecords } = this.job.runtime.settings;
    if (count > maxBadRecords) throw tooManySkipped(maxBadRecords, examples);
  }

  /** Merges in partition order, so that an accumulator's merge need not be commutative. */
  #absorb(sideCounts: SideCounts[], resources: Map<string, Resource>): void {
    for (const { accumulated, skipped, notices } of Object.values(sideCounts)) {
      for (const [id, block] of accumulated)
        resources.get(id)?.absorb?.(recordsOf(this.job.runtime.codec.decode(block))[0]);
      addTo(this.#skipped, skipped);
      addTo(this.#aboveHeader, notices.aboveHeader);
    }
  }
}

function addTo<Example>(total: { count: number; examples: Example[] }, { count, examples }: typeof total): void {
  total.count += count;
  total.examples.push(...examples.slice(0, MOST_EXAMPLES - total.examples.length));
}
