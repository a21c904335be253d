import type { Job } from '../scheduling/job.ts';

/** Lets jobs that need the same work take turns, so that the later finds it done, or does it if the earlier failed. */
export class Turns {
  #current: Promise<unknown> | undefined;

  async take(signal: AbortSignal, work: () => Promise<void>): Promise<void> {
    while (this.#current) await settledOrAborted(this.#current, signal);
    const running = work();
    this.#current = running;
    try {
      await running;
    } finally {
      this.#current = undefined;
    }
  }
}

function settledOrAborted(promise: Promise<unknown>, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const abort = () => reject(signal.reason);
    const settle = () => {
      signal.removeEventListener('abort', abort);
      resolve();
    };
    signal.addEventListener('abort', abort, { once: true });
    promise.then(settle, settle);
  });
}

/** Work that the first job to need it does for all: sampling for a sort, counting for an index, a checkpoint. */
export class Preparation {
  readonly #turns = new Turns();
  #work: ((job: Job) => Promise<void>) | undefined;

  constructor(work: (job: Job) => Promise<void>) {
    this.#work = work;
  }

  get done(): boolean {
    return this.#work === undefined;
  }

  run(job: Job): Promise<void> {
    return this.#turns.take(job.signal, async () => {
      await this.#work?.(job);
      // The work holds the lineage that it read, which a checkpoint is meant to let go.
      this.#work = undefined;
    });
  }
}
