// Merges several inputs, or the partitions of one, into one sequence with one watermark. In front of a keyed operator its
// rows are runs (key-batches.ts), and otherwise the elements themselves. It treats both alike.
//
// Its watermark is the lowest of its active inputs', and never falls. If it merges *by watermark*, it always takes the row with the
// lowest watermark next, and waits for an input that has none yet. Timing then decides neither lateness nor order. The rows
// of an input that is ahead wait here, and its source is asked to pause.
import { grown, sliceBatch } from '@threadfold/codec';
import { describeOrigin } from '@threadfold/engine';
import type { VertexOf } from '../plan/vertex.ts';
import {
  type Barrier,
  type Chunk,
  interleaved,
  NO_ELEMENTS,
  type Receiver,
  type Routine,
  type Stateful,
} from './chunk.ts';
import type { ControlEvent } from './control-events.ts';
import type { Inbox } from './exchange.ts';
import { Numbers } from './numbers.ts';
import { snapshotOf, type TaskContext } from './task-context.ts';
import { precedes, replaceFirst, UnionInput, type WaitingChunk } from './union-input.ts';
import { restoreUnion, saveInput, type UnionRecord, waitingBatchesOf, waitingElementsOf } from './union-state.ts';

/** An input is paused when it has as many elements waiting as it has passed on in the last half second, within these limits. */
const MOST_WAITING = { elements: 1 << 17, bytes: 64 << 20 };
const FEWEST_WAITING = 1024;
/** The silence after which a warning names the input that is waited for. */
const PATIENCE_MS = 5000;

/** A chunk that a merge takes elements from, and their rows. */
interface Used {
  chunk: WaitingChunk;
  start: number;
  end: number;
}

export class Union implements Stateful {
  readonly #inputs: UnionInput[] = [];
  readonly #mayBlock: boolean;
  /** What the chunks since the last merge have brought beside their elements. */
  #signals: Pick<Chunk, 'events' | 'silence' | 'failure'> = { events: [] };
  #watermark = -Infinity;
  /** Of all finite watermarks. */
  #highest = -Infinity;
  #morsel = 0;
  #lastBarrier = 0;
  /** Of the latest elements, if the rows are runs. */
  #bytesPerElement = 0;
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
    const signals = this.#signals;
    let hasNews = false;
    for (const index of this.inboxes.keys()) {
      for (let chunk = this.#take(index); chunk; chunk = this.#take(index)) {
        hasNews ||= !chunk.isFollowed;
        if (chunk.batch.length > 0) this.#bytesPerElement = chunk.runs?.bytesPerElement ?? 0;
        // Without event time there is nothing to merge by.
        if (chunk.batch.length > 0 && !chunk.watermarks) yield* this.#emit({ batch: chunk.batch, times: chunk.times });
        this.#accept(index, chunk, signals);
      }
    }
    if (!hasNews) return yield;
    this.#signals = { events: [] };
    if (this.vertex.hasTable) this.#endIdleTable();
    const elements = this.#merge();
    const open = this.#inputs.filter((each) => each.watermark < Infinity);
    const idle = open.length > 0 && open.every((each) => each.idle);
    // Idleness closes no window that some input's own watermark would not have closed.
    this.#raise(
      open.length === 0 ? this.#highest : idle ? Math.max(...open.map((each) => each.watermark)) : this.#lowest(),
    );
    this.#report(signals.events as ControlEvent[]);
    const silences = idle ? open.flatMap((each) => each.idleMs ?? []) : [];
    const idleMs = silences.length > 0 ? Math.min(...silences) : undefined;
    if (open.length > 0) return yield* this.#emit({ ...elements, ...this.#withBarrier(signals), idle, idleMs });
    yield* this.#emit(elements);
    this.#raise(Infinity);
    yield* this.#emit(this.#withBarrier(signals));
  }

  /** Once the left input of an `asOfJoin` has ended, a table that is idle has nothing more to add to any result. */
  #endIdleTable(): void {
    const [left, table] = this.#inputs;
    if (left.watermark < Infinity || !table.idle) return;
    table.watermark = Infinity;
    table.updateHead();
  }

  /** Barrier alignment: an input whose barrier has come is not read until all have. An inbox does that for its partitions. */
  #take(index: number): Chunk | undefined {
    const hasPartitions = this.inboxes.length === 1;
    if (hasPartitions ? this.#inputs.every(({ barrier }) => barrier) : this.#inputs[index].barrier) return undefined;
    // A barrier must get through even if there is no room for the chunks before it.
    const awaitsBarrier = this.context.latestBarrier() > this.#lastBarrier;
    return this.#mayBlock && !awaitsBarrier && this.#isAhead(this.#inputs[index])
      ? undefined
      : this.inboxes[index].take();
  }

  /** Adds the barrier and this union's snapshot, if every input's barrier has come. */
  #withBarrier(signals: Partial<Chunk>): Partial<Chunk> {
    const [inputs, { name, keyed }] = [this.#inputs, this.vertex];
    if (!inputs.every(({ barrier }) => barrier)) return signals;
    const waiting = inputs.flatMap(({ barrier }) => barrier?.waiting ?? []);
    if (keyed) waiting.push([name, waitingBatchesOf(inputs)]);
    const barrier = { ...(inputs[0].barrier as Barrier), waiting };
    for (const input of inputs) input.barrier = undefined;
    this.#lastBarrier = barrier.id;
    const record: UnionRecord = {
      watermark: this.#watermark,
      highest: this.#highest,
      pruning: this.vertex.pruning,
      madeBy: this.vertex.madeBy,
      inputs: inputs.map((input) => saveInput(input, this.vertex)),
    };
    const snapshot = snapshotOf(this.context, name, [record], waitingElementsOf(inputs, this.vertex));
    return { ...signals, events: [...(signals.events ?? []), ...snapshot], barrier };
  }

  #emit(chunk: Partial<Chunk>): Routine {
    const runs = this.vertex.keyed && { bytesPerElement: this.#bytesPerElement };
    return this.next({
      batch: NO_ELEMENTS,
      watermark: this.#watermark,
      morsel: this.#morsel++,
      endsMorsel: true,
      runs,
      ...chunk,
    });
  }

  #grow(count: number): void {
    while (this.#inputs.length < count) this.#inputs.push(new UnionInput(this.#inputs.length));
  }

  #accept(index: number, chunk: Chunk, signals: Pick<Chunk, 'events' | 'silence' | 'failure'>): void {
    const { batch, times, watermarks, partition, silence = 0 } = chunk;
    this.#grow(partition?.[1] ?? 0);
    const input = this.#inputs[partition?.[0] ?? index];
    if (times && watermarks && batch.length > 0) {
      const floor = input.watermark;
      input.add(chunk, times, watermarks[0] < floor ? watermarks.map((each) => Math.max(each, floor)) : watermarks);
    }
    input.watermark = Math.max(input.watermark, chunk.watermark);
    input.updateHead();
    if (input.watermark < Infinity) this.#highest = Math.max(this.#highest, input.watermark);
    input.idle = chunk.idle === true;
    input.idleMs = chunk.idleMs;
    input.silence = batch.length > 0 ? 0 : input.silence + silence;
    input.name ??= partition?.[2];
    input.barrier ??= chunk.barrier;
    const open = this.#inputs.filter((each) => each.watermark < Infinity);
    if (input === open[0] && open.every((each) => each.silence > 0)) signals.silence = (signals.silence ?? 0) + silence;
    for (const event of chunk.events ?? []) signals.events?.push(event);
    signals.failure ??= chunk.failure;
  }

  #merge(): Partial<Chunk> {
    const most = this.#inputs.reduce((total, { waiting }) => total + waiting, 0);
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
  #fill(heap: UnionInput[], used: Used[], from: Int32Array, times: Float64Array, watermarks: Float64Array): number {
    let length = 0;
    while (heap.length > 0 && heap[0].waiting > 0) {
      const input = heap[0];
      const chunk = input.chunks[0];
      if (chunk.number < 0) chunk.number = used.push({ chunk, start: input.at, end: 0 }) - 1;
      // An input that was idle may be behind the union's watermark. Its rows then pass one at a time, in no promised order.
      const isOrdered = this.vertex.isByWatermark && input.head >= this.#watermark;
      this.#raise(isOrdered ? input.head : this.#lowest());
      const bound = isOrdered ? boundOfFirst(heap) : -Infinity;
      let at = input.at;
      let watermark = this.#watermark;
      for (;;) {
        from[length] = chunk.number;
        watermarks[length] = watermark;
        times[length++] = chunk.times[at++];
        if (at === chunk.watermarks.length || chunk.watermarks[at] >= bound) break;
        watermark = chunk.watermarks[at];
      }
      this.#raise(watermark);
      used[chunk.number].end = at;
      input.pass(at);
      replaceFirst(heap, this.#isInLine(input) ? input : (heap.pop() as UnionInput));
    }
    return length;
  }

  /** The inputs in the order of their next elements. If the first has none yet, all wait for it. */
  #queue(): UnionInput[] {
    return this.#inputs.filter((input) => this.#isInLine(input)).sort((a, b) => (precedes(a, b) ? -1 : 1));
  }

  #isInLine(input: UnionInput): boolean {
    return input.waiting > 0 || (this.vertex.isByWatermark && this.#isActive(input));
  }

  /** An input that was idle counts again only once it has caught up. */
  #isActive(input: UnionInput): boolean {
    return (input.waiting > 0 || (!input.idle && input.watermark < Infinity)) && input.head >= this.#watermark;
  }

  #lowest(): number {
    let lowest = Infinity;
    for (const input of this.#inputs) if (this.#isActive(input)) lowest = Math.min(lowest, input.head);
    return lowest < Infinity ? lowest : this.#watermark;
  }

  #raise(watermark: number): void {
    if (watermark > this.#watermark) this.#watermark = watermark;
  }

  #isAhead({ elementsLeft: elements, bytes, passedLately }: UnionInput): boolean {
    const { length } = this.#inputs;
    const most = Math.min(MOST_WAITING.elements / length, Math.max(FEWEST_WAITING, passedLately));
    return elements >= most || bytes * length >= MOST_WAITING.bytes;
  }

  /** Pauses the inputs that are ahead, and warns of one that may hold them up for ever. */
  #report(events: ControlEvent[]): void {
    const [{ sources, origin }, [awaited]] = [this.vertex, this.#queue()];
    const namesOf = ({ index }: UnionInput) =>
      sources.length > 1 ? sources[index].map(String) : [`${sources[0]}/${index}`];
    const ahead = this.#inputs.filter((input) => this.#isAhead(input)).flatMap(namesOf);
    this.context.alignSources(ahead, ahead.length > 0 ? namesOf(awaited) : []);
    if (!awaited || awaited.silence < PATIENCE_MS) return;
    // With `idleAfter` the wait will end, but a table may have none, or be waiting for its first element.
    if (this.context.plan.needsTicks && !(this.vertex.hasTable && awaited.index === 1)) return;
    // It is no fault that all inputs are quiet.
    if (ahead.length === 0 && !(awaited.head === -Infinity && this.#highest > -Infinity)) return;
    const topic = `${describeOrigin(origin)} is waiting for ${awaited.name ?? 'one of its inputs'}`;
    const message = `${topic}, which has had no elements for ${PATIENCE_MS / 1000} s and so holds back the watermark and all results. To go on without a silent input, give withEventTime the option idleAfter.`;
    events.push({ kind: 'warning', topic, message });
  }

  load(saved: unknown[], newInputs: number[]): void {
    const { watermark, highest = watermark, inputs } = restoreUnion(saved, this.vertex, this.context);
    [this.#watermark, this.#highest] = [watermark, highest];
    this.#grow(inputs.length);
    for (const [index, { chunks, watermark: stored }] of inputs.entries()) {
      // The old source's watermark, which is infinite if it had ended, says nothing of the new one's elements.
      const own = newInputs.includes(index) ? (chunks.at(-1)?.watermarks.at(-1) ?? -Infinity) : stored;
      // An input that was idle may have filled while the stream was down. Until it has been silent again, it holds the
      // others back, or their backlog would make its own late. Between two micro-batches, the stream has not been down.
      const input = this.#inputs[index];
      input.watermark = chunks.length > 0 || this.context.microBatch?.isContinued ? own : Math.max(own, watermark);
      for (const chunk of chunks) input.add(chunk, chunk.times, chunk.watermarks);
      input.updateHead();
    }
  }
}

/** The first input goes on coming next for as long as its watermarks, which are whole numbers, are below this. */
function boundOfFirst(heap: UnionInput[]): number {
  if (heap.length < 2) return Infinity;
  const rival = heap.length > 2 && precedes(heap[2], heap[1]) ? heap[2] : heap[1];
  return rival.index > heap[0].index ? rival.head + 1 : rival.head;
}
