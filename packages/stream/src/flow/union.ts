import { type Batch, batchOf, bytesOfColumn, columnOf, recordsOf, sliceBatch } from '@threadfold/codec';
import { describeOrigin } from '@threadfold/engine';
import type { VertexOf } from '../plan/vertex.ts';
import {
  type Chunk,
  interleaved,
  type Mover,
  NO_ELEMENTS,
  type Receiver,
  type Routine,
  type Stateful,
} from './chunk.ts';
import type { Note } from './notes.ts';
import type { Inbox } from './post.ts';
import type { Site } from './site.ts';

/** An input that is ahead of the others by so many elements, or by its share of so many bytes, is asked to pause. */
const MOST_WAITING = { elements: 1 << 15, bytes: 64 << 20 };

const PATIENCE_MS = 5000;

interface Waiting {
  batch: Batch;
  times: Float64Array;
  marks: Float64Array;
  bytes: number;
  movers?: Mover[];
}

class Input {
  watermark = -Infinity;
  idle = false;
  /** Elements that wait for the other inputs, and the index of the first one left in `chunks[0]`. */
  chunks: Waiting[] = [];
  at = 0;
  waiting = 0;
  bytes = 0;
  /** The watermark under which its next element arrives. */
  mark = -Infinity;
  movers: Mover[] = [];
  /** For how many milliseconds its source has been asked in vain since its last element. */
  silence = 0;
  name: string | undefined;
  barrier: Chunk['barrier'];

  add(batch: Batch, times: Float64Array, marks: Float64Array, movers?: Mover[]): void {
    const bytes = bytesOfColumn(columnOf(batch), batch.length, 8);
    this.chunks.push({ batch, times, marks, bytes, movers });
    this.waiting += batch.length;
    this.bytes += bytes;
  }

  /** Goes on to this index of the first chunk. */
  pass(at: number): void {
    const [{ batch, bytes, movers = [] }] = this.chunks;
    this.waiting -= at - this.at;
    this.at = at;
    if (at === batch.length) {
      this.chunks.shift();
      [this.movers, this.at, this.bytes] = [movers, 0, this.bytes - bytes];
    }
    this.settle();
  }

  settle(): void {
    this.mark = this.waiting > 0 ? this.chunks[0].marks[this.at] : this.watermark;
  }
}

interface Saved {
  watermark: number;
  highest?: number;
  inputs: {
    watermark: number;
    idle: boolean;
    at: number;
    chunks: (Pick<Waiting, 'times' | 'marks'> & { values: unknown[] })[];
  }[];
}

/**
 * Joins streams, or the partitions of one. Its watermark is the lowest of its active inputs', and never falls. If it
 * is aligned, it merges by watermark instead of by arrival, so that timing decides neither lateness nor order.
 */
export class Union implements Stateful {
  readonly #inputs: Input[] = [];
  readonly #mayBlock: boolean;
  #watermark = -Infinity;
  /** Of all finite watermarks. */
  #highest = -Infinity;
  #turn = 0;

  constructor(
    private readonly site: Site,
    private readonly vertex: VertexOf<'union'>,
    private readonly inboxes: Inbox[],
    private readonly next: Receiver,
  ) {
    this.#grow(inboxes.length);
    // Leaving an input unread could stop the one that is waited for, if both have one source.
    const used = site.plan.vertices.flatMap(({ inputs }) => inputs);
    this.#mayBlock = inboxes.length > 1 && new Set(used).size === used.length;
  }

  *run(): Routine {
    const { barriers } = this.site;
    const signals: Pick<Chunk, 'notes' | 'silence' | 'failure'> = { notes: [] };
    let hasNews = false;
    for (const [index, inbox] of this.inboxes.entries()) {
      const isBlocked = () => this.#mayBlock && this.#isAhead(this.#inputs[index]) && barriers.sent === barriers.passed;
      for (let chunk = isBlocked() ? undefined : inbox.take(); chunk; chunk = isBlocked() ? undefined : inbox.take()) {
        hasNews = true;
        if (chunk.batch.length > 0 && !chunk.marks) yield* this.#emit({ batch: chunk.batch });
        this.#accept(index, chunk, signals);
      }
    }
    if (!hasNews) return yield;
    const elements = this.#merge();
    const open = this.#inputs.filter((each) => each.watermark < Infinity);
    const idle = open.length > 0 && open.every((each) => each.idle);
    // Idleness closes no window that some input's own watermark would not have closed.
    this.#raise(
      open.length === 0 ? this.#highest : idle ? Math.max(...open.map((each) => each.watermark)) : this.#lowest(),
    );
    this.#report(signals.notes as Note[]);
    const { barrier } = this.#inputs.every((each) => each.barrier) ? this.#inputs[0] : { barrier: undefined };
    if (barrier) for (const each of this.#inputs) each.barrier = undefined;
    if (open.length > 0) return yield* this.#emit({ ...elements, ...signals, idle, barrier });
    yield* this.#emit(elements);
    this.#raise(Infinity);
    yield* this.#emit({ ...signals, barrier });
  }

  #emit(chunk: Partial<Chunk>): Routine {
    return this.next({ batch: NO_ELEMENTS, watermark: this.#watermark, turn: this.#turn++, endsTurn: true, ...chunk });
  }

  #grow(count: number): void {
    while (this.#inputs.length < count) this.#inputs.push(new Input());
  }

  #accept(index: number, chunk: Chunk, signals: Pick<Chunk, 'notes' | 'silence' | 'failure'>): void {
    const { batch, times, marks, movers, partition, silence = 0 } = chunk;
    this.#grow(partition?.[1] ?? 0);
    const input = this.#inputs[partition?.[0] ?? index];
    if (times && marks && batch.length > 0) {
      const floor = input.watermark;
      input.add(batch, times, marks[0] < floor ? marks.map((mark) => Math.max(mark, floor)) : marks, movers);
    }
    input.watermark = Math.max(input.watermark, chunk.watermark);
    input.settle();
    if (input.watermark < Infinity) this.#highest = Math.max(this.#highest, input.watermark);
    input.idle = chunk.idle === true;
    input.silence = batch.length > 0 ? 0 : input.silence + silence;
    input.name ??= partition?.[2];
    input.barrier ??= chunk.barrier;
    const open = this.#inputs.filter((each) => each.watermark < Infinity);
    if (input === open[0] && open.every((each) => each.silence > 0)) signals.silence = (signals.silence ?? 0) + silence;
    signals.notes?.push(...(chunk.notes ?? []));
    signals.failure ??= chunk.failure;
  }

  #merge(): Partial<Chunk> {
    const most = this.#inputs.reduce((total, { waiting }) => total + waiting, 0);
    const [from, times, marks] = [new Int32Array(most), new Float64Array(most), new Float64Array(most)];
    // The chunks that elements are taken from, each with its rows and its number here.
    const used = new Map<Waiting, { number: number; start: number; end: number }>();
    let length = 0;
    for (let input = this.#nextInput(); input && input.waiting > 0; input = this.#nextInput()) {
      const chunk = input.chunks[0];
      const rows = used.get(chunk) ?? { number: used.size, start: input.at, end: 0 };
      if (rows.end === 0) used.set(chunk, rows);
      const isInStep = this.vertex.isAligned && input.mark >= this.#watermark;
      this.#raise(isInStep ? input.mark : this.#lowest());
      const [own, stamps, bound] = [chunk.marks, chunk.times, isInStep ? this.#boundOf(input) : -Infinity];
      let [at, mark] = [input.at, this.#watermark];
      for (;;) {
        from[length] = rows.number;
        marks[length] = mark;
        times[length++] = stamps[at++];
        if (at === own.length || own[at] >= bound) break;
        mark = own[at];
      }
      this.#raise(mark);
      rows.end = at;
      input.pass(at);
    }
    const movers = [...used.keys(), ...this.#inputs].flatMap((each) => each.movers ?? []);
    if (length === 0) return { movers };
    const batches = Array.from(used, ([{ batch }, { start, end }]) => sliceBatch(batch, start, end));
    return {
      batch: interleaved(batches, from.subarray(0, length)),
      times: times.subarray(0, length),
      marks: marks.subarray(0, length),
      movers,
    };
  }

  /** The input whose element comes next. If it has none yet, all wait for it. */
  #nextInput(): Input | undefined {
    let first: Input | undefined;
    for (const input of this.#inputs) {
      if ((!first || input.mark < first.mark) && (input.waiting > 0 || (this.vertex.isAligned && this.#counts(input))))
        first = input;
    }
    return first;
  }

  /** The input goes on coming next for as long as its marks, which are whole numbers, are below this. */
  #boundOf(first: Input): number {
    let bound = Infinity;
    let tie = 0;
    for (const input of this.#inputs) {
      if (input === first) tie = 1;
      else if (input.waiting > 0 || this.#counts(input)) bound = Math.min(bound, input.mark + tie);
    }
    return bound;
  }

  /** An input that was idle counts again only once it has caught up. */
  #counts(input: Input): boolean {
    return (input.waiting > 0 || (!input.idle && input.watermark < Infinity)) && input.mark >= this.#watermark;
  }

  #lowest(): number {
    let lowest = Infinity;
    for (const input of this.#inputs) if (this.#counts(input)) lowest = Math.min(lowest, input.mark);
    return lowest < Infinity ? lowest : this.#watermark;
  }

  #raise(watermark: number): void {
    if (watermark > this.#watermark) this.#watermark = watermark;
  }

  #isAhead({ waiting, bytes }: Input): boolean {
    return waiting >= MOST_WAITING.elements || bytes * this.#inputs.length >= MOST_WAITING.bytes;
  }

  /** Pauses the inputs that are ahead, and warns of one that may hold them up for ever. */
  #report(notes: Note[]): void {
    const [{ sources, origin }, awaited] = [this.vertex, this.#nextInput()];
    const namesOf = (input: Input | undefined): string[] => {
      const index = this.#inputs.indexOf(input as Input);
      return sources.length > 1 ? (sources[index] ?? []).map(String) : [`${sources[0]}/${index}`];
    };
    const ahead = this.#inputs.filter((input) => this.#isAhead(input)).flatMap(namesOf);
    this.site.need(ahead, ahead.length > 0 ? namesOf(awaited) : []);
    if (!awaited || awaited.silence < PATIENCE_MS || this.site.plan.needsTicks) return;
    // It is no fault that all inputs are quiet.
    if (ahead.length === 0 && !(awaited.mark === -Infinity && this.#highest > -Infinity)) return;
    const topic = `${describeOrigin(origin)} is waiting for ${awaited.name ?? 'one of its inputs'}`;
    const message = `${topic}, which has had no elements for ${PATIENCE_MS / 1000} s and so holds back the watermark and all results. To go on without a silent input, give withEventTime the option idleAfter.`;
    notes.push({ kind: 'warning', topic, message });
  }

  save(): Saved[] {
    const inputs = this.#inputs.map(({ watermark, idle, at, chunks }) => ({
      ...{ watermark, idle, at },
      chunks: chunks.map(({ batch, times, marks }) => ({ values: recordsOf(batch), times, marks })),
    }));
    return [{ watermark: this.#watermark, highest: this.#highest, inputs }];
  }

  load([{ watermark, highest = watermark, inputs }]: Saved[]): void {
    [this.#watermark, this.#highest] = [watermark, highest];
    this.#grow(inputs.length);
    for (const [index, { chunks, at, watermark, idle }] of inputs.entries()) {
      const input = Object.assign(this.#inputs[index], { watermark, idle });
      for (const { values, times, marks } of chunks) input.add(batchOf(values), times, marks);
      if (chunks.length > 0) input.pass(at);
      else input.settle();
    }
  }
}
