import { MessageChannel, type MessagePort, SHARE_ENV } from 'node:worker_threads';
import { crashOf, type TaskFailure } from '@threadfold/engine';
import type { Endpoint } from 'comlink';
import type { Piscina } from 'piscina';
import { comlink, piscina } from './libraries.ts';
import type { DriverControl, TaskReply, TaskRequest, WorkerSetup } from './protocol.ts';

export interface ThreadSettings {
  /** The module whose default export is `handleTask`. */
  entry: string;
  heapMb: number;
  setup: Omit<WorkerSetup, 'control'>;
}

/** Room for short-lived records. A larger nursery means fewer collections, each copying what is still in use. */
const YOUNG_GENERATION_MB = 48;

/** One thread, for one life. It is a pool of its own, which is how Piscina lets a task be given to a chosen thread. */
export class WorkerThread {
  alive = true;
  /** Broadcast values to tell it to drop, with its next task. */
  readonly toForget: string[] = [];
  readonly #pool: Piscina<TaskRequest, TaskReply>;
  readonly #exited: Promise<unknown>;
  readonly #children = new Set<number>();
  #port: MessagePort | undefined;

  constructor(
    private readonly settings: ThreadSettings,
    private readonly control: Omit<DriverControl, 'childProcess'>,
  ) {
    this.#pool = new (piscina().Piscina)({
      filename: settings.entry,
      minThreads: 1,
      maxThreads: 1,
      // Blocking on Atomics between tasks would stall Comlink and the user's timers.
      atomics: 'disabled',
      execArgv: [],
      // Otherwise a variable that the job sets after making its context would be missing in its lambdas.
      env: SHARE_ENV,
      recordTiming: false,
      resourceLimits: { maxOldGenerationSizeMb: settings.heapMb, maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
    });
    this.#exited = new Promise((resolve) => this.#pool.threads[0].once('exit', resolve));
    this.#exited.then(() => this.terminate());
    this.#pool.on('error', (error) => {
      if (this.alive)
        process.emitWarning(`A worker failed after its task had ended: ${error?.stack ?? error}`, 'ThreadfoldWarning');
      this.terminate();
    });
  }

  /** Resolves with a failure if the thread dies; by then it has stopped touching shared memory and files. */
  async run(request: Omit<TaskRequest, 'forget'>): Promise<TaskReply> {
    const setup = this.#port ? undefined : this.#connect();
    try {
      const message = { ...request, forget: this.toForget.splice(0), setup };
      return await this.#pool.run(message, { transferList: (setup ? [setup.control] : []) as never });
    } catch (error) {
      await this.terminate();
      return { outcome: { ok: false, failure: this.#crash(error) } };
    }
  }

  #connect(): WorkerSetup {
    const { port1, port2 } = new MessageChannel();
    const childProcess = (pid: number, running: boolean) =>
      void (running ? this.#children.add(pid) : this.#children.delete(pid));
    comlink().expose({ ...this.control, childProcess } satisfies DriverControl, port1 as unknown as Endpoint);
    port1.unref();
    this.#port = port1;
    return { ...this.settings.setup, control: port2 };
  }

  #crash(error: unknown): TaskFailure {
    const { code, message = String(error), stack } = Object(error) as NodeJS.ErrnoException;
    if (code === 'ERR_WORKER_OUT_OF_MEMORY') {
      return crashOf(
        'WORKER_OUT_OF_MEMORY',
        `A worker ran out of its ${this.settings.heapMb} MB of heap. Keep less in the job's own variables, or raise the memory option.`,
      );
    }
    const exit = /^worker exited with code: (\d+)/.exec(message);
    if (exit)
      return crashOf(
        'WORKER_EXITED',
        `A worker exited with code ${exit[1]}. If the job calls process.exit, throw an error instead.`,
      );
    const crash = crashOf('WORKER_CRASHED', `A worker crashed on an uncaught error: ${message}`);
    return { ...crash, error: { ...crash.error, stack } };
  }

  /** Ends the thread, even in an endless loop, with the programs that it started. */
  async terminate(): Promise<void> {
    if (this.alive) {
      this.alive = false;
      this.#port?.close();
      this.killChildren();
      await this.#pool.destroy();
    }
    await this.#exited;
  }

  killChildren(): void {
    for (const pid of this.#children) {
      try {
        process.kill(pid, 'SIGKILL');
      } catch {
        // It has ended by itself.
      }
    }
    this.#children.clear();
  }
}
