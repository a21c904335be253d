import type { MessagePort } from 'node:worker_threads';
import { divideBudget, type TaskFailure } from '@threadfold/engine';
import type { Piscina } from 'piscina';
import { crashFrom, singleThreadPool } from './pool.ts';

const ADVICE = {
  outOfMemory:
    "If it is state that grows, pass { state: 'disk' }, give it a ttl, or use reduce or aggregate rather than process",
  exited: 'The state of its keys went with it',
};
/** A thread whose stream has ended waits this long for another, which then needs no start and no warming up. */
const SPARE_MS = 5000;

interface PortThread {
  /** Resolves if the thread dies, or is terminated. */
  crashed: Promise<TaskFailure>;
  /** `isSound` says that its task is ending by itself, and has left nothing running. */
  terminate(isSound: boolean): Promise<void>;
}

/**
 * Threads that each have one task at a time: the default export of `entry`, called with a port. A stream's state
 * lives in such threads, apart from those of batch jobs, and its messages skip the pool's bookkeeping.
 */
export class PortThreads {
  readonly #spares = new Map<Piscina, NodeJS.Timeout>();
  readonly #heapMb: number;

  /** `unused` gives away a thread that was started for batch jobs, and has had none. */
  constructor(
    private readonly entry: string,
    budget: { memory: number; workers: number },
    private readonly unused: () => Piscina | undefined,
  ) {
    this.#heapMb = divideBudget(budget.memory, budget.workers).workerHeapMb;
  }

  start(port: MessagePort): PortThread {
    const [spare] = this.#spares.keys();
    const pool = spare ?? this.unused() ?? singleThreadPool(this.entry, this.#heapMb);
    clearTimeout(this.#spares.get(pool));
    this.#spares.delete(pool);
    const ended = new Promise((resolve) => {
      pool.removeAllListeners('error').on('error', resolve);
      pool.run({ entry: this.entry, port }, { transferList: [port] as never }).then(resolve, resolve);
    });
    const terminate = async (isSound: boolean) => {
      if (!isSound || (await ended) !== undefined) return pool.destroy();
      this.#spares.set(pool, setTimeout(() => this.#retire(pool), SPARE_MS).unref());
      pool.on('error', () => this.#retire(pool));
    };
    return { crashed: ended.then((error) => crashFrom(error, this.#heapMb, ADVICE)), terminate };
  }

  async stop(): Promise<void> {
    await Promise.all([...this.#spares.keys()].map((pool) => this.#retire(pool)));
  }

  #retire(pool: Piscina): Promise<void> | undefined {
    clearTimeout(this.#spares.get(pool));
    return this.#spares.delete(pool) ? pool.destroy() : undefined;
  }
}
