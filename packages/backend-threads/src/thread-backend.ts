import { availableParallelism } from 'node:os';
import { ThreadfoldError } from '@threadfold/codec';
import {
  type Attempt,
  type Backend,
  divideBudget,
  type Stage,
  type StageListener,
  TimeLines,
} from '@threadfold/engine';
import type { Piscina } from 'piscina';
import { Arena } from './arena.ts';
import { BlockStore, type Lease } from './block-store.ts';
import type { TaskReply } from './protocol.ts';
import { type QueuedTask, StageRun } from './stage-run.ts';
import { TempFolder } from './temp-folder.ts';
import { type ThreadSettings, WorkerThread } from './worker-thread.ts';

export interface ThreadBackendOptions {
  workers: number;
  memory: number;
  tmpDir: string;
  maxTaskAttempts: number;
  /** The path of the module whose default export is `handleTask`. */
  workerEntry: string;
}

/** So many threads start at once, while the job is still being described. */
const EAGER_THREADS = 4;
/** Each thread costs memory, so their number doubles only after tasks have waited this long, and will wait as long again. */
const GROWTH_MS = 100;
/** While all cores are this busy, more threads gain nothing, so tasks must wait ten times as long. */
const SATURATION = 0.7;
/** A cancelled task gets this long to end by itself, which is cheaper than starting a new thread. */
const GRACE_MS = 50;
/** How far down the queue a worker looks for a task whose cached input it wrote. */
const LOCALITY_WINDOW = 16;

interface Slot {
  index: number;
  thread?: WorkerThread;
  busy?: { id: number; run: StageRun; attempt: Attempt };
}

/** Runs stages on worker threads of this process. */
export class ThreadBackend implements Backend {
  readonly parallelism: number;
  readonly folder: TempFolder;
  readonly #arena: Arena;
  readonly #store: BlockStore;
  readonly #settings: ThreadSettings;
  readonly #slots: Slot[];
  /** In the order in which they were last served. */
  readonly #runs = new Set<StageRun>();
  readonly #timeLines = new TimeLines();
  readonly #swept: Promise<void>;
  #nextRequestId = 1;
  /** How many of the slots are in use. */
  #width = EAGER_THREADS;
  #growth: NodeJS.Timeout | undefined;

  constructor(private readonly options: ThreadBackendOptions) {
    const { taskMemory, arenaBytes, workerHeapMb } = divideBudget(options.memory, options.workers);
    this.parallelism = options.workers;
    this.folder = new TempFolder(options.tmpDir);
    this.#arena = new Arena(Arena.allocate(arenaBytes));
    this.#store = new BlockStore(this.#arena);
    const setup = { arena: this.#arena.buffer, folder: this.folder.path, taskMemory };
    this.#settings = { entry: options.workerEntry, heapMb: workerHeapMb, setup };
    this.#slots = Array.from({ length: options.workers }, (_, index) => ({ index }));
    for (const slot of this.#slots.slice(0, EAGER_THREADS)) this.#threadOf(slot);
    this.#swept = this.folder.sweep();
  }

  async runStage(stage: Stage, listener: StageListener, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    let settle = () => {};
    const settled = new Promise<void>((resolve) => (settle = resolve));
    const run = new StageRun(stage, listener, this.options.maxTaskAttempts, settle);
    const cancel = () => {
      run.fail(signal.reason);
      this.#review(run);
    };
    signal.addEventListener('abort', cancel);
    this.#runs.add(run);
    this.#review(run);
    await settled;
    signal.removeEventListener('abort', cancel);
    if (run.failure) throw run.failure.error;
  }

  has(dataset: number, writer: number): boolean {
    return this.#store.has(dataset, writer);
  }

  dropDataset(dataset: number): void {
    this.#store.drop(dataset);
  }

  dropShared(id: string): void {
    for (const { thread } of this.#slots) thread?.toForget.push(id);
  }

  /** For a stream. A program that runs only those would otherwise start twice the threads that it needs. */
  takeUnusedThread(): Piscina | undefined {
    for (const slot of this.#slots) {
      const pool = slot.busy ? undefined : slot.thread?.surrender();
      if (pool) slot.thread = undefined;
      if (pool) return pool;
    }
  }

  /** The caller has cancelled all stages first. */
  async stop(): Promise<void> {
    await Promise.all([this.#swept, ...this.#slots.map(({ thread }) => thread?.terminate())]);
    this.folder.remove();
  }

  /** Acts on a change in a stage's state. */
  #review(run: StageRun): void {
    if (run.finished) {
      this.#runs.delete(run);
      run.settle();
    } else if (run.failure) {
      setTimeout(() => {
        for (const { busy, thread } of this.#slots) if (busy?.run === run) thread?.terminate();
      }, GRACE_MS).unref();
    }
    this.#feedAll();
  }

  #feedAll(): void {
    for (const slot of this.#slots.slice(0, this.#width)) if (!slot.busy) this.#feed(slot);
    if (!this.#growth && this.#width < this.#slots.length && this.#waiting > 0) this.#considerGrowing(10);
  }

  get #waiting(): number {
    return [...this.#runs].reduce((total, run) => total + run.waiting.length, 0);
  }

  #considerGrowing(patience: number): void {
    const [firstId, before, start] = [this.#nextRequestId, process.cpuUsage(), performance.now()];
    this.#growth = setTimeout(() => {
      this.#growth = undefined;
      const { user, system } = process.cpuUsage(before);
      const busyCores = (user + system) / 1000 / (performance.now() - start);
      const cores = availableParallelism();
      const isSaturated = this.#width >= cores && busyCores > SATURATION * cores;
      if (this.#waiting > this.#nextRequestId - firstId) {
        if (isSaturated && patience > 1) return this.#considerGrowing(patience - 1);
        this.#width += Math.min(this.#width, this.#waiting);
      }
      this.#feedAll();
    }, GROWTH_MS).unref();
  }

  #feed(slot: Slot): void {
    const run = this.#fairestRun();
    if (!run) return;
    const isNear = ({ task }: QueuedTask) => task.reads.some((read) => this.#store.workerOf(read) === slot.index);
    const [queued] = run.waiting.splice(Math.max(0, run.waiting.slice(0, LOCALITY_WINDOW).findIndex(isNear)), 1);
    const lease = this.#store.lease(queued.task.reads);
    if (!lease) {
      run.onInputLost();
      this.#review(run);
      return;
    }
    this.#runs.delete(run);
    this.#runs.add(run);
    void this.#execute(slot, run, queued, lease);
  }

  /** A stage of the job that has the fewest tasks running; among those, the one that has waited longest. */
  #fairestRun(): StageRun | undefined {
    let best: { run: StageRun; load: number } | undefined;
    for (const run of this.#runs) {
      if (run.waiting.length === 0) continue;
      const load = this.#slots.filter(({ busy }) => busy?.run.stage.jobId === run.stage.jobId).length;
      if (load === 0) return run;
      if (!best || load < best.load) best = { run, load };
    }
    return best?.run;
  }

  async #execute(slot: Slot, run: StageRun, queued: QueuedTask, lease: Lease): Promise<void> {
    const id = this.#nextRequestId++;
    const attempt = { partition: queued.task.partition, attempt: queued.attempt, worker: `worker ${slot.index}` };
    slot.busy = { id, run, attempt };
    run.running++;
    try {
      run.listener.onStart(attempt);
      const reply = await this.#threadOf(slot).run({
        id,
        attempt: queued.attempt,
        task: queued.task,
        inputs: lease.inputs,
      });
      if (!reply.outcome.ok) {
        this.#arena.freeAllOf(id);
        this.folder.removeFilesOf(id);
      }
      this.#onReply(slot, run, queued, attempt, reply);
    } catch (error) {
      run.fail(error);
    }
    lease.release();
    slot.busy = undefined;
    run.running--;
    this.#review(run);
  }

  #onReply(slot: Slot, run: StageRun, queued: QueuedTask, attempt: Attempt, { outcome, stored }: TaskReply): void {
    const { sink, partition } = queued.task;
    if (outcome.ok) {
      if (stored && sink.kind === 'store') this.#store.add(sink.dataset, partition, slot.index, stored);
      if (outcome.output.metrics.spillBytes > 0) this.folder.warnIfInMemory();
      run.listener.onSuccess(attempt, outcome.output);
      return;
    }
    const { failure } = outcome;
    const hopeless = failure.path === undefined ? failure.kind === 'refused' : !this.#store.lose(failure.path);
    run.onTaskFailed(queued, attempt, failure, hopeless);
  }

  #threadOf(slot: Slot): WorkerThread {
    if (slot.thread?.alive) return slot.thread;
    slot.thread = new WorkerThread(this.#settings, {
      fetchShared(id) {
        const bytes = slot.busy?.run.stage.shared.get(id)?.bytes;
        if (!bytes) throw new ThreadfoldError('INTERNAL', `A task asked for ${id}, which its stage does not have.`);
        return bytes;
      },
      book: (timeLine, milliseconds) => this.#timeLines.book(timeLine, milliseconds),
      progress(id, recordsRead) {
        if (slot.busy?.id === id) slot.busy.run.listener.onProgress(slot.busy.attempt, recordsRead);
      },
    });
    return slot.thread;
  }
}
