import { on } from 'node:events';
import type { MessagePort } from 'node:worker_threads';
import { disposeValues, runPreludes, warnOnce } from '@threadfold/closure';
import { failureOf } from '@threadfold/engine';
import { withCode } from '../plan.ts';
import { buffersOf, type Code, type Reply, type Request } from './protocol.ts';
import { Reviver } from './reviver.ts';
import { StageTask } from './stage-task.ts';

/** What a stream's worker thread does for its whole life: it answers the requests on its port, in order. */
export async function serveStream(given: object): Promise<void> {
  // The signature reaches the package's declarations, which must not need Node's.
  const port = given as MessagePort;
  const worker = new StreamWorker((reply) => port.postMessage(reply, buffersOf(reply)));
  for await (const [request] of on(port, 'message')) await worker.handle(request);
}

class StreamWorker {
  readonly #reviver = new Reviver();
  readonly #tasks: StageTask[] = [];
  #failed = false;

  constructor(private readonly reply: (reply: Reply) => void) {}

  async handle(request: Request): Promise<void> {
    if (request.kind === 'close') return this.#close();
    if (this.#failed) return;
    await this.#attempt('stage' in request ? request.stage : undefined, async () => {
      if ('stage' in request) return this.#tasks[request.stage].handle(request);
      this.#reviver.learn(request.broadcasts);
      if (request.kind === 'open') return this.#open(request);
      for (const warning of await runPreludes(request.preludes, (code) => this.#reviver.revive(code)))
        warnOnce(warning);
      for (const definition of request.definitions) await this.#reviver.revive(definition);
    });
  }

  async #open({ stages, placement }: Request & { kind: 'open' }): Promise<void> {
    for (const [stage, plan] of stages.entries()) {
      await this.#attempt(stage, async () => {
        const live = new Map<Code, unknown>();
        for (const { code } of [plan, ...plan.steps]) live.set(code, await this.#reviver.revive(code));
        const revived = withCode(plan, (code) => live.get(code));
        this.#tasks[stage] = new StageTask(revived, placement, this.reply);
        await this.#tasks[stage].open();
      });
      if (this.#failed) return;
    }
    this.reply({ kind: 'opened' });
  }

  async #close(): Promise<void> {
    for (const [stage, task] of this.#tasks.entries()) await this.#attempt(stage, () => task.close());
    for (const error of await disposeValues()) await this.#attempt(undefined, () => Promise.reject(error));
    // What the user's functions printed must reach the main thread before this one is ended.
    for (const stream of [process.stdout, process.stderr]) {
      if (stream.writableLength > 0) await new Promise((resolve) => stream.write('', resolve));
    }
    this.reply({ kind: 'closed', counted: this.#tasks.flatMap((task) => task.counters.take()) });
  }

  async #attempt(stage: number | undefined, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      this.#failed = true;
      this.reply({ kind: 'failed', stage, failure: failureOf(error) });
    }
  }
}
