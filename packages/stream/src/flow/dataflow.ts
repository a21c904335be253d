// The vertices of the physical plan that run on one thread, joined up.
//
// A vertex that gets its input through the exchange, or from a source, is a routine: a coroutine that `pump` resumes. Any
// other is a receiver, which the vertex before it calls. Nothing here blocks or awaits, so the test harness can drive the
// same code step by step.
import { type Codec, columnOf, isPlainData, recordsOf } from '@threadfold/codec';
import { codesOf, type Placement, type Vertex } from '../plan/vertex.ts';
import type { StateBudget } from '../state/budget.ts';
import { checkpointCodec } from '../state/checkpoint-codec.ts';
import type { States } from '../state/saved-state.ts';
import { StateFiles } from '../state/state-files.ts';
import type { Cursor } from '../state/stream-progress.ts';
import { AsyncCalls } from './async-calls.ts';
import type { Barrier, Chunk, Receiver, Routine, Stateful } from './chunk.ts';
import { Combiner } from './combiner.ts';
import { EventTime } from './event-time.ts';
import { type Address, type CreditGrant, type DataMessage, Exchange, Inbox } from './exchange.ts';
import { type Ack, InFlightLimit } from './in-flight-limit.ts';
import { BATCH_IDS } from './key-batches.ts';
import { KeyedSubtask } from './keyed-subtask.ts';
import { fanOut, keying, stepping } from './loops.ts';
import { orderedMerge, unorderedMerge } from './ordered-merge.ts';
import { broadcasting, forwarding, hashPartitioning, writingKeyBatches } from './partitioners.ts';
import { parsing, rebalancing, rebalancingIfSlow } from './rebalance.ts';
import { UserWriter, type WriterSubtask } from './sink-writer.ts';
import { SourceSubtask } from './source-subtask.ts';
import { TableWriter } from './table-writer.ts';
import {
  type JobConfig,
  type MicroBatchTask,
  OperatorFailure,
  type SinkReady,
  type TaskContext,
} from './task-context.ts';
import { Union } from './union.ts';

/** For each worker that a source feeds. */
const MORSELS_AHEAD = 3;

/** What the threads of a stream say to each other's dataflows. */
export type FlowMessage =
  | DataMessage
  | CreditGrant
  | Ack
  | SinkReady
  | { kind: 'assign'; source: string; cursors: Cursor[] }
  /** Watermark alignment: the sources, or partitions, that a vertex wants paused, and those that it is waiting for. */
  | { kind: 'alignment'; vertex: number; ahead: string[]; awaited: string[] }
  | { kind: 'barrier'; barrier: Barrier };

export interface Host {
  self: number;
  codec: Codec;
  functions: unknown[];
  now(): number;
  wake(): void;
  transmit(to: number, message: FlowMessage): void;
  /** On the main thread: takes the results of the job's output with this number. */
  sink?(sink: number, chunk: Chunk): Routine;
  stateBudget?: StateBudget;
  microBatch?: MicroBatchTask;
  /** What outlives the dataflow of a micro-batch: the keyed subtasks by vertex, to which it adds its own, and their files. */
  kept?: { subtasks: Map<number, KeyedSubtask>; stateFiles: StateFiles | undefined };
}

function threadsOf(place: Placement, { workers, main }: Pick<JobConfig, 'workers' | 'main'>): number[] {
  const all = [...Array(workers).keys()];
  return [...new Set({ main: [main], first: [0], workers: all, all: [...all, main] }[place])];
}

export function codesOn(thread: number, config: JobConfig): Set<number> {
  return new Set(
    config.plan.vertices.filter(({ place }) => threadsOf(place, config).includes(thread)).flatMap(codesOf),
  );
}

export class Dataflow {
  /** By vertex. */
  readonly sources = new Map<number, SourceSubtask>();
  readonly clocks = new Map<string, EventTime>();
  readonly #context: Omit<TaskContext, 'alignSources'>;
  readonly #subtasks = new Map<KeyedSubtask, Vertex>();
  readonly #callers: AsyncCalls[] = [];
  readonly #stateful = new Map<string, Stateful>();
  readonly #routines: { start(): Routine; running?: Routine }[] = [];
  readonly #writers = new Map<WriterSubtask, Vertex>();
  readonly #alignments = new Map<number, { ahead: string[]; awaited: string[] }>();
  #barrier: Barrier | undefined;
  #sinkReady: SinkReady | undefined;
  #batches = 0;

  constructor(
    config: JobConfig,
    private readonly host: Host,
  ) {
    // Every dataflow of a run takes its ids of key batches from a sequence of its own.
    const [stage, stages] = host.microBatch?.stage ?? [0, 1];
    const [own, dataflows] = [stage * (config.main + 1) + host.self, stages * (config.main + 1)];
    this.#context = {
      ...config,
      ...host,
      exchange: new Exchange(host.self, config.main, config.workers, host.codec, host.transmit, host.microBatch?.runs),
      checkpointCodec: checkpointCodec(config.classIds),
      stateFiles: host.kept
        ? host.kept.stateFiles
        : config.checkpointLocation && new StateFiles(config.checkpointLocation),
      returnAcks: this.#returnAcks,
      latestBarrier: () => this.#barrier?.id ?? 0,
      sinkReady: () => this.#sinkReady,
      nextBatchId: () => (this.#batches++ % Math.floor(BATCH_IDS / dataflows)) * dataflows + own,
    };
    // Downstream first, so that room is made before more comes.
    for (const [index, vertex] of [...config.plan.vertices.entries()].reverse())
      if (this.#isHere(vertex) && host.microBatch?.runs(index) !== false) this.#start(index);
  }

  /** Whether the sources have sent their last barrier, and must send nothing more. */
  get hasStopped(): boolean {
    return this.#barrier?.isLast === true;
  }

  get isCalling(): boolean {
    return [...this.#callers, ...this.#writers.keys()].some(({ isCalling }) => isCalling);
  }

  /**
   * Whether a source, or one of its partitions, must not be read. A union that waits for it overrides another union's pause,
   * which could otherwise deadlock. A vertex that awaits nothing is just full and will drain, so its pause always holds.
   */
  isPaused(name: string): boolean {
    const alignments = [...this.#alignments.values()];
    const isAwaited = alignments.some(({ awaited }) => awaited.includes(name));
    return alignments.some(({ ahead, awaited }) => ahead.includes(name) && (!isAwaited || awaited.length === 0));
  }

  /** The share of the time since the last call for which a source on this thread was blocked. */
  sampleBackpressure(): number {
    return Math.max(0, ...Array.from(this.sources.values(), (source) => source.sampleBackpressure()));
  }

  /** Resolves when the state files that this thread has written are durable. */
  async syncFiles(): Promise<void> {
    await this.#context.stateFiles?.sync();
  }

  async open(): Promise<void> {
    for (const [subtask, { origin }] of this.#subtasks)
      await subtask.open().catch((error) => Promise.reject(new OperatorFailure(error, [origin])));
  }

  /** Gives what was added to the counters since the last results, and what `close` threw. */
  async close(): Promise<{ counted: [string, number][]; errors: OperatorFailure[] }> {
    const errors: OperatorFailure[] = [];
    for (const caller of this.#callers) caller.close();
    for (const [subtask, { origin }] of [...(this.host.kept ? [] : this.#subtasks), ...this.#writers])
      await subtask.close().catch((error) => errors.push(new OperatorFailure(error, [origin])));
    return { counted: [...this.#subtasks.keys()].flatMap(({ counters }) => counters.take()), errors };
  }

  broadcast(message: FlowMessage): void {
    for (const thread of threadsOf('all', this.#context))
      if (thread !== this.host.self) this.host.transmit(thread, message);
    this.receive(message);
  }

  receive(message: FlowMessage): void {
    const { exchange, plan, workers, self } = this.#context;
    if (message.kind === 'alignment') this.#alignments.set(message.vertex, message);
    else if (message.kind === 'sinkReady') this.#sinkReady = message;
    else if (message.kind === 'ack') this.sources.get(message.vertex)?.inFlight?.acknowledge(message);
    else if (message.kind === 'barrier') {
      this.#barrier = message.barrier;
      const rebalanced = plan.vertices.flatMap((vertex) => (vertex.kind === 'write' ? vertex.rebalancedFrom : []));
      for (const [vertex, source] of this.sources)
        source.sendBarrier(message.barrier, rebalanced.includes(vertex) ? workers : 0);
    } else if (message.kind === 'assign') {
      const index = plan.vertices.findIndex(({ name }) => name === message.source);
      this.sources
        .get(index)
        ?.assign(message.cursors, (partition) => !plan.vertices[index].isPartitioned || partition % workers === self);
    } else exchange.receive(message);
  }

  readonly #returnAcks = (chunk: Pick<Chunk, 'events'>): void => {
    for (const event of chunk.events ?? []) {
      if (event.kind !== 'ack') continue;
      if (event.thread === this.host.self) this.receive(event);
      else this.host.transmit(event.thread, event);
    }
    chunk.events = chunk.events?.filter(({ kind }) => kind !== 'ack');
  };

  /** Time has passed in which the sources that are waiting had nothing. */
  tick(silence: number): void {
    for (const subtask of this.sources.values())
      if (subtask.isWaiting && subtask.isEmpty && !this.hasStopped)
        subtask.signal({ silence: subtask.isHolding ? 0 : silence });
  }

  /** Does all that can be done now. */
  pump(): void {
    const { exchange } = this.#context;
    for (let seen = -1; seen !== exchange.activity; ) {
      seen = exchange.activity;
      for (const routine of this.#routines) {
        // One that throws is dropped.
        let running = routine.running ?? routine.start();
        routine.running = undefined;
        while (running.next().done) running = routine.start();
        routine.running = running;
      }
    }
    for (const [vertex, source] of this.sources) source.noteIfBlocked(this.isPaused(String(vertex)));
  }

  load(states: States): void {
    const codec = this.#context.checkpointCodec;
    for (const [subtask, { name }] of this.#subtasks) if (states[name]) subtask.load(states[name]);
    for (const [name, operator] of this.#stateful) {
      const records = states[name]?.blocks.flatMap((block) => recordsOf(codec.decode(block))) ?? [];
      if (records.length > 0) operator.load(records as never[], states[name].newInputs ?? []);
    }
  }

  #isHere({ place }: Vertex): boolean {
    return threadsOf(place, this.#context).includes(this.host.self);
  }

  /** For the vertices that take chunks from an inbox or a source. The others are called by their input. */
  #start(index: number): void {
    const [context, vertex] = [this.#contextOf(index), this.#context.plan.vertices[index]];
    const run = (start: () => Routine) => this.#routines.push({ start });
    const inboxes = vertex.inputs.map((from, input) => {
      const { place, isPartitioned } = context.plan.vertices[from];
      return new Inbox(
        context.exchange,
        { vertex: index, input },
        threadsOf(place, context).length > 1 && !isPartitioned,
      );
    });
    const next = () => this.#outputOf(index);
    const keep = (operator: Stateful & { run(): Routine }) => {
      this.#stateful.set(vertex.name, operator);
      run(() => operator.run());
    };
    if (vertex.kind === 'source') {
      const morsels = MORSELS_AHEAD * (vertex.isPartitioned ? 1 : Math.max(1, context.workers));
      const inFlight =
        vertex.from === 'main' || context.microBatch
          ? undefined
          : new InFlightLimit({ vertex: index, thread: context.self }, morsels);
      const subtask = new SourceSubtask(vertex.name, vertex.isPartitioned, next(), inFlight);
      this.sources.set(index, subtask);
      run(() => subtask.run());
    } else if (vertex.kind === 'keyed') {
      const subtask = this.host.kept?.subtasks.get(index) ?? new KeyedSubtask(context, index, vertex);
      subtask.connect(context, inboxes[0], next());
      this.host.kept?.subtasks.set(index, subtask);
      this.#subtasks.set(subtask, vertex);
      run(() => subtask.run());
    } else if (vertex.kind === 'mapAsync') {
      const caller = new AsyncCalls(context, vertex, inboxes[0], next());
      this.#callers.push(caller);
      keep(caller);
    } else if (vertex.kind === 'union') keep(new Union(context, vertex, inboxes, next()));
    else if (vertex.kind === 'orderedMerge') run(orderedMerge.bind(undefined, context, index, vertex, next()));
    else if (vertex.kind === 'unorderedMerge') run(unorderedMerge.bind(undefined, context, index, next()));
    else if (
      vertex.kind === 'global' ||
      (vertex.kind === 'rebalance' && !(vertex.place === 'all' && context.self === context.main))
    ) {
      const receiver = vertex.kind === 'rebalance' ? parsing(context, vertex.demand, next()) : next();
      run(function* () {
        yield* receiver(yield* inboxes[0].next());
      });
    }
  }

  #outputOf(index: number): Receiver {
    const { plan } = this.#context;
    const { place, isPartitioned } = plan.vertices[index];
    const isReordered = (to: Vertex) =>
      place === 'workers' && !isPartitioned && to.kind !== 'orderedMerge' && to.kind !== 'unorderedMerge';
    const addresses = plan.vertices.flatMap((to, vertex) =>
      to.inputs.flatMap((from, input) => (from === index ? [{ vertex, input, isReordered: isReordered(to) }] : [])),
    );
    const receivers = addresses.map((address) => this.#receiverAt(address, plan.vertices[index]));
    const [changes, changesInstances] = [plan.mayMutate, plan.mayMutateInstances].map((by) =>
      addresses.some(({ vertex }) => this.#mayChange(vertex, by)),
    );
    // On the main thread, JavaScript objects may go on without being encoded.
    const mayShare = !changesInstances && this.host.self !== this.#context.main;
    return fanOut(receivers, (batch) => changes || !(mayShare || isPlainData(columnOf(batch), batch.length)));
  }

  /** Whether the vertex, or one that it calls, may change the elements that it is given. */
  #mayChange(index: number, changes: boolean[]): boolean {
    const { vertices } = this.#context.plan;
    // A sink on the main thread is handed the very objects that another branch gets.
    if (vertices[index].kind === 'sink') return true;
    const isCalled = ['steps', 'eventTime', 'keyBy'].includes(vertices[index].kind);
    const after = () => vertices.some(({ inputs }, next) => inputs.includes(index) && this.#mayChange(next, changes));
    return isCalled && (codesOf(vertices[index]).some((code) => changes[code]) || after());
  }

  #receiverAt(address: Address, sender: Vertex): Receiver {
    const [context, vertex] = [this.#contextOf(address.vertex), this.#context.plan.vertices[address.vertex]];
    const next = () => this.#outputOf(address.vertex);
    if (vertex.kind === 'sink')
      return (chunk) => {
        context.returnAcks(chunk);
        return this.host.sink?.(vertex.sink, chunk) as Routine;
      };
    if (vertex.kind === 'steps') return stepping(context, vertex.steps, next());
    if (vertex.kind === 'keyBy') return keying(context, vertex, next());
    if (vertex.kind === 'combine') {
      const combiner = new Combiner(context, vertex, next());
      return (chunk) => combiner.push(chunk);
    }
    if (vertex.kind === 'partition') return writingKeyBatches(context, vertex, next());
    if (vertex.kind === 'keyed')
      return sender.kind === 'union'
        ? broadcasting(context, address)
        : hashPartitioning(context, address, vertex.origin);
    if (vertex.kind === 'write') {
      const writer = new (vertex.table ? TableWriter : UserWriter)(context, vertex, next());
      this.#writers.set(writer, vertex);
      return (chunk) => writer.push(chunk);
    }
    if (vertex.kind === 'eventTime') {
      const clock = new EventTime(context, vertex, next());
      this.clocks.set(vertex.name, clock);
      this.#stateful.set(vertex.name, clock);
      return clock.push;
    }
    if (vertex.kind === 'rebalance') {
      const remote = rebalancing(
        context,
        address,
        threadsOf(vertex.place === 'all' ? 'workers' : vertex.place, context),
      );
      return vertex.place !== 'all'
        ? remote
        : context.main < context.workers
          ? next()
          : rebalancingIfSlow(next(), remote);
    }
    return forwarding(
      context,
      address,
      threadsOf(vertex.place, context),
      sender.origin,
      sender.place === 'main' && vertex.place === 'main',
    );
  }

  #contextOf(vertex: number): TaskContext {
    const alignSources = (ahead: string[], awaited: string[]) => {
      const last = this.#alignments.get(vertex) ?? { ahead: [], awaited: [] };
      if (`${ahead} ${awaited}` !== `${last.ahead} ${last.awaited}`)
        this.broadcast({ kind: 'alignment', vertex, ahead, awaited });
    };
    return { ...this.#context, alignSources };
  }
}
