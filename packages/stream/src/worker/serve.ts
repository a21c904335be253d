import { on, setMaxListeners } from 'node:events';
import type { MessagePort } from 'node:worker_threads';
import { classDirectory, disposeValues } from '@threadfold/closure';
import { Codec } from '@threadfold/codec';
import { loadOptimizer } from '@threadfold/compiler';
import { failureOf, followTimeZone } from '@threadfold/engine';
import type { Connectors, PartitionReader } from '../connectors.ts';
import { Dataflow, type FlowMessage } from '../flow/dataflow.ts';
import {
  arrivalsOf,
  BACKPRESSURE_MS,
  type ReaderHost,
  read,
  readPartitions,
  startTicking,
  stepperOf,
} from '../flow/readers.ts';
import { type JobConfig, OperatorFailure } from '../flow/task-context.ts';
import { Latch } from '../latch.ts';
import { StateBudget } from '../state/budget.ts';
import { freeDeadBuffers } from './dead-buffers.ts';
import { type Registration, type Reply, type Request, transferOf } from './protocol.ts';
import { Reviver } from './reviver.ts';

/** What a stream's worker thread does: it answers the requests on its port, in order, until the port is closed. */
export async function serveStream(given: object, connectors: Connectors): Promise<void> {
  // The signature reaches the package's declarations, which must not need Node's.
  const port = given as MessagePort;
  const worker = new StreamWorker((reply) => port.postMessage(reply, transferOf(reply)), connectors);
  for await (const [request] of on(port, 'message', { close: ['close'] })) await worker.handle(request);
}

class StreamWorker implements ReaderHost {
  flow!: Dataflow;
  readonly latch = new Latch();
  readonly #reading = new AbortController();
  readonly signal = this.#reading.signal;
  readonly #reviver = new Reviver();
  readonly #readers = new Map<number, PartitionReader>();
  #config!: JobConfig;
  #registrations = 0;
  #ticker: NodeJS.Timeout | undefined;
  #sampler: NodeJS.Timeout | undefined;

  constructor(
    private readonly reply: (reply: Reply) => void,
    private readonly connectors: Connectors,
  ) {}

  async handle(request: Request): Promise<void> {
    if (request.kind === 'close') return this.#close();
    try {
      if (this.latch.failure) return;
      if (request.kind === 'classes') await this.#register(request);
      else if (request.kind === 'open') await this.#open(request);
      else if (request.kind === 'read') this.#read();
      else if (request.kind === 'sync') this.#sync();
      else this.step(() => this.flow.receive(request as FlowMessage));
    } catch (error) {
      this.#fail(error);
    }
  }

  readonly #step = stepperOf(this, (error) => this.#fail(error));
  readonly step = (work?: () => unknown): void => {
    this.#step(work);
    freeDeadBuffers();
  };

  async #register(registration: Registration): Promise<void> {
    await this.#reviver.register(registration);
    this.#registrations++;
    this.latch.wake();
  }

  async #open({ self, config, codes, peers, states }: Request & { kind: 'open' }): Promise<void> {
    const { vertices } = config.plan;
    followTimeZone(process.env.TZ);
    const functions: unknown[] = [];
    for (const code of codes) functions.push(code && (await this.#reviver.revive(code)));
    const transmit = (to: number, message: FlowMessage) =>
      to === config.main
        ? this.reply(message)
        : peers[to]?.postMessage([this.#registrations, message], transferOf(message));
    this.#config = config;
    this.flow = new Dataflow(config, {
      self,
      functions,
      transmit,
      codec: new Codec(classDirectory, { detaches: true }),
      now: Date.now,
      wake: this.step,
      stateBudget: new StateBudget(config.disk !== undefined),
    });
    this.flow.load(states);
    await this.flow.open();
    for (const [index, vertex] of vertices.entries()) {
      if (vertex.kind === 'source' && vertex.from === 'partitions')
        this.#readers.set(
          index,
          await this.connectors[vertex.connector](functions[vertex.code] as never, {
            demand: vertex.demand,
            addsOffsets: vertex.addsOffsets === true,
            savesSkipped: config.savesSkipped,
          }),
        );
    }
    // There is one for each other worker.
    setMaxListeners(0, this.signal);
    for (const port of peers) if (port) this.#listen(port).catch(() => port.close());
    this.reply({ kind: 'opened' });
    if (
      config.optimizeAfter < Infinity &&
      vertices.some((vertex) => vertex.kind === 'source' && vertex.from !== 'main')
    )
      await loadOptimizer();
  }

  async #listen(port: MessagePort): Promise<void> {
    for await (const [[registrations, message]] of on(port, 'message', { signal: this.signal })) {
      if (this.#registrations < registrations) await this.latch.until(() => this.#registrations >= registrations);
      this.step(() => this.flow.receive(message));
    }
  }

  /** Later requests do not wait for it. */
  #sync(): void {
    this.flow.syncFiles().then(
      () => this.reply({ kind: 'synced' }),
      (error) => this.#fail(error),
    );
  }

  #read(): void {
    const { vertices, needsTicks } = this.#config.plan;
    const report = (error: unknown) =>
      this.latch.failure || this.reply({ kind: 'unreadable', failure: failureOf(error) });
    for (const index of this.flow.sources.keys()) {
      const [vertex, reader] = [vertices[index], this.#readers.get(index)];
      if (reader) readPartitions(index, reader, needsTicks, this).catch(report);
      else if ('splits' in vertex)
        read(
          index,
          (position) => arrivalsOf(vertex.splits, position, this.signal, this.#config.savesSkipped),
          this,
        ).catch(report);
    }
    if (this.flow.sources.size > 0)
      this.#sampler = setInterval(
        () => this.reply({ kind: 'backpressure', share: this.flow.sampleBackpressure() }),
        BACKPRESSURE_MS,
      );
    if (needsTicks && this.flow.sources.size > this.#readers.size)
      this.#ticker = startTicking((elapsed) => this.step(() => this.flow.tick(elapsed)));
  }

  async #close(): Promise<void> {
    this.latch.fail(undefined);
    this.#reading.abort();
    for (const timer of [this.#ticker, this.#sampler]) clearInterval(timer);
    const { counted = [], errors = [] } = (await this.flow?.close()) ?? {};
    for (const error of [...errors, ...(await disposeValues())]) this.#fail(error);
    await Promise.allSettled([...this.#readers.values()].map((reader) => reader.close()));
    // What the user's functions printed must reach the main thread before this one is ended.
    for (const stream of [process.stdout, process.stderr]) {
      if (stream.writableLength > 0) await new Promise((resolve) => stream.write('', resolve));
    }
    this.reply({ kind: 'closed', counted });
  }

  #fail(thrown: unknown): void {
    const { stage, error } = thrown instanceof OperatorFailure ? thrown : { stage: undefined, error: thrown };
    this.latch.fail(error);
    this.reply({ kind: 'failed', stage, failure: failureOf(error) });
  }
}
