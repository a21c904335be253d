import { batchOf, grown, recordsOf, sliceBatch } from '@threadfold/codec';
import { describeOrigin } from '@threadfold/engine';
import type { VertexOf } from '../plan/vertex.ts';
import { type Chunk, interleaved, NO_ELEMENTS, type Receiver, type Routine, type Stateful } from './chunk.ts';
import type { ControlEvent } from './control-events.ts';
import type { Inbox } from './exchange.ts';
import { Numbers } from './numbers.ts';
import type { TaskContext } from './task-context.ts';
import { Input, precedes, replaceFirst, type Waiting } from './union-input.ts';

/** An input that is ahead of the others by its share of this is asked to pause. A checkpoint has to hold it all. */
const MOST_WAITING = { elements: 1 << 17, bytes: 64 << 20 };
/** The silence after which a warning names the input that is waited for. */
const PATIENCE_MS = 5000;

/** A chunk that a merge takes elements from, and their rows. */
interface Used {
  chunk: Waiting;
  start: number;
  end: number;
}

interface Saved {
  watermark: number;
  highest?: number;
  inputs: {
    watermark: number;
    at: number;
    chunks: { values: unknown[]; times: Float64Array; marks: Float64Array }[];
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
  #morsel = 0;
  #from = new Int32Array(0);
  readonly #times = new Numbers();
  readonly #watermarks = new Numbers();

  constructor(
    private readonly context: TaskContext,
    private readonly vertex: VertexOf<'union'>,
    private readonly inboxes: Inbox[],
    private readonly next: Receiver,
  ) {
    this.#grow(inboxes.length);
    // Leaving an input unread could stop the one that is waited for, if both have one source.
    const used = context.plan.vertices.flatMap(({ inputs }) => inputs);
    this.#mayBlock = inboxes.length > 1 && new Set(used).size === used.length;
  }

  *run(): Routine {
    const { barriers } = this.context;
    const signals: Pick<Chunk, 'events' | 'silence' | 'failure'> = { events: [] };
    let hasNews = false;
    for (const [index, inbox] of this.inboxes.entries()) {
      const isBlocked = () => this.#mayBlock && this.#isAhead(this.#inputs[index]) && barriers.sent === barriers.passed;
      for (let chunk = isBlocked() ? undefined : inbox.take(); chunk; chunk = isBlocked() ? undefined : inbox.take()) {
        hasNews = true;
        if (chunk.batch.length > 0 && !chunk.watermarks) yield* this.#emit({ batch: chunk.batch });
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
    this.#report(signals.events as ControlEvent[]);
    const { barrier } = this.#inputs.every((each) => each.barrier) ? this.#inputs[0] : { barrier: undefined };
    if (barrier) for (const each of this.#inputs) each.barrier = undefined;
    if (open.length > 0) return yield* this.#emit({ ...elements, ...signals, idle, barrier });
    yield* this.#emit(elements);
    this.#raise(Infinity);
    yield* this.#emit({ ...signals, barrier });
  }

  #emit(chunk: Partial<Chunk>): Routine {
    return this.next({
      batch: NO_ELEMENTS,
      watermark: this.#watermark,
      morsel: this.#morsel++,
      endsMorsel: true,
      ...chunk,
    });
  }

  #grow(count: number): void {
    while (this.#inputs.length < count) this.#inputs.push(new Input(this.#inputs.length));
  }

  #accept(index: number, chunk: Chunk, signals: Pick<Chunk, 'events' | 'silence' | 'failure'>): void {
    const { batch, times, watermarks, causes, partition, silence = 0 } = chunk;
    this.#grow(partition?.[1] ?? 0);
    const input = this.#inputs[partition?.[0] ?? index];
    if (times && watermarks && batch.length > 0) {
      const floor = input.watermark;
      input.add(
        batch,
        times,
        watermarks[0] < floor ? watermarks.map((mark) => Math.max(mark, floor)) : watermarks,
        causes,
      );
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
    signals.events?.push(...(chunk.events ?? []));
    signals.failure ??= chunk.failure;
  }

  #merge(): Partial<Chunk> {
    const most = this.waiting;
    if (this.#from.length < most) this.#from = grown(this.#from, most);
    const [times, watermarks] = [this.#times.reused(most), this.#watermarks.reused(most)];
    const used: Used[] = [];
    const length = this.#fill(this.#queue(), used, this.#from, times, watermarks);
    const causes = [...used.map(({ chunk }) => chunk), ...this.#inputs].flatMap((each) => each.causes ?? []);
    if (length === 0) return { causes };
    for (const { chunk } of used) chunk.number = -1;
    const batches = used.map(({ chunk, start, end }) => sliceBatch(chunk.batch, start, end));
    const batch = interleaved(batches, this.#from.subarray(0, length));
    return { batch, times: times.subarray(0, length), watermarks: watermarks.subarray(0, length), causes };
  }

  /** Takes elements in their order until the next is still to come. `from` gets the number of each one's chunk. */
  #fill(heap: Input[], used: Used[], from: Int32Array, times: Float64Array, watermarks: Float64Array): number {
    let length = 0;
    while (heap.length > 0 && heap[0].waiting > 0) {
      const input = heap[0];
      const chunk = input.chunks[0];
      if (chunk.number < 0) chunk.number = used.push({ chunk, start: input.at, end: 0 }) - 1;
      const isInStep = this.vertex.isAligned && input.mark >= this.#watermark;
      this.#raise(isInStep ? input.mark : this.#lowest());
      const bound = isInStep ? boundOfFirst(heap) : -Infinity;
      let at = input.at;
      let mark = this.#watermark;
      for (;;) {
        from[length] = chunk.number;
        watermarks[length] = mark;
        times[length++] = chunk.times[at++];
        if (at === chunk.watermarks.length || chunk.watermarks[at] >= bound) break;
        mark = chunk.watermarks[at];
      }
      this.#raise(mark);
      used[chunk.number].end = at;
      input.pass(at);
      replaceFirst(heap, this.#isInLine(input) ? input : (heap.pop() as Input));
    }
    return length;
  }

  /** The inputs in the order of their next elements. If the first has none yet, all wait for it. */
  #queue(): Input[] {
    return this.#inputs.filter((input) => this.#isInLine(input)).sort((a, b) => (precedes(a, b) ? -1 : 1));
  }

  #isInLine(input: Input): boolean {
    return input.waiting > 0 || (this.vertex.isAligned && this.#counts(input));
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
    const { length } = this.#inputs;
    return waiting * length >= MOST_WAITING.elements || bytes * length >= MOST_WAITING.bytes;
  }

  /** Pauses the inputs that are ahead, and warns of one that may hold them up for ever. */
  #report(events: ControlEvent[]): void {
    const [{ sources, origin }, [awaited]] = [this.vertex, this.#queue()];
    const namesOf = ({ index }: Input) =>
      sources.length > 1 ? sources[index].map(String) : [`${sources[0]}/${index}`];
    const ahead = this.#inputs.filter((input) => this.#isAhead(input)).flatMap(namesOf);
    this.context.need(ahead, ahead.length > 0 ? namesOf(awaited) : []);
    if (!awaited || awaited.silence < PATIENCE_MS || this.context.plan.needsTicks) return;
    // It is no fault that all inputs are quiet.
    if (ahead.length === 0 && !(awaited.mark === -Infinity && this.#highest > -Infinity)) return;
    const topic = `${describeOrigin(origin)} is waiting for ${awaited.name ?? 'one of its inputs'}`;
    const message = `${topic}, which has had no elements for ${PATIENCE_MS / 1000} s and so holds back the watermark and all results. To go on without a silent input, give withEventTime the option idleAfter.`;
    events.push({ kind: 'warning', topic, message });
  }

  get waiting(): number {
    return this.#inputs.reduce((total, { waiting }) => total + waiting, 0);
  }

  save(): Saved[] {
    const inputs = this.#inputs.map(({ watermark, at, chunks }) => ({
      ...{ watermark, at },
      chunks: chunks.map(({ batch, times, watermarks }) => ({ values: recordsOf(batch), times, marks: watermarks })),
    }));
    return [{ watermark: this.#watermark, highest: this.#highest, inputs }];
  }

  load([{ watermark, highest = watermark, inputs }]: Saved[], newInputs: number[]): void {
    [this.#watermark, this.#highest] = [watermark, highest];
    this.#grow(inputs.length);
    for (const [index, { chunks, at, watermark: stored }] of inputs.entries()) {
      // The old source's watermark, which is infinite if it had ended, says nothing of the new one's elements.
      const own = newInputs.includes(index) ? (chunks.at(-1)?.marks.at(-1) ?? -Infinity) : stored;
      // An input that was idle may have filled while the stream was down. Until it has been silent again, it holds the
      // others back, or their backlog would make its own late.
      const input = Object.assign(this.#inputs[index], {
        watermark: chunks.length > 0 ? own : Math.max(own, watermark),
      });
      for (const { values, times, marks } of chunks) input.add(batchOf(values), times, marks);
      if (chunks.length > 0) input.pass(at);
      else input.settle();
    }
  }
}

/** The first input goes on coming next for as long as its watermarks, which are whole numbers, are below this. */
function boundOfFirst(heap: Input[]): number {
  if (heap.length < 2) return Infinity;
  const rival = heap.length > 2 && precedes(heap[2], heap[1]) ? heap[2] : heap[1];
  return rival.index > heap[0].index ? rival.mark + 1 : rival.mark;
}
