import { type Batch, batchOf, type Codec, recordsOf } from '@threadfold/codec';
import { type Chunk, joined, NO_ELEMENTS, type Routine } from './chunk.ts';

/** The weight that may be on its way from one thread to one vertex on another. */
const WINDOW = 6 << 20;
/** So that a window holds few letters, and few elements, however small. The main thread's are ahead of a user's loop. */
const LETTER_WEIGHT = WINDOW / 32;
const ELEMENT_WEIGHT = { main: 192, workers: 24 };
/** Two are enough to keep a worker busy. */
const SPLIT_WEIGHT = WINDOW / 2;
/** A worker must have room for all that it makes of its morsel, while the turns before are still being taken. */
const TURN_WINDOWS = 4;

/** A chunk on its way. Its elements are one of the engine's blocks. */
export interface DataMessage {
  kind: 'message';
  vertex: number;
  input: number;
  from: number;
  weight: number;
  chunk: Omit<Chunk, 'batch'>;
  elements: Uint8Array | Batch | undefined;
}

/** Letters of this weight have been opened. */
export interface CreditGrant {
  kind: 'credit';
  vertex: number;
  input: number;
  from: number;
  weight: number;
}

export interface Address {
  vertex: number;
  input: number;
  /** Whether other workers' turns come there too. */
  isReordered?: boolean;
}

/** One thread's end of the exchange of chunks. A sender waits for receipts, which carries a sink's pace upstream. */
export class Exchange {
  /** Counts what has happened here, so that routines are tried again only if they may get further. */
  events = 0;
  readonly #inboxes = new Map<number, DataMessage[]>();
  readonly #underWay = new Map<string, number>();
  readonly #unreceipted = new Map<string, number>();

  constructor(
    private readonly self: number,
    private readonly main: number,
    private readonly workers: number,
    private readonly codec: Codec,
    private readonly transmit: (to: number, message: DataMessage | CreditGrant) => void,
  ) {}

  roomAt({ vertex, input }: Address, to: number): number {
    return WINDOW - (this.#underWay.get(`${vertex} ${input} ${to}`) ?? 0);
  }

  /** `asValues` is for elements that stay on the main thread, where they need not be able to travel. */
  send(address: Address, to: number, { batch, ...chunk }: Chunk, asValues = false): void {
    const { length } = batch;
    const block = length > 0 && !asValues && batch.kind !== 'range' ? this.codec.encode(batch) : undefined;
    const elements = asValues
      ? batchOf(recordsOf(batchOf(joined([batch]), length)))
      : (block ?? (length > 0 ? batch : undefined));
    const isMains = to === this.main || this.self === this.main;
    const bytes = ELEMENT_WEIGHT[isMains ? 'main' : 'workers'] * length + (block?.length ?? 0);
    // The shares of a chunk move in step, so all workers together get the sender's room.
    const own = (bytes * (chunk.sequences ? this.workers : 1)) / (address.isReordered ? TURN_WINDOWS : 1);
    const weight = Math.max(chunk.split || (length > 0 && batch.kind === 'range') ? SPLIT_WEIGHT : LETTER_WEIGHT, own);
    add(this.#underWay, `${address.vertex} ${address.input} ${to}`, weight);
    this.#deliver(to, { kind: 'message', ...address, from: this.self, weight, chunk, elements });
  }

  receive(message: DataMessage | CreditGrant): void {
    this.events++;
    if (message.kind === 'message') this.inboxOf(message.vertex).push(message);
    else add(this.#underWay, `${message.vertex} ${message.input} ${message.from}`, -message.weight);
  }

  /** In the order of their arrival. */
  inboxOf(vertex: number): DataMessage[] {
    if (!this.#inboxes.has(vertex)) this.#inboxes.set(vertex, []);
    return this.#inboxes.get(vertex) as DataMessage[];
  }

  /** Takes the message out of its inbox. The chunk is the caller's to keep. */
  open(message: DataMessage): Chunk {
    const { vertex, input, from, elements } = message;
    const [inbox, link] = [this.inboxOf(vertex), `${vertex} ${input} ${from}`];
    inbox.splice(inbox.indexOf(message), 1);
    this.events++;
    const weight = add(this.#unreceipted, link, message.weight);
    if (weight >= WINDOW / 4) {
      this.#unreceipted.delete(link);
      this.#deliver(from, { kind: 'credit', vertex, input, from: this.self, weight });
    }
    return {
      ...message.chunk,
      batch: elements instanceof Uint8Array ? this.codec.decode(elements) : (elements ?? NO_ELEMENTS),
    };
  }

  #deliver(to: number, message: DataMessage | CreditGrant): void {
    if (to === this.self) this.receive(message);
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

  /** `byMorsel` is for chunks from several threads. */
  constructor(
    private readonly exchange: Exchange,
    private readonly address: Address,
    private readonly byMorsel: boolean,
  ) {}

  take(): Chunk | undefined {
    const isNext = ({ input, chunk }: DataMessage) =>
      input === this.address.input && (!this.byMorsel || chunk.morsel === this.#morsel);
    const message = this.#hasFailed ? undefined : this.exchange.inboxOf(this.address.vertex).find(isNext);
    if (message?.chunk.endsMorsel) this.#morsel++;
    this.#hasFailed ||= message?.chunk.failure !== undefined;
    return message && this.exchange.open(message);
  }

  *next(): Routine<Chunk> {
    for (let chunk = this.take(); ; chunk = this.take()) {
      if (chunk) return chunk;
      yield;
    }
  }
}
