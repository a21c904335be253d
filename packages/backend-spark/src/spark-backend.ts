import type { Backend, MicroBatch, MicroBatchOutcome, Stage, StageListener } from '@threadfold/engine';
import type { Application } from './application.ts';
import type { SparkSettings } from './settings.ts';

let loaded: Promise<typeof import('./application.ts')> | undefined;

/** Runs stages on Spark. The first one starts the application, and loads the code that jobs on threads never need. */
export class SparkBackend implements Backend {
  readonly parallelism: number;
  #application: Application | undefined;

  constructor(private readonly settings: SparkSettings) {
    this.parallelism = settings.workers;
  }

  async runStage(stage: Stage, listener: StageListener, signal: AbortSignal): Promise<void> {
    await (await this.#started(signal)).runStage(stage, listener, signal);
  }

  async runMicroBatch(microBatch: MicroBatch, signal: AbortSignal): Promise<MicroBatchOutcome> {
    // If the application has ended, so have the processes that the last micro-batch is to end.
    if (microBatch.isLast && !this.#application?.alive) return { kind: 'done', outputs: [], hadRetries: false };
    return (await this.#started(signal)).runMicroBatch(microBatch, signal);
  }

  async #started(signal: AbortSignal): Promise<Application> {
    loaded ??= import('./application.ts');
    const { Application } = await loaded;
    signal.throwIfAborted();
    if (!this.#application?.alive) this.#application = new Application(this.settings);
    return this.#application;
  }

  has(dataset: number, writer: number): boolean {
    return this.#application?.ledger.has(dataset, writer) ?? false;
  }

  dropDataset(dataset: number): void {
    this.#application?.ledger.drop(dataset);
  }

  dropShared(id: string): void {
    this.#application?.dropShared(id);
  }

  async stop(): Promise<void> {
    await this.#application?.stop();
  }
}
