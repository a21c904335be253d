import { deserialize } from 'node:v8';
import { ThreadfoldError } from '@threadfold/codec';
import type { MicroBatchOutcome } from '@threadfold/engine';
import { explainFailure, firstLine } from './failures.ts';
import type { Message } from './frames.ts';
import { type MicroBatchRequest, type StageMessage, taskAt } from './protocol.ts';
import type { StageRequest } from './request.ts';

/** Collects the bridge's messages about one micro-batch into its outcome. */
export class MicroBatchRun {
  readonly outcome: Promise<MicroBatchOutcome>;
  /** For each subtask, the executor on which its latest task succeeded. */
  readonly executors: string[];
  readonly #outputs: Uint8Array[][];
  #hadRetries = false;
  #settle = (_outcome: MicroBatchOutcome) => {};

  constructor(readonly request: StageRequest<MicroBatchRequest>) {
    this.executors = [...request.header.executors];
    this.#outputs = request.header.widths.map(() => []);
    this.outcome = new Promise((resolve) => (this.#settle = resolve));
  }

  end(error: unknown): void {
    this.#settle({ kind: 'lost', error: error as Error });
  }

  handle({ header, parts }: Message<StageMessage>): void {
    const { name, widths } = this.request.header;
    if ('attempt' in header) this.#hadRetries ||= header.attempt > 0;
    if (header.type === 'success') {
      // If an executor is lost before the next stage starts, Spark runs its tasks again, and that stage reads the later attempt.
      const [stage, subtask] = taskAt(header.partition, widths);
      this.#outputs[stage][subtask] = parts[0];
      this.executors[subtask] = header.executor;
    } else if (header.type === 'done')
      this.#settle({ kind: 'done', outputs: this.#outputs, hadRetries: this.#hadRetries });
    else if (header.type === 'failure' && header.ends) {
      const failure = explainFailure(header, parts[0] && deserialize(parts[0]), this.request.packages);
      this.#settle({ kind: 'failed', failure, subtask: taskAt(header.partition, widths)[1] });
    } else if (header.type === 'lost' || header.type === 'aborted') {
      const reason = header.type === 'lost' ? 'An executor was lost with its shuffled data.' : firstLine(header.reason);
      this.end(new ThreadfoldError('SPARK_JOB_FAILED', `Spark gave up a batch of ${name}: ${reason}`));
    }
  }
}
