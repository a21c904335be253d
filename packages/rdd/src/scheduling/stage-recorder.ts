import type { Attempt, Stage, StageListener, TaskOutput } from '@threadfold/engine';
import type { StageMetrics } from './metrics.ts';

/** Hears from the backend how a stage's tasks fare, and adds it up. */
export class StageRecorder implements StageListener {
  readonly metrics: StageMetrics;
  readonly #start = performance.now();

  constructor(
    stage: Stage,
    private readonly shuffles: boolean,
    private readonly onOutput: (partition: number, output: TaskOutput) => void,
  ) {
    const { id, name } = stage;
    this.metrics = {
      id,
      name,
      tasks: 0,
      failedAttempts: 0,
      durationMs: 0,
      recordsRead: 0,
      shuffleRecords: 0,
      shuffleBytes: 0,
      spillBytes: 0,
    };
  }

  onStart(): void {}

  onProgress(): void {}

  onFailure(): void {
    this.metrics.failedAttempts++;
  }

  onSuccess({ partition }: Attempt, output: TaskOutput): void {
    const { metrics } = this;
    metrics.tasks++;
    metrics.recordsRead += output.metrics.recordsRead;
    metrics.spillBytes += output.metrics.spillBytes;
    if (this.shuffles) {
      metrics.shuffleRecords += output.metrics.recordsWritten;
      metrics.shuffleBytes += output.metrics.bytesWritten;
    }
    this.onOutput(partition, output);
  }

  end(): void {
    this.metrics.durationMs = performance.now() - this.#start;
  }
}
