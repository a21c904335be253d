// Schedules tasks on threads. Normally at most `workers` tasks run at once, and `fair-share.ts` says whose is next.
//
// If long tasks hold all workers, a job that has nothing running starts one task on a spare thread. A thread of its own
// keeps that task's state apart, and works even when the others never reach the end of a batch. The task spills at the
// same sizes as any other, so its result is the same. But its tables may only fill a part of the budget's reserve: past
// that it is paused. When a regular task ends, the oldest task on a spare thread is promoted to take its place.
import { ThreadfoldError } from '@threadfold/codec';
import {
  type Attempt,
  type Backend,
  type BlockRead,
  divideBudget,
  type SharedMemory,
  type Stage,
  type StageListener,
  TimeLines,
} from '@threadfold/engine';
import type { Piscina } from 'piscina';
import { Arena } from './arena.ts';
import { ArenaLoans } from './arena-loans.ts';
import { BlockStore, type Lease } from './block-store.ts';
import { nextForSpare, nextForWorker } from './fair-share.ts';
import { pauseJitBudget, withRaisedJitBudget } from './jit-budget.ts';
import { type Load, PoolWidth } from './pool-width.ts';
import type { TaskReply } from './protocol.ts';
import { SharedBuilds } from './shared-builds.ts';
import { OpenOffer } from './split-offers.ts';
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

/** While a job has nothing running, or a stage is held to a few workers, the running tasks are looked at this often. */
const TICK_MS = 50;
/** Spare threads are used once every regular task has run for this long. */
const LONG_TASK_MS = 150;
/** The part of the budget that is for neither tasks nor blocks, which tasks on spare threads share. */
const RESERVE_SHARE = 0.1;
/** A thread's code and garbage lie outside the budget, so a small budget allows few spare ones. */
const BUDGET_PER_SPARE = 256 << 20;
/** How far down the queue a worker looks for a task whose cached input it wrote. */
const LOCALITY_WINDOW = 16;

interface RunningTask {
  id: number;
  run: StageRun;
  attempt: Attempt;
  thread: WorkerThread;
  /** Whether it runs in addition to the `workers` regular tasks. */
  isSpare: boolean;
  /** The splits of its input that it has offered to idle workers. */
  offers: OpenOffer[];
  /** By name: where the shared values that it has asked for are kept. */
  builds: Map<string, SharedBuilds>;
  /** Set for a helper: the task whose split it computes. */
  owner?: RunningTask;
}

interface Slot {
  index: number;
  thread?: WorkerThread;
  busy?: RunningTask;
}

const availableSplits = ({ run, offers }: RunningTask) =>
  run.failure ? 0 : offers.reduce((total, { available }) => total + available, 0);

/** Runs stages on worker threads of this process. */
export class ThreadBackend implements Backend {
  readonly parallelism: number;
  readonly folder: TempFolder;
  readonly #arena: Arena;
  readonly #store: BlockStore;
  readonly #loans: ArenaLoans;
  readonly #settings: ThreadSettings;
  readonly #slots: Slot[];
  /** In the order in which they were last served. */
  readonly #runs = new Set<StageRun>();
  /** Oldest first. */
  readonly #running = new Set<RunningTask>();
  /** By job id, where it is not 0. */
  readonly #priorities = new Map<number, number>();
  readonly #spares: number;
  readonly #idleWorkers = new Int32Array(new SharedArrayBuffer(4));
  readonly #timeLines = new TimeLines();
  readonly #swept: Promise<void>;
  #nextRequestId = 1;
  /** How many regular tasks may run now. */
  readonly #width: PoolWidth;
  /** How many of the running tasks are on spare threads. */
  #onSpares = 0;
  #tick: NodeJS.Timeout | undefined;

  constructor(private readonly options: ThreadBackendOptions) {
    const { taskMemory, arenaBytes, workerHeapMb } = divideBudget(options.memory, options.workers);
    this.parallelism = options.workers;
    this.folder = new TempFolder(options.tmpDir);
    this.#arena = new Arena(Arena.allocate(arenaBytes));
    this.#store = new BlockStore(this.#arena);
    this.#loans = new ArenaLoans(this.#arena);
    const setup = { arena: this.#arena.buffer, idleWorkers: this.#idleWorkers, folder: this.folder.path, taskMemory };
    this.#settings = { entry: options.workerEntry, heapMb: workerHeapMb, setup };
    const wanted = Math.max(2, Math.ceil(options.workers / 4));
    this.#spares = Math.max(1, Math.min(wanted, Math.floor(options.memory / BUDGET_PER_SPARE)));
    this.#slots = Array.from({ length: options.workers + this.#spares }, (_, index) => ({ index }));
    this.#width = new PoolWidth(
      options.workers,
      () => this.#load(),
      () => this.#feedAll(),
    );
    for (const slot of this.#slots.slice(0, this.#width.value)) this.#threadOf(slot);
    this.#swept = this.folder.sweep();
  }

  async runStage(stage: Stage, listener: StageListener, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    let settle = () => {};
    const settled = new Promise<void>((resolve) => (settle = resolve));
    const run = new StageRun(stage, listener, new SharedBuilds(this.#arena), this.options.maxTaskAttempts, settle);
    const cancel = () => {
      run.fail(signal.reason);
      this.#review(run);
    };
    signal.addEventListener('abort', cancel);
    this.#runs.add(run);
    if (stage.tasks[0]?.disposeFor !== undefined) this.#runOnEveryThread(run);
    this.#review(run);
    await withRaisedJitBudget(settled);
    signal.removeEventListener('abort', cancel);
    if (run.failure) throw run.failure.error;
  }

  setPriority(jobId: number, priority: number): void {
    if (priority === 0) this.#priorities.delete(jobId);
    else this.#priorities.set(jobId, priority);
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

  borrowShared(size: number): SharedMemory | undefined {
    return this.#loans.lend(size);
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
      run.builds.free();
      run.settle();
    } else if (run.failure) {
      for (const task of this.#running) if (task.run === run) task.thread.cancelTask();
    }
    this.#feedAll();
  }

  /** Any thread that has had a task may hold `perWorker` values to dispose of, even if that task was cancelled. */
  #runOnEveryThread(run: StageRun): void {
    const [queued] = run.waiting.splice(0);
    for (const slot of this.#slots) {
      if (slot.busy || !slot.thread?.isUsed) continue;
      const task = { ...queued.task, partition: slot.index };
      void this.#execute(slot, run, { ...queued, task }, this.#store.lease([]) as Lease, false);
    }
  }

  #feedAll(): void {
    if (this.#onSpares > 0) this.#promoteSpareTasks();
    for (const slot of this.#slots) {
      if (slot.busy) continue;
      const isSpare = this.#isFull;
      const run = isSpare ? this.#runForSpare() : this.#runForWorker();
      const owner = run || isSpare ? undefined : [...this.#running].find((task) => availableSplits(task) > 0);
      if (run) this.#feed(slot, run, isSpare);
      else if (owner) void this.#help(slot, owner);
      else break;
    }
    this.#publishIdleWorkers();
    this.#width.review();
    if (!this.#tick && this.#dependsOnTime()) {
      this.#tick = setTimeout(() => {
        this.#tick = undefined;
        this.#feedAll();
      }, TICK_MS).unref();
    }
  }

  /** Whether a task may become ready to start although no other task ends. */
  #dependsOnTime(): boolean {
    const mayBeHeldBack = [...this.#runs].some(({ waiting, stage }) => waiting.length > 0 && stage.usefulWorkers);
    return mayBeHeldBack || (this.#runs.size > 1 && this.#claims().some(({ running }) => running === 0));
  }

  /** A helper counts as idle, because it will soon be free for another split. */
  #publishIdleWorkers(): void {
    const hasWaiting = [...this.#runs].some(({ waiting }) => waiting.length > 0);
    const owners = [...this.#running].filter(({ owner }) => !owner).length;
    Atomics.store(this.#idleWorkers, 0, hasWaiting ? 0 : Math.max(0, this.options.workers - owners));
  }

  get #isFull(): boolean {
    return this.#running.size - this.#onSpares >= this.#width.value;
  }

  #promoteSpareTasks(): void {
    for (const task of this.#running) {
      if (!task.isSpare || this.#isFull) continue;
      task.isSpare = false;
      this.#onSpares--;
      task.thread.flags.liftMemoryLimit();
    }
  }

  #priorityOf({ stage }: StageRun): number {
    return this.#priorities.get(stage.jobId) ?? 0;
  }

  #claims() {
    const running = new Map<number, number>();
    for (const { stage, running: count } of this.#runs)
      running.set(stage.jobId, (running.get(stage.jobId) ?? 0) + count);
    const now = performance.now();
    return [...this.#runs]
      .filter(({ startable }) => startable > 0)
      .map((run) => ({
        run,
        priority: this.#priorityOf(run),
        running: running.get(run.stage.jobId) ?? 0,
        waitedMs: now - run.waitingSince,
      }));
  }

  #runForWorker(): StageRun | undefined {
    if (this.#runs.size > 1) return nextForWorker(this.#claims())?.run;
    const only: StageRun | undefined = this.#runs.values().next().value;
    return only?.startable ? only : undefined;
  }

  /** None while some regular task is short, because its worker will soon be free and has its `perWorker` values ready. */
  #runForSpare(): StageRun | undefined {
    if (this.#runs.size < 2 || this.#onSpares >= this.#spares) return undefined;
    const regular = [...this.#running].filter(({ isSpare }) => !isSpare);
    if (regular.some(({ thread }) => thread.flags.runningMs < LONG_TASK_MS)) return undefined;
    return nextForSpare(this.#claims(), Math.min(...regular.map(({ run }) => this.#priorityOf(run))))?.run;
  }

  #load(): Load {
    let [waiting, longestMs] = [0, 0];
    for (const run of this.#runs) waiting += run.startable;
    for (const task of this.#running) waiting += availableSplits(task);
    for (const { thread } of this.#running) longestMs = Math.max(longestMs, thread.flags.runningMs);
    return { waiting, started: this.#nextRequestId - 1, longestMs };
  }

  #feed(slot: Slot, run: StageRun, isSpare: boolean): void {
    const queued = this.#takeTaskFor(slot, run);
    const lease = this.#store.lease(queued.task.reads);
    if (!lease) {
      run.onInputLost();
      this.#review(run);
      return;
    }
    this.#runs.delete(run);
    this.#runs.add(run);
    void this.#execute(slot, run, queued, lease, isSpare);
  }

  /** Prefers a task whose cached input this worker wrote. */
  #takeTaskFor(slot: Slot, { waiting }: StageRun): QueuedTask {
    const isNear = (read: BlockRead) => this.#store.workerOf(read) === slot.index;
    for (let at = 0; at < Math.min(waiting.length, LOCALITY_WINDOW); at++)
      if (waiting[at].task.reads.some(isNear)) return waiting.splice(at, 1)[0];
    return waiting.shift() as QueuedTask;
  }

  async #execute(slot: Slot, run: StageRun, queued: QueuedTask, lease: Lease, isSpare: boolean): Promise<void> {
    const id = this.#nextRequestId++;
    const attempt = { partition: queued.task.partition, attempt: queued.attempt, worker: `worker ${slot.index}` };
    const memoryLimit = isSpare ? (this.options.memory * RESERVE_SHARE) / this.#spares : Infinity;
    run.running++;
    try {
      const thread = this.#threadOf(slot);
      slot.busy = { id, run, attempt, thread, isSpare, offers: [], builds: new Map() };
      this.#running.add(slot.busy);
      if (isSpare) this.#onSpares++;
      // The task is sent before listeners hear of it, since sending it clears a cancellation that one of them made.
      const replied = thread.run({ id, attempt: queued.attempt, task: queued.task, inputs: lease.inputs, memoryLimit });
      run.listener.onStart(attempt);
      const reply = await replied;
      if (!reply.outcome.ok) {
        this.#arena.freeAllOf(id);
        this.folder.removeFilesOf(id);
      }
      this.#onReply(slot, run, queued, attempt, reply);
    } catch (error) {
      run.fail(error);
    }
    for (const builds of slot.busy?.builds.values() ?? []) builds.onTaskEnd(id);
    lease.release();
    this.#release(slot, run);
  }

  /** Listeners hear nothing of a helper. Its work is counted in its owner's metrics. */
  async #help(slot: Slot, owner: RunningTask): Promise<void> {
    const { run, attempt } = owner;
    const { task, state, report } = (owner.offers.find(({ available }) => available > 0) as OpenOffer).next();
    const id = this.#nextRequestId++;
    run.running++;
    try {
      const thread = this.#threadOf(slot);
      slot.busy = { id, run, attempt, thread, isSpare: false, offers: [], builds: new Map(), owner };
      this.#running.add(slot.busy);
      report(
        (await thread.run({ id, attempt: 0, task, inputs: new Map(), memoryLimit: Infinity, split: state })).outcome,
      );
    } catch (error) {
      run.fail(error);
    }
    this.#release(slot, run);
  }

  #release(slot: Slot, run: StageRun): void {
    const ended = slot.busy;
    if (ended?.isSpare) this.#onSpares--;
    if (ended) this.#running.delete(ended);
    // An owner that has failed leaves helpers behind, and one of them may be stuck on a record that it never reached.
    for (const { owner, thread } of this.#running) if (ended && owner === ended) thread.cancelTask();
    slot.busy = undefined;
    run.running--;
    run.waitingSince = performance.now();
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
    pauseJitBudget();
    slot.thread = new WorkerThread(this.#settings, {
      fetchShared(id) {
        const bytes = slot.busy?.run.stage.shared.get(id)?.bytes;
        if (!bytes) throw new ThreadfoldError('INTERNAL', `A task asked for ${id}, which its stage does not have.`);
        return bytes;
      },
      // A call from a task that has ended needs no answer.
      claimBuild: async (id, name, cached) => {
        const task = slot.busy?.id === id ? slot.busy : undefined;
        const builds = task && (cached ? this.#store.buildsOf(cached) : task.run.builds);
        if (builds) task?.builds.set(name, builds);
        return builds?.claim(id, name) ?? { value: undefined };
      },
      publishBuild: (id, name, value) => slot.busy?.builds.get(name)?.publish(id, name, value),
      offerSplits: (id, message) => {
        if (slot.busy?.id !== id) return;
        slot.busy.offers = [...slot.busy.offers.filter(({ available }) => available > 0), new OpenOffer(message)];
        this.#feedAll();
      },
      book: (timeLine, milliseconds) => this.#timeLines.book(timeLine, milliseconds),
      progress(id, recordsRead) {
        if (slot.busy?.id === id && !slot.busy.owner) slot.busy.run.listener.onProgress(slot.busy.attempt, recordsRead);
      },
    });
    return slot.thread;
  }
}
