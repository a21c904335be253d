import { deserialize } from 'node:v8';
import { ThreadfoldError } from '@threadfold/codec';
import { type Attempt, errorFromFailure, type Stage, type StageListener } from '@threadfold/engine';
import { explainFailure, firstLine } from './failures.ts';
import type { Message } from './frames.ts';
import type { FailureMessage, SparkAttempt, StageMessage } from './protocol.ts';
import type { StageRequest } from './request.ts';

/** Turns the bridge's news of one stage, which may come twice or out of order, into one orderly account. */
export class StageRun {
  readonly ended: Promise<void>;
  /** Set once the stage has failed or was cancelled. */
  failure: { error: unknown } | undefined;
  readonly #started = new Set<string>();
  readonly #failed = new Set<string>();
  readonly #succeeded = new Set<number>();
  #isDone = false;
  #settle = () => {};

  constructor(
    private readonly stage: Stage,
    readonly request: StageRequest,
    private readonly listener: StageListener,
    private readonly cancel: () => void,
  ) {
    this.ended = new Promise((resolve) => (this.#settle = resolve));
  }

  get dataset(): number | undefined {
    const { sink } = this.stage.tasks[0];
    return sink.kind === 'store' ? sink.dataset : undefined;
  }

  get isShuffle(): boolean {
    return this.request.header.keep === 'shuffle';
  }

  /** A retry that finds its partition cached reports nothing. The stage then counts as not run, and is run again. */
  get isComplete(): boolean {
    return this.#isDone && !this.failure && this.#succeeded.size === this.stage.tasks.length;
  }

  fail(error: unknown): void {
    if (!this.failure) this.cancel();
    this.failure ??= { error };
  }

  end(error: unknown): void {
    this.failure ??= { error };
    this.#settle();
  }

  handle({ header, parts }: Message<StageMessage>): void {
    try {
      if (!this.failure) this.#report(header, parts);
    } catch (error) {
      this.fail(error);
    }
    if ('ends' in header) this.#settle();
  }

  #report(header: StageMessage, parts: Uint8Array[]): void {
    switch (header.type) {
      case 'start':
        if (!this.#succeeded.has(header.partition)) this.#start(header);
        break;
      case 'success':
        if (this.#succeeded.has(header.partition)) break;
        this.#succeeded.add(header.partition);
        this.listener.onSuccess(this.#start(header), deserialize(parts[0]));
        break;
      case 'failure':
        this.#onFailure(header, parts[0]);
        break;
      case 'done':
        this.#isDone = true;
        break;
      case 'aborted':
        throw new ThreadfoldError('SPARK_JOB_FAILED', `Spark gave up ${this.stage.name}: ${firstLine(header.reason)}`);
    }
  }

  #onFailure(header: FailureMessage & { ends?: true }, part: Uint8Array | undefined): void {
    const { name = this.stage.name, partition, attempt, ends } = header;
    const failure = explainFailure(header, part && deserialize(part), this.request.packages);
    if (name === this.stage.name && !this.#failed.has(keyOf(header))) {
      this.#failed.add(keyOf(header));
      this.listener.onFailure(this.#start(header), failure);
    }
    if (ends) throw errorFromFailure(failure, { stage: name, partition, attempts: attempt + 1 });
  }

  #start(header: SparkAttempt): Attempt {
    const attempt = { partition: header.partition, attempt: header.attempt, worker: `executor ${header.executor}` };
    if (!this.#started.has(keyOf(header))) this.listener.onStart(attempt);
    this.#started.add(keyOf(header));
    return attempt;
  }
}

function keyOf({ partition, attempt, executor }: SparkAttempt): string {
  return `${partition} ${attempt} ${executor}`;
}
