import {
  type Attempt,
  errorFromFailure,
  type Stage,
  type StageListener,
  type Task,
  type TaskFailure,
} from '@threadfold/engine';
import { MOST_LOSSES } from './block-store.ts';
import type { SharedBuilds } from './shared-builds.ts';

/** A stage that is still running after this time was not as small as its `usefulWorkers` claimed. */
const SMALL_STAGE_MS = 100;

export interface QueuedTask {
  task: Task;
  attempt: number;
  /** Attempts that failed through no fault of the task, and so do not count. */
  losses: number;
}

/** The state of one stage while its tasks run: what waits, what runs, and how it will end. */
export class StageRun {
  readonly waiting: QueuedTask[];
  running = 0;
  /** When it was submitted, or the last of its tasks ended. */
  waitingSince = performance.now();
  /** Set once the stage has failed or was cancelled. */
  failure: { error: unknown } | undefined;
  #inputLost = false;
  readonly #submitted = performance.now();

  constructor(
    readonly stage: Stage,
    readonly listener: StageListener,
    readonly builds: SharedBuilds,
    private readonly maxAttempts: number,
    readonly settle: () => void,
  ) {
    this.waiting = stage.tasks.map((task) => ({ task, attempt: 0, losses: 0 }));
  }

  /** How many of the waiting tasks may start now. */
  get startable(): number {
    const { usefulWorkers } = this.stage;
    if (usefulWorkers === undefined || performance.now() - this.#submitted > SMALL_STAGE_MS) return this.waiting.length;
    return Math.min(this.waiting.length, Math.max(0, usefulWorkers - this.running));
  }

  get finished(): boolean {
    return this.running === 0 && this.waiting.length === 0;
  }

  fail(error: unknown): void {
    this.failure ??= { error };
    this.waiting.length = 0;
  }

  /** Lets running tasks finish and starts no more, so that the caller can compute the missing input. */
  onInputLost(): void {
    this.#inputLost = true;
    this.waiting.length = 0;
  }

  onTaskFailed(queued: QueuedTask, attempt: Attempt, failure: TaskFailure, hopeless: boolean): void {
    if (this.failure) return;
    this.listener.onFailure(attempt, failure);
    const next = {
      task: queued.task,
      attempt: queued.attempt + 1,
      losses: queued.losses + Number(failure.kind === 'lost'),
    };
    if (hopeless || next.attempt - next.losses >= this.maxAttempts || next.losses >= MOST_LOSSES) {
      this.fail(
        errorFromFailure(failure, { stage: this.stage.name, partition: attempt.partition, attempts: next.attempt }),
      );
    } else if (!this.#inputLost) this.waiting.unshift(next);
  }
}
