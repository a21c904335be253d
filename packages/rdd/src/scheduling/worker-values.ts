import { type Backend, disposeOnWorkers } from '@threadfold/engine';
import type { Resource } from '../lineage/resources.ts';
import { newStageId } from './stage-recorder.ts';

/** Keeps track of whether a context's workers may hold `perWorker` values that have a `dispose`. */
export class WorkerValues {
  readonly #holders = new Set<string>();
  #areUsed = false;

  constructor(private readonly backend: Backend) {}

  noteUse(resources: Iterable<Resource>): void {
    if (this.#areUsed || ![...resources].some(({ captured }) => captured?.disposables.length)) return;
    this.#areUsed = true;
    process.once('beforeExit', this.#atExit);
  }

  noteHolder(worker: string | undefined): void {
    if (worker) this.#holders.add(worker);
  }

  /** Throws the first error of any `dispose`, once all have run. */
  async dispose(): Promise<void> {
    if (!this.#areUsed) return;
    this.#areUsed = false;
    process.off('beforeExit', this.#atExit);
    const [error] = await disposeOnWorkers(this.backend, this.#holders, newStageId);
    if (error) throw error;
  }

  /** A program need not stop its context. */
  readonly #atExit = () => void this.dispose();
}
