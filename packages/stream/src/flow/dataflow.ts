import { type Codec, columnOf, isPlainData, recordsOf } from '@threadfold/codec';
import { codesOf, type Place, type Vertex } from '../plan/vertex.ts';
import { blocksOf } from '../state/changelog.ts';
import type { States } from '../state/saved-state.ts';
import { AsyncCalls } from './async-calls.ts';
import { checkpointCodec } from './checkpoint-codec.ts';
import type { Barrier, Chunk, Receiver, Routine, Stateful } from './chunk.ts';
import { dealing, dealingIfSlow, parsing } from './dealing.ts';
import { EventTime } from './event-time.ts';
import { gather } from './gather.ts';
import { Inlet } from './inlet.ts';
import { Lane } from './lane.ts';
import { Lead, type Slip } from './lead.ts';
import { fanOut, keying, stepping } from './loops.ts';
import type { Cursor } from './notes.ts';
import { type Address, Inbox, type Letter, Post, type Receipt } from './post.ts';
import { forwarding, scattering } from './sending.ts';
import { Blamed, type Setting, type Site } from './site.ts';
import { Union } from './union.ts';

const RECORDS_PER_BLOCK = 1024;
/** For each worker that a source feeds. */
const PIECES_AHEAD = 3;

/** What the threads of a stream say to each other's dataflows. */
export type Mail =
  | Letter
  | Receipt
  | Slip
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
  transmit(to: number, mail: Mail): void;
  outlet?: Receiver;
}

function threadsOf(place: Place, { workers, main }: Pick<Setting, 'workers' | 'main'>): number[] {
  const all = [...Array(workers).keys()];
  return [...new Set({ main: [main], first: [0], workers: all, all: [...all, main] }[place])];
}

export function codesOn(thread: number, setting: Setting): Set<number> {
  return new Set(
    setting.plan.vertices.filter(({ place }) => threadsOf(place, setting).includes(thread)).flatMap(codesOf),
  );
}

/** The vertices that run on one thread, joined up. It never waits: whoever drives it decides when things happen. */
export class Dataflow {
  /** By vertex. */
  readonly inlets = new Map<number, Inlet>();
  readonly clocks = new Map<string, EventTime>();
  readonly #site: Omit<Site, 'need'>;
  readonly #lanes = new Map<Lane, Vertex>();
  readonly #callers: AsyncCalls[] = [];
  readonly #stateful = new Map<string, Stateful>();
  readonly #routines: { start(): Routine; running?: Routine }[] = [];
  readonly #needs = new Map<number, { ahead: string[]; wanted: string[] }>();

  constructor(
    setting: Setting,
    private readonly host: Host,
  ) {
    const post = new Post(host.self, setting.main, setting.workers, host.codec, host.transmit);
    this.#site = { ...setting, ...host, post, returnSlips: this.#returnSlips, barriers: { sent: 0, passed: 0 } };
    // Downstream first, so that room is made before more comes.
    for (const [index, vertex] of [...setting.plan.vertices.entries()].reverse())
      if (this.#isHere(vertex)) this.#start(index);
  }

  get isDraining(): boolean {
    return this.#site.barriers.sent > this.#site.barriers.passed;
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
    for (const [lane, { origin }] of this.#lanes)
      await lane.open().catch((error) => Promise.reject(new Blamed(error, [origin])));
  }

  /** Gives what was added to the counters since the last results, and what `close` threw. */
  async close(): Promise<{ counted: [string, number][]; errors: Blamed[] }> {
    const errors: Blamed[] = [];
    for (const caller of this.#callers) caller.close();
    for (const [lane, { origin }] of this.#lanes)
      await lane.close().catch((error) => errors.push(new Blamed(error, [origin])));
    return { counted: [...this.#lanes.keys()].flatMap(({ counters }) => counters.take()), errors };
  }

  broadcast(mail: Mail): void {
    for (const thread of threadsOf('all', this.#site)) if (thread !== this.host.self) this.host.transmit(thread, mail);
    this.receive(mail);
  }

  receive(mail: Mail): void {
    const { post, barriers, plan, workers, self } = this.#site;
    if (mail.kind === 'needs') this.#needs.set(mail.vertex, mail);
    else if (mail.kind === 'slip') this.inlets.get(mail.vertex)?.lead?.redeem(mail);
    else if (mail.kind === 'resume') barriers.passed = barriers.sent;
    else if (mail.kind === 'barrier') {
      barriers.sent = mail.barrier.id;
      for (const inlet of this.inlets.values()) inlet.signal({ barrier: mail.barrier });
    } else if (mail.kind === 'assign') {
      const index = plan.vertices.findIndex(({ name }) => name === mail.source);
      this.inlets
        .get(index)
        ?.assign(mail.cursors, (partition) => !plan.vertices[index].isPartitioned || partition % workers === self);
    } else post.receive(mail);
  }

  readonly #returnSlips = (chunk: Pick<Chunk, 'notes'>): void => {
    for (const note of chunk.notes ?? []) {
      if (note.kind !== 'slip') continue;
      if (note.thread === this.host.self) this.receive(note);
      else this.host.transmit(note.thread, note);
    }
    chunk.notes = chunk.notes?.filter(({ kind }) => kind !== 'slip');
  };

  /** Time has passed in which the sources that are waiting had nothing. */
  tick(silence: number): void {
    for (const inlet of this.inlets.values())
      if (inlet.isWaiting && inlet.isEmpty && !this.isDraining) inlet.signal({ silence });
  }

  /** Does all that can be done now. */
  pump(): void {
    const { post } = this.#site;
    for (let seen = -1; seen !== post.events; ) {
      seen = post.events;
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
    const codec = checkpointCodec(this.#site.classIds);
    const states: States = {};
    for (const [subtask, { name }] of this.#lanes) states[name] = subtask.save();
    for (const [name, operator] of this.#stateful)
      states[name] = {
        blocks: [...blocksOf([operator.save()], RECORDS_PER_BLOCK, codec)],
        waiting: operator.waiting ?? 0,
      };
    return states;
  }

  load(states: States): void {
    const codec = checkpointCodec(this.#site.classIds);
    for (const [subtask, { name }] of this.#lanes) if (states[name]) subtask.load(states[name]);
    for (const [name, operator] of this.#stateful)
      for (const block of states[name]?.blocks ?? [])
        operator.load(recordsOf(codec.decode(block)) as never[], states[name].newInputs ?? []);
  }

  #isHere({ place }: Vertex): boolean {
    return threadsOf(place, this.#site).includes(this.host.self);
  }

  /** For the vertices that take chunks from an inbox or a source. The others are called by their input. */
  #start(index: number): void {
    const [site, vertex] = [this.#siteOf(index), this.#site.plan.vertices[index]];
    const run = (start: () => Routine) => this.#routines.push({ start });
    const inboxes = vertex.inputs.map((from, input) => {
      const { place, isPartitioned } = site.plan.vertices[from];
      return new Inbox(site.post, { vertex: index, input }, threadsOf(place, site).length > 1 && !isPartitioned);
    });
    const next = () => this.#outputOf(index);
    const keep = (operator: Stateful & { run(): Routine }) => {
      this.#stateful.set(vertex.name, operator);
      run(() => operator.run());
    };
    if (vertex.kind === 'source') {
      const pieces = PIECES_AHEAD * (vertex.isPartitioned ? 1 : Math.max(1, site.workers));
      const lead = vertex.from === 'main' ? undefined : new Lead({ vertex: index, thread: site.self }, pieces);
      const inlet = new Inlet(vertex.name, vertex.isPartitioned, next(), lead);
      this.inlets.set(index, inlet);
      run(() => inlet.run());
    } else if (vertex.kind === 'keyed') {
      const lane = new Lane(site, index, vertex, inboxes[0], next());
      this.#lanes.set(lane, vertex);
      run(() => lane.run());
    } else if (vertex.kind === 'mapAsync') {
      const caller = new AsyncCalls(site, vertex, inboxes[0], next());
      this.#callers.push(caller);
      keep(caller);
    } else if (vertex.kind === 'union') keep(new Union(site, vertex, inboxes, next()));
    else if (vertex.kind === 'gather') run(gather.bind(undefined, site, index, vertex, next()));
    else if (
      vertex.kind === 'move' ||
      (vertex.kind === 'deal' && !(vertex.place === 'all' && site.self === site.main))
    ) {
      const receiver = vertex.kind === 'deal' ? parsing(vertex.demand, next()) : next();
      run(function* () {
        yield* receiver(yield* inboxes[0].next());
      });
    }
  }

  #outputOf(index: number): Receiver {
    const { plan } = this.#site;
    const { place, isPartitioned, kind } = plan.vertices[index];
    const waitsForTurn = place === 'workers' && !isPartitioned && kind !== 'keyed';
    const addresses = plan.vertices.flatMap(({ inputs }, vertex) =>
      inputs.flatMap((from, input) => (from === index ? [{ vertex, input, waitsForTurn }] : [])),
    );
    const receivers = addresses.map((address) => this.#receiverAt(address, plan.vertices[index]));
    const [changes, spoils] = [plan.changes, plan.spoils].map((by) =>
      addresses.some(({ vertex }) => this.#mayChange(vertex, by)),
    );
    // On the main thread, real values may go on without being encoded.
    const mayShare = !spoils && this.host.self !== this.#site.main;
    return fanOut(receivers, (batch) => changes || !(mayShare || isPlainData(columnOf(batch), batch.length)));
  }

  /** Whether the vertex, or one that it calls, may change the elements that it is given. */
  #mayChange(index: number, changes: boolean[]): boolean {
    const { vertices } = this.#site.plan;
    const isCalled = ['steps', 'eventTime', 'keyBy'].includes(vertices[index].kind);
    const after = () => vertices.some(({ inputs }, next) => inputs.includes(index) && this.#mayChange(next, changes));
    return isCalled && (codesOf(vertices[index]).some((code) => changes[code]) || after());
  }

  #receiverAt(address: Address, sender: Vertex): Receiver {
    const [site, vertex] = [this.#siteOf(address.vertex), this.#site.plan.vertices[address.vertex]];
    const next = () => this.#outputOf(address.vertex);
    if (vertex.kind === 'outlet')
      return (chunk) => {
        site.returnSlips(chunk);
        return (this.host.outlet as Receiver)(chunk);
      };
    if (vertex.kind === 'steps') return stepping(site, vertex.steps, next());
    if (vertex.kind === 'keyBy') return keying(site, vertex, next());
    if (vertex.kind === 'keyed') return scattering(site, address, vertex.origin);
    if (vertex.kind === 'eventTime') {
      const clock = new EventTime(site, vertex, next());
      this.clocks.set(vertex.name, clock);
      this.#stateful.set(vertex.name, clock);
      return clock.push;
    }
    if (vertex.kind === 'deal') {
      const remote = dealing(site, address, threadsOf(vertex.place === 'all' ? 'workers' : vertex.place, site));
      return vertex.place !== 'all' ? remote : site.main < site.workers ? next() : dealingIfSlow(next(), remote);
    }
    return forwarding(
      site,
      address,
      threadsOf(vertex.place, site),
      sender.origin,
      sender.place === 'main' && vertex.place === 'main',
    );
  }

  #siteOf(vertex: number): Site {
    const need = (ahead: string[], wanted: string[]) => {
      const last = this.#needs.get(vertex) ?? { ahead: [], wanted: [] };
      if (`${ahead} ${wanted}` !== `${last.ahead} ${last.wanted}`)
        this.broadcast({ kind: 'needs', vertex, ahead, wanted });
    };
    return { ...this.#site, need };
  }
}
