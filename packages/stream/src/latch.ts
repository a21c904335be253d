/** Lets the parts of a running stream wait for conditions, until the first failure ends all waiting. */
export class Latch {
  failure: { error: unknown } | undefined;
  #waiters: (() => void)[] = [];

  readonly wake = (): void => {
    for (const waiter of this.#waiters.splice(0)) waiter();
  };

  readonly fail = (error: unknown): void => {
    this.failure ??= { error };
    this.wake();
  };

  /** Waits for the condition, whatever fails meanwhile. */
  async reach(condition: () => unknown): Promise<void> {
    while (!condition()) await new Promise<void>((resolve) => this.#waiters.push(resolve));
  }

  async until(condition: () => unknown): Promise<void> {
    await this.reach(() => this.failure || condition());
    if (this.failure) throw this.failure.error;
  }
}

/** Waits for the promise, but no longer than `ms` once the signal has aborted. */
export async function withGrace(promise: Promise<unknown>, signal: AbortSignal, ms: number): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  let start = () => {};
  const expired = new Promise((resolve) => {
    start = () => (timer = setTimeout(resolve, ms));
  });
  if (signal.aborted) start();
  else signal.addEventListener('abort', start);
  try {
    await Promise.race([promise, expired]);
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', start);
  }
}
