import { MessageChannel, type MessagePort } from 'node:worker_threads';
import type { Codec } from '@threadfold/codec';
import { describeOrigin, errorFromFailure, type TaskFailure, thrownBy } from '@threadfold/engine';
import { codesOn, type FlowMessage } from '../flow/dataflow.ts';
import type { JobConfig } from '../flow/task-context.ts';
import type { Job } from '../plan/job.ts';
import type { States } from '../state/saved-state.ts';
import { type Reply, type Request, transferOf } from '../worker/protocol.ts';
import { CodeRegistry, type CodeSetup } from './code-registry.ts';

/** A thread whose entry calls `serveStream` with the port that it was started with. */
export interface StreamThread {
  /** Resolves if the thread dies. */
  crashed: Promise<TaskFailure>;
  /** A sound one may serve another stream. */
  terminate(isSound: boolean): Promise<void>;
}

export interface WorkerPoolSetup extends CodeSetup {
  attempt: number;
  threads: { start(port: MessagePort): StreamThread; stop(): Promise<void> };
}

export interface WorkerPoolListener {
  message(message: FlowMessage): void;
  /** A source could not be read. */
  unreadable(error: Error): void;
  /** `lost` says that a worker died, rather than that the job threw. */
  failed(error: Error, lost: boolean): void;
  counted(counted: [string, number][]): void;
  backpressure(worker: number, share: number): void;
  changed(): void;
}

interface PooledWorker {
  port: MessagePort;
  thread: StreamThread;
  status: 'starting' | 'opened' | 'gone';
  /** Whether it has been asked to make its state files durable, and has not answered yet. */
  isSyncing?: boolean;
}

/** The worker threads of one attempt at a stream. */
export class WorkerPool {
  readonly codec: Codec;
  readonly #registry: CodeRegistry;
  readonly #workers: PooledWorker[];

  constructor(
    private readonly job: Job,
    private readonly setup: WorkerPoolSetup,
    private readonly listener: WorkerPoolListener,
  ) {
    this.#registry = new CodeRegistry(setup, (registration) => this.sendAll(registration));
    this.codec = this.#registry.codec;
    this.#workers = Array.from({ length: setup.workers }, (_, index) => this.#spawn(index));
  }

  #spawn(worker: number): PooledWorker {
    const { port1: port, port2 } = new MessageChannel();
    const pooled: PooledWorker = { port, thread: this.setup.threads.start(port2), status: 'starting' };
    port.on('message', (reply: Reply) => this.#receive(worker, reply));
    pooled.thread.crashed.then((failure) => {
      if (pooled.status === 'gone') return;
      pooled.status = 'gone';
      this.#fail(worker, undefined, failure);
    });
    return pooled;
  }

  open(config: JobConfig, states: States): void {
    const { codes } = this.job;
    this.#registry.open(config.classIds ?? []);
    const peers = this.#workers.map((): MessagePort[] => []);
    for (const self of this.#workers.keys()) {
      for (let other = self + 1; other < peers.length; other++)
        ({ port1: peers[self][other], port2: peers[other][self] } = new MessageChannel());
      const needed = codesOn(self, config);
      const own = codes.map(({ id, bytes }, index) => (needed.has(index) ? { id, bytes } : undefined));
      this.send(self, { kind: 'open', self, config, codes: own, peers: peers[self], states });
    }
  }

  get isOpen(): boolean {
    return this.#workers.every(({ status }) => status === 'opened');
  }

  get isGone(): boolean {
    return this.#workers.every(({ status }) => status === 'gone');
  }

  send(worker: number, request: Request): void {
    this.#workers[worker].port.postMessage(request, transferOf(request));
  }

  sendAll(request: Request): void {
    for (const worker of this.#workers.keys()) this.send(worker, request);
  }

  /** Asks the workers to make the state files that they have written durable. */
  startSync(): void {
    for (const pooled of this.#workers) pooled.isSyncing = true;
    this.sendAll({ kind: 'sync' });
  }

  get isSynced(): boolean {
    return this.#workers.every(({ isSyncing }) => !isSyncing);
  }

  async terminate(isSound: boolean): Promise<void> {
    for (const pooled of this.#workers) {
      pooled.status = 'gone';
      pooled.port.close();
    }
    await Promise.all(this.#workers.map(({ thread }) => thread.terminate(isSound)));
  }

  #receive(worker: number, reply: Reply): void {
    const pooled = this.#workers[worker];
    if (pooled.status === 'gone') return;
    if (reply.kind === 'synced') pooled.isSyncing = false;
    else if (reply.kind === 'backpressure') this.listener.backpressure(worker, reply.share);
    else if (reply.kind === 'failed') this.#fail(worker, reply.stage, reply.failure);
    else if (reply.kind === 'unreadable') this.listener.unreadable(thrownBy(reply.failure));
    else if (reply.kind === 'opened') pooled.status = 'opened';
    else if (reply.kind === 'closed') {
      pooled.status = 'gone';
      this.listener.counted(reply.counted);
    } else this.listener.message(reply);
    this.listener.changed();
  }

  #fail(partition: number, culprit: string | undefined, failure: TaskFailure): void {
    const { keyed, root } = this.job;
    const stage =
      culprit ?? (keyed.length > 0 ? keyed : [root]).map(({ origin }) => describeOrigin(origin)).join(' or ');
    const error = errorFromFailure(failure, { stage, partition, attempts: this.setup.attempt + 1 });
    this.listener.failed(error, failure.kind === 'crashed');
  }
}
