import { type Codec, columnOf, isPlainData, recordsOf } from '@threadfold/codec';
import { codesOf, type Placement, type Vertex } from '../plan/vertex.ts';
import { blocksOf } from '../state/changelog.ts';
import type { States } from '../state/saved-state.ts';
import { AsyncCalls } from './async-calls.ts';
import { checkpointCodec } from './checkpoint-codec.ts';
import type { Barrier, Chunk, Receiver, Routine, Stateful } from './chunk.ts';
import type { Cursor } from './control-events.ts';
import { EventTime } from './event-time.ts';
import { type Address, type CreditGrant, type DataMessage, Exchange, Inbox } from './exchange.ts';
import { type Ack, InFlightLimit } from './in-flight-limit.ts';
import { KeyedSubtask } from './keyed-subtask.ts';
import { fanOut, keying, stepping } from './loops.ts';
import { orderedMerge } from './ordered-merge.ts';
import { forwarding, scattering } from './partitioners.ts';
import { parsing, rebalancing, rebalancingIfSlow } from './rebalance.ts';
import { SourceSubtask } from './source-subtask.ts';
import { type JobConfig, OperatorFailure, type TaskContext } from './task-context.ts';
import { Union } from './union.ts';

const RECORDS_PER_BLOCK = 1024;
/** For each worker that a source feeds. */
const MORSELS_AHEAD = 3;

/** What the threads of a stream say to each other's dataflows. */
export type FlowMessage =
  | DataMessage
  | CreditGrant
  | Ack
  | { kind: 'assign'; source: string; cursors: Cursor[] }
  | { kind: 'needs'; vertex: number; ahead: string[]; wanted: string[] }
  | { kind: 'barrier'; barrier: Barrier }
  | { kind: 'resume' };

export interface Host {
  self: number;
  codec: Codec;
  functions: unknown[];
  now(): number;
  wake(): void;
  transmit(to: number, message: FlowMessage): void;
  sink?: Receiver;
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

/** The vertices that run on one thread, joined up. It never waits: whoever drives it decides when things happen. */
export class Dataflow {
  /** By vertex. */
  readonly sources = new Map<number, SourceSubtask>();
  readonly clocks = new Map<string, EventTime>();
  readonly #context: Omit<TaskContext, 'need'>;
  readonly #subtasks = new Map<KeyedSubtask, Vertex>();
  readonly #callers: AsyncCalls[] = [];
  readonly #stateful = new Map<string, Stateful>();
  readonly #routines: { start(): Routine; running?: Routine }[] = [];
  readonly #needs = new Map<number, { ahead: string[]; wanted: string[] }>();

  constructor(
    config: JobConfig,
    private readonly host: Host,
  ) {
    const exchange = new Exchange(host.self, config.main, config.workers, host.codec, host.transmit);
    this.#context = { ...config, ...host, exchange, returnAcks: this.#returnAcks, barriers: { sent: 0, passed: 0 } };
    // Downstream first, so that room is made before more comes.
    for (const [index, vertex] of [...config.plan.vertices.entries()].reverse())
      if (this.#isHere(vertex)) this.#start(index);
  }

  get isDraining(): boolean {
    return this.#context.barriers.sent > this.#context.barriers.passed;
  }

  get isCalling(): boolean {
    return this.#callers.some(({ isCalling }) => isCalling);
  }

  /** Whether a source, or one of its partitions, is too far ahead of another. */
  isHeld(name: string): boolean {
    const needs = [...this.#needs.values()];
    return needs.some(({ ahead }) => ahead.includes(name)) && !needs.some(({ wanted }) => wanted.includes(name));
  }

  async open(): Promise<void> {
    for (const [subtask, { origin }] of this.#subtasks)
      await subtask.open().catch((error) => Promise.reject(new OperatorFailure(error, [origin])));
  }

  /** Gives what was added to the counters since the last results, and what `close` threw. */
  async close(): Promise<{ counted: [string, number][]; errors: OperatorFailure[] }> {
    const errors: OperatorFailure[] = [];
    for (const caller of this.#callers) caller.close();
    for (const [subtask, { origin }] of this.#subtasks)
      await subtask.close().catch((error) => errors.push(new OperatorFailure(error, [origin])));
    return { counted: [...this.#subtasks.keys()].flatMap(({ counters }) => counters.take()), errors };
  }

  broadcast(message: FlowMessage): void {
    for (const thread of threadsOf('all', this.#context))
      if (thread !== this.host.self) this.host.transmit(thread, message);
    this.receive(message);
  }

  receive(message: FlowMessage): void {
    const { exchange, barriers, plan, workers, self } = this.#context;
    if (message.kind === 'needs') this.#needs.set(message.vertex, message);
    else if (message.kind === 'ack') this.sources.get(message.vertex)?.inFlight?.acknowledge(message);
    else if (message.kind === 'resume') barriers.passed = barriers.sent;
    else if (message.kind === 'barrier') {
      barriers.sent = message.barrier.id;
      for (const subtask of this.sources.values()) subtask.signal({ barrier: message.barrier });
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
      if (subtask.isWaiting && subtask.isEmpty && !this.isDraining) subtask.signal({ silence });
  }

  /** Does all that can be done now. */
  pump(): void {
    const { exchange } = this.#context;
    for (let seen = -1; seen !== exchange.events; ) {
      seen = exchange.events;
      for (const routine of this.#routines) {
        // One that throws is dropped.
        let running = routine.running ?? routine.start();
        routine.running = undefined;
        while (running.next().done) running = routine.start();
        routine.running = running;
      }
    }
  }

  /** Only while nothing is under way. */
  save(): States {
    const codec = checkpointCodec(this.#context.classIds);
    const states: States = {};
    for (const [subtask, { name }] of this.#subtasks) states[name] = subtask.save();
    for (const [name, operator] of this.#stateful)
      states[name] = {
        blocks: [...blocksOf([operator.save()], RECORDS_PER_BLOCK, codec)],
        waiting: operator.waiting ?? 0,
      };
    return states;
  }

  load(states: States): void {
    const codec = checkpointCodec(this.#context.classIds);
    for (const [subtask, { name }] of this.#subtasks) if (states[name]) subtask.load(states[name]);
    for (const [name, operator] of this.#stateful)
      for (const block of states[name]?.blocks ?? [])
        operator.load(recordsOf(codec.decode(block)) as never[], states[name].newInputs ?? []);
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
      const pieces = MORSELS_AHEAD * (vertex.isPartitioned ? 1 : Math.max(1, context.workers));
      const inFlight =
        vertex.from === 'main' ? undefined : new InFlightLimit({ vertex: index, thread: context.self }, pieces);
      const subtask = new SourceSubtask(vertex.name, vertex.isPartitioned, next(), inFlight);
      this.sources.set(index, subtask);
      run(() => subtask.run());
    } else if (vertex.kind === 'keyed') {
      const subtask = new KeyedSubtask(context, index, vertex, inboxes[0], next());
      this.#subtasks.set(subtask, vertex);
      run(() => subtask.run());
    } else if (vertex.kind === 'mapAsync') {
      const caller = new AsyncCalls(context, vertex, inboxes[0], next());
      this.#callers.push(caller);
      keep(caller);
    } else if (vertex.kind === 'union') keep(new Union(context, vertex, inboxes, next()));
    else if (vertex.kind === 'orderedMerge') run(orderedMerge.bind(undefined, context, index, vertex, next()));
    else if (
      vertex.kind === 'global' ||
      (vertex.kind === 'rebalance' && !(vertex.place === 'all' && context.self === context.main))
    ) {
      const receiver = vertex.kind === 'rebalance' ? parsing(vertex.demand, next()) : next();
      run(function* () {
        yield* receiver(yield* inboxes[0].next());
      });
    }
  }

  #outputOf(index: number): Receiver {
    const { plan } = this.#context;
    const { place, isPartitioned, kind } = plan.vertices[index];
    const isReordered = place === 'workers' && !isPartitioned && kind !== 'keyed';
    const addresses = plan.vertices.flatMap(({ inputs }, vertex) =>
      inputs.flatMap((from, input) => (from === index ? [{ vertex, input, isReordered }] : [])),
    );
    const receivers = addresses.map((address) => this.#receiverAt(address, plan.vertices[index]));
    const [changes, spoils] = [plan.changes, plan.spoils].map((by) =>
      addresses.some(({ vertex }) => this.#mayChange(vertex, by)),
    );
    // On the main thread, real values may go on without being encoded.
    const mayShare = !spoils && this.host.self !== this.#context.main;
    return fanOut(receivers, (batch) => changes || !(mayShare || isPlainData(columnOf(batch), batch.length)));
  }

  /** Whether the vertex, or one that it calls, may change the elements that it is given. */
  #mayChange(index: number, changes: boolean[]): boolean {
    const { vertices } = this.#context.plan;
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
        return (this.host.sink as Receiver)(chunk);
      };
    if (vertex.kind === 'steps') return stepping(context, vertex.steps, next());
    if (vertex.kind === 'keyBy') return keying(context, vertex, next());
    if (vertex.kind === 'keyed') return scattering(context, address, vertex.origin);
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
    const need = (ahead: string[], wanted: string[]) => {
      const last = this.#needs.get(vertex) ?? { ahead: [], wanted: [] };
      if (`${ahead} ${wanted}` !== `${last.ahead} ${last.wanted}`)
        this.broadcast({ kind: 'needs', vertex, ahead, wanted });
    };
    return { ...this.#context, need };
  }
}
