// Carries chunks between the threads of a stream, with credit-based backpressure.
//
// A channel leads from one thread to one input of a vertex on another. Each message costs credits, by its size, and a sender
// waits while its channel has none left. The receiver gives them back as it consumes the messages. So a slow sink slows each
// vertex before it, and in the end the sources.
import { type Batch, batchOf, type Codec, recordsOf } from '@threadfold/codec';
import { type Chunk, elementCountOf, joined, NO_ELEMENTS, type Routine } from './chunk.ts';

/** A credit is about one byte. */
const CHANNEL_CREDITS = 6 << 20;
/** Even a tiny message costs this much, which caps a channel's queue at 32 messages. */
const MIN_MESSAGE_CREDITS = CHANNEL_CREDITS / 32;
/** Beside its bytes. Elements cost more on the main thread, where a user's loop may be slow to take them. */
const ELEMENT_CREDITS = { main: 192, workers: 24 };
/** Two splits are enough to keep a worker busy. */
const SPLIT_CREDITS = CHANNEL_CREDITS / 2;
/** A receiver that restores the order of morsels must let a worker finish its own while the earlier ones are being taken. */
const REORDERED_DISCOUNT = 4;

/** A chunk in transit. Its elements are encoded as one of the engine's blocks, unless they stay on the main thread. */
export interface DataMessage {
  kind: 'data';
  vertex: number;
  input: number;
  from: number;
  credits: number;
  chunk: Omit<Chunk, 'batch'>;
  elements: Uint8Array | Batch | undefined;
}

/** Returns credits to the sender, once the receiver has consumed its messages. */
export interface CreditGrant {
  kind: 'credit';
  vertex: number;
  input: number;
  from: number;
  credits: number;
}

export interface Address {
  vertex: number;
  input: number;
  /** Whether other workers' morsels come there too. */
  isReordered?: boolean;
  /** Set if something else bounds the messages. */
  isFree?: boolean;
}

/** One thread's end of all channels. */
export class Exchange {
  /** Counts the messages that have come or been consumed, so that routines are resumed only if they may get further. */
  activity = 0;
  readonly #queues = new Map<number, DataMessage[]>();
  /** By channel: the credits that this thread has spent, and those that it has yet to give back. */
  readonly #spent = new Map<string, number>();
  readonly #owed = new Map<string, number>();

  constructor(
    private readonly self: number,
    private readonly main: number,
    private readonly workers: number,
    private readonly codec: Codec,
    private readonly transmit: (to: number, message: DataMessage | CreditGrant) => void,
    /** Set in a task of a micro-batch, whose messages are stored and so need no credits. It tells which vertices the task runs. */
    private readonly isInTask?: (vertex: number) => boolean,
  ) {}

  creditsAt({ vertex, input }: Address, to: number): number {
    return (
      (this.isInTask ? Number.MAX_SAFE_INTEGER : CHANNEL_CREDITS) - (this.#spent.get(`${vertex} ${input} ${to}`) ?? 0)
    );
  }

  /** Gives the encoded size. `asValues` is for elements that stay on the main thread, where they need not be serialisable. */
  send(address: Address, to: number, { batch, ...chunk }: Chunk, asValues = false): number {
    const { length } = batch;
    const block = length > 0 && !asValues && batch.kind !== 'range' ? this.codec.encode(batch) : undefined;
    const elements = asValues
      ? batchOf(recordsOf(batchOf(joined([batch]), length)))
      : (block ?? (length > 0 ? batch : undefined));
    const bytes = block?.length ?? 0;
    const credits = address.isFree ? 0 : this.#costOf({ batch, ...chunk }, bytes, address, to);
    add(this.#spent, `${address.vertex} ${address.input} ${to}`, credits);
    this.#deliver(to, { kind: 'data', ...address, from: this.self, credits, chunk, elements });
    return bytes;
  }

  #costOf(chunk: Chunk, bytes: number, { isReordered }: Address, to: number): number {
    const { batch, runs, split, sequences } = chunk;
    const perElement = ELEMENT_CREDITS[to === this.main || this.self === this.main ? 'main' : 'workers'];
    const size = (perElement + (runs?.bytesPerElement ?? 0)) * elementCountOf(chunk) + bytes;
    // The workers of a keyed operator move in step, so together they get the credits of one channel.
    const cost = (size * (sequences ? this.workers : 1)) / (isReordered ? REORDERED_DISCOUNT : 1);
    return Math.max(split || (batch.length > 0 && batch.kind === 'range') ? SPLIT_CREDITS : MIN_MESSAGE_CREDITS, cost);
  }

  receive(message: DataMessage | CreditGrant): void {
    this.activity++;
    if (message.kind === 'data') this.queueOf(message.vertex).push(message);
    else add(this.#spent, `${message.vertex} ${message.input} ${message.from}`, -message.credits);
  }

  /** In the order of their arrival. */
  queueOf(vertex: number): DataMessage[] {
    if (!this.#queues.has(vertex)) this.#queues.set(vertex, []);
    return this.#queues.get(vertex) as DataMessage[];
  }

  /** Takes the message out of its queue. The chunk is the caller's to keep. */
  consume(message: DataMessage): Chunk {
    const { vertex, input, from, elements } = message;
    const [queue, channel] = [this.queueOf(vertex), `${vertex} ${input} ${from}`];
    queue.splice(queue.indexOf(message), 1);
    this.activity++;
    const credits = add(this.#owed, channel, message.credits);
    if (credits >= CHANNEL_CREDITS / 4 && !this.isInTask) {
      this.#owed.delete(channel);
      this.#deliver(from, { kind: 'credit', vertex, input, from: this.self, credits });
    }
    return {
      ...message.chunk,
      batch: elements instanceof Uint8Array ? this.codec.decode(elements) : (elements ?? NO_ELEMENTS),
    };
  }

  #deliver(to: number, message: DataMessage | CreditGrant): void {
    if (to === this.self && this.isInTask?.(message.vertex) !== false) this.receive(message);
    else this.transmit(to, message);
  }
}

function add(totals: Map<string, number>, name: string, amount: number): number {
  const total = (totals.get(name) ?? 0) + amount;
  totals.set(name, total);
  return total;
}

/** The chunks for one input of a vertex, in the stream's order. */
export class Inbox {
  #morsel = 0;
  #hasFailed = false;
  /** Barrier alignment: the partitions whose barrier has come. Their later chunks wait until all barriers have. */
  readonly #blocked = new Set<number>();

  /** `byMorsel` is for chunks from several threads. */
  constructor(
    private readonly exchange: Exchange,
    private readonly address: Address,
    private readonly byMorsel: boolean,
  ) {}

  take(): Chunk | undefined {
    const isNext = ({ input, chunk }: DataMessage) =>
      input === this.address.input &&
      (!this.byMorsel || chunk.morsel === this.#morsel) &&
      !(chunk.partition && this.#blocked.has(chunk.partition[0]));
    const message = this.#hasFailed ? undefined : this.exchange.queueOf(this.address.vertex).find(isNext);
    if (!message) return undefined;
    const { endsMorsel, failure, barrier, partition } = message.chunk;
    if (endsMorsel) this.#morsel++;
    this.#hasFailed = failure !== undefined;
    if (barrier && partition && this.#blocked.add(partition[0]).size === partition[1]) this.#blocked.clear();
    return this.exchange.consume(message);
  }

  *next(): Routine<Chunk> {
    for (let chunk = this.take(); ; chunk = this.take()) {
      if (chunk) return chunk;
      yield;
    }
  }
}
