/** Writes that may be waiting before the stream pauses. */
const MOST_PENDING = 2;
/** A sink gets no writes between its `prepare` and `commit`. So that the stream goes on while a checkpoint is stored, more may wait. */
const MOST_PENDING_DURING_COMMIT = 32;

/** Calls the sink and `onLate` one at a time, in order. */
export class SinkQueue {
  isCommitting = false;
  #pending = 0;
  isStopped = false;
  #last: Promise<void> = Promise.resolve();

  constructor(
    private readonly changed: () => void,
    private readonly failed: (error: unknown) => void,
  ) {}

  get isFull(): boolean {
    return this.#pending >= (this.isCommitting ? MOST_PENDING_DURING_COMMIT : MOST_PENDING);
  }

  /** Resolves when the call is over or has been skipped. */
  add(call: () => unknown): Promise<void> {
    this.#pending++;
    this.#last = this.#last.then(async () => {
      try {
        if (!this.isStopped) await call();
      } catch (error) {
        this.isStopped = true;
        this.failed(error);
      }
      this.#pending--;
      this.changed();
    });
    return this.#last;
  }

  /** Skips the calls that have not begun. Resolves when the current one is over. */
  stop(): Promise<void> {
    this.isStopped = true;
    return this.#last;
  }
}
