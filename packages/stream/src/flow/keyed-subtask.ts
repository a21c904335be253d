import { batchOf, isPlainData, type PairBatch, sliceColumn, valuesOf } from '@threadfold/codec';
import { loadOptimizer, optimizer } from '@threadfold/compiler';
import { fieldsOf, operatorOf } from '../operators/index.ts';
import type { Elements, Operator } from '../operators/operator.ts';
import { Output } from '../operators/output.ts';
import { usesTime, type VertexOf } from '../plan/vertex.ts';
import { KeyedCheckpoints } from '../state/keyed-checkpoints.ts';
import type { SavedState } from '../state/saved-state.ts';
import type { Lifecycle } from '../types.ts';
import { checkpointCodec } from './checkpoint-codec.ts';
import type { Chunk, Receiver, Routine, WatermarkCause } from './chunk.ts';
import type { ControlEvent } from './control-events.ts';
import { Counters } from './counters.ts';
import type { Inbox } from './exchange.ts';
import { checkLaws } from './law-check.ts';
import { chunkSize, stepping } from './loops.ts';
import { Numbers } from './numbers.ts';
import { attributing, type TaskContext } from './task-context.ts';

const LONGEST_PART = 1 << 13;
/** Elements are made real so many at a time, so that they die young. */
const STRETCH = 1024;
/** Fewer are not worth a call of a generated loop. */
const SHORTEST_RUN = 256;
const WEIGHING_MS = 500;

/** One worker's part of a keyed operator. It answers each share of a chunk with one morsel of results. */
export class KeyedSubtask {
  readonly counters = new Counters();
  readonly #out: Output;
  readonly #operator: Operator;
  readonly #checkpoints: KeyedCheckpoints;
  readonly #next: Receiver;
  readonly #scratch = { times: new Numbers(), watermarks: new Numbers() };
  #nextRank = 0;
  #watermark = -Infinity;
  #morsel = 0;
  /** The clock's reading for the morsel under way, so that what came together is not parted. */
  #now: number | undefined;
  #cause: WatermarkCause | undefined;
  #weighed = { at: -Infinity, bytesPerKey: 0, beside: 0 };
  #isChecked = false;
  #opened: Lifecycle | undefined;

  constructor(
    private readonly context: TaskContext,
    private readonly index: number,
    private readonly vertex: VertexOf<'keyed'>,
    private readonly inbox: Inbox,
    next: Receiver,
  ) {
    this.#out = new Output(chunkSize(LONGEST_PART), fieldsOf(vertex));
    this.#operator = operatorOf(vertex, context, this.#out);
    this.#checkpoints = new KeyedCheckpoints(this.#operator, vertex, context, checkpointCodec(context.classIds));
    this.#next = stepping(context, vertex.steps, next);
  }

  async open(): Promise<void> {
    const rich = this.context.functions[this.vertex.code] as Lifecycle | undefined;
    if (typeof rich !== 'object') return;
    await rich.open?.({ partition: this.context.self, attempt: this.context.attempt, counter: this.counters.counter });
    this.#opened = rich;
  }

  async close(): Promise<void> {
    const rich = this.#opened;
    this.#opened = undefined;
    await rich?.close?.();
  }

  *run(): Routine {
    const share = yield* this.inbox.next();
    const [operator, { isTimed }] = [this.#operator, this.vertex];
    const events = share.events ?? [];
    // Processing time is event time with the clock's reading as the timestamp.
    const time =
      isTimed || !usesTime(this.vertex) ? undefined : (this.#now ?? Math.max(share.now as number, this.#watermark + 1));
    this.#now = share.endsMorsel ? undefined : time;
    const before = Math.max(this.#watermark, (time ?? -Infinity) - 1);
    if (share.batch.length > 0) yield* this.#process(share, time ?? 0, before, events);
    for (const numbers of [share.times, share.watermarks, share.sequences]) Numbers.recycle(numbers);
    const watermark = Math.max(before, share.watermark);
    if (watermark === Infinity && this.#watermark < Infinity) {
      while (!this.#blame(() => operator.advance(before))) yield* this.#handOn();
      this.#blame(() => operator.finish(before));
    }
    while (!this.#blame(() => operator.advance(watermark))) yield* this.#handOn();
    while (this.#out.isFull) yield* this.#handOn();
    this.#nextRank += share.count as number;
    this.#watermark = watermark;
    events.push(...this.#events(share.causes ?? []));
    const passed = isTimed || watermark === Infinity ? watermark : -Infinity;
    yield* this.#handOn({
      ...share,
      watermark: passed,
      causes: this.#cause && [this.#cause],
      events,
      endsMorsel: true,
    });
    this.#morsel++;
  }

  /** `time` is for elements that have none, and `before` the watermark of the chunks before this one. */
  *#process(share: Chunk, time: number, before: number, events: ControlEvent[]): Routine {
    const { length, keys, values } = share.batch as PairBatch;
    const { optimizeAfter } = this.context;
    const slots = this.#operator.slotsOf(keys, length);
    const times = share.times ?? this.#scratch.times.reused(length).fill(time);
    const watermarks = share.watermarks ?? this.#scratch.watermarks.reused(length).fill(before);
    for (let i = 0; i < length && watermarks[i] < before; i++) watermarks[i] = before;
    const elements = {
      slots,
      values,
      times,
      watermarks,
      sequences: share.sequences as Float64Array,
      firstSequence: this.#nextRank,
    };
    this.#out.areInputsFresh = isPlainData(values, length);
    if (!this.#isChecked)
      events.push(...this.#blame(() => checkLaws(this.context, this.vertex, share.batch as PairBatch)));
    this.#isChecked = true;
    if (this.#nextRank >= 16 * optimizeAfter && !optimizer) void loadOptimizer();
    const shortest = optimizeAfter < Infinity ? Math.min(SHORTEST_RUN, optimizeAfter) : Infinity;
    for (let at = 0; at < length; ) {
      const start = length - at >= shortest ? this.#blame(() => this.#operator.skim(elements, at)) : at;
      // After a long run, the next may begin at once.
      const end = Math.min(length, start + (start - at >= shortest ? 1 : Math.min(STRETCH, 4 * shortest)));
      const made = valuesOf(sliceColumn(values, start, end), end - start);
      for (at = start; ; yield* this.#handOn()) {
        at = this.#blame(() => this.#feed(elements, made, start, at, end));
        if (at === end) break;
      }
    }
  }

  /** `made` has the values from `start` on. Gives the index of the first element left, if the output fills up. */
  #feed(elements: Elements, made: ArrayLike<unknown>, start: number, from: number, end: number): number {
    const { slots, times, watermarks, sequences, firstSequence } = elements;
    const operator = this.#operator;
    const out = this.#out;
    for (let i = from; i < end; i++) {
      if (out.isFull || (operator.due <= watermarks[i] && (!operator.advance(watermarks[i]) || out.isFull))) return i;
      operator.push(slots[i], made[i - start], times[i], watermarks[i], firstSequence + sequences[i]);
    }
    return end;
  }

  #blame<R>(work: () => R): R {
    return attributing([this.vertex.origin], work);
  }

  #handOn(last?: Partial<Chunk>): Routine {
    const results = this.#blame(() => this.#out.take());
    return this.#next({ watermark: -Infinity, endsMorsel: false, ...last, ...results, morsel: this.#morsel });
  }

  #events(causes: WatermarkCause[]): ControlEvent[] {
    const { late, dropped, warning } = this.#out.takeLosses();
    const { keys } = this.#operator;
    if (performance.now() - this.#weighed.at > WEIGHING_MS || (keys > 0 && !this.#weighed.bytesPerKey))
      this.#weighed = {
        at: performance.now(),
        bytesPerKey: this.#operator.bytesPerKey,
        beside: this.#operator.bytesBeside,
      };
    const events: ControlEvent[] = [
      {
        kind: 'counts',
        dropped,
        watermark: this.vertex.isTimed ? this.#watermark : undefined,
        counted: this.counters.take(),
      },
      {
        kind: 'state',
        operator: this.vertex.name,
        worker: this.context.self,
        keys,
        bytes: Math.round(keys * this.#weighed.bytesPerKey + (keys && this.#weighed.beside)),
      },
    ];
    if (warning) events.push({ kind: 'warning', topic: warning, message: warning });
    if (late) {
      const { values, ...first } = late;
      const cause = [this.#cause, ...causes].find((each) => each?.watermark === late.watermark)?.text;
      const block = this.context.codec.encode(batchOf(this.vertex.returnsLate ? values : values.slice(0, 1)));
      events.push({ kind: 'late', vertex: this.index, ...first, block, cause });
    }
    this.#cause = [this.#cause, ...causes].find((each) => each?.watermark === this.#watermark);
    return events;
  }

  save(): SavedState {
    return this.#checkpoints.save({ nextRank: this.#nextRank, watermarkIn: this.#watermark });
  }

  load(saved: SavedState): void {
    const { nextRank, watermarkIn } = this.#blame(() => this.#checkpoints.restore(saved));
    [this.#nextRank, this.#watermark] = [nextRank, watermarkIn];
  }
}
