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
import type { Chunk, Mover, Receiver, Routine } from './chunk.ts';
import { Counters } from './counters.ts';
import { checkLaws } from './law-check.ts';
import { chunkSize, stepping } from './loops.ts';
import type { Note } from './notes.ts';
import { Numbers } from './numbers.ts';
import type { Inbox } from './post.ts';
import { blaming, type Site } from './site.ts';

const LONGEST_PART = 1 << 13;
/** Elements are made real so many at a time, so that they die young. */
const STRETCH = 1024;
/** Fewer are not worth a call of a generated loop. */
const SHORTEST_RUN = 256;
const WEIGHING_MS = 500;

/** One worker's part of a keyed operator. It answers each share of a chunk with one turn of results. */
export class Lane {
  readonly counters = new Counters();
  readonly #out: Output;
  readonly #operator: Operator;
  readonly #checkpoints: KeyedCheckpoints;
  readonly #next: Receiver;
  readonly #scratch = { times: new Numbers(), marks: new Numbers() };
  #nextRank = 0;
  #watermark = -Infinity;
  #turn = 0;
  /** The clock's reading for the turn under way, so that what came together is not parted. */
  #now: number | undefined;
  #mover: Mover | undefined;
  #weighed = { at: -Infinity, bytesPerKey: 0, beside: 0 };
  #isChecked = false;
  #opened: Lifecycle | undefined;

  constructor(
    private readonly site: Site,
    private readonly index: number,
    private readonly vertex: VertexOf<'keyed'>,
    private readonly inbox: Inbox,
    next: Receiver,
  ) {
    this.#out = new Output(chunkSize(LONGEST_PART), fieldsOf(vertex));
    this.#operator = operatorOf(vertex, site, this.#out);
    this.#checkpoints = new KeyedCheckpoints(this.#operator, vertex, site, checkpointCodec(site.classIds));
    this.#next = stepping(site, vertex.steps, next);
  }

  async open(): Promise<void> {
    const rich = this.site.functions[this.vertex.code] as Lifecycle | undefined;
    if (typeof rich !== 'object') return;
    await rich.open?.({ partition: this.site.self, attempt: this.site.attempt, counter: this.counters.counter });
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
    const notes = share.notes ?? [];
    // Processing time is event time with the clock's reading as the timestamp.
    const time =
      isTimed || !usesTime(this.vertex) ? undefined : (this.#now ?? Math.max(share.now as number, this.#watermark + 1));
    this.#now = share.endsTurn ? undefined : time;
    const before = Math.max(this.#watermark, (time ?? -Infinity) - 1);
    if (share.batch.length > 0) yield* this.#takeIn(share, time ?? 0, before, notes);
    for (const numbers of [share.times, share.marks, share.ranks]) Numbers.recycle(numbers);
    const watermark = Math.max(before, share.watermark);
    if (watermark === Infinity && this.#watermark < Infinity) {
      while (!this.#blame(() => operator.advance(before))) yield* this.#handOn();
      this.#blame(() => operator.finish(before));
    }
    while (!this.#blame(() => operator.advance(watermark))) yield* this.#handOn();
    while (this.#out.isFull) yield* this.#handOn();
    this.#nextRank += share.count as number;
    this.#watermark = watermark;
    notes.push(...this.#notes(share.movers ?? []));
    const passed = isTimed || watermark === Infinity ? watermark : -Infinity;
    yield* this.#handOn({ ...share, watermark: passed, movers: this.#mover && [this.#mover], notes, endsTurn: true });
    this.#turn++;
  }

  /** `time` is for elements that have none, and `before` the watermark of the chunks before this one. */
  *#takeIn(share: Chunk, time: number, before: number, notes: Note[]): Routine {
    const { length, keys, values } = share.batch as PairBatch;
    const { optimizeAfter } = this.site;
    const slots = this.#operator.slotsOf(keys, length);
    const times = share.times ?? this.#scratch.times.reused(length).fill(time);
    const marks = share.marks ?? this.#scratch.marks.reused(length).fill(before);
    for (let i = 0; i < length && marks[i] < before; i++) marks[i] = before;
    const elements = { slots, values, times, marks, ranks: share.ranks as Float64Array, firstRank: this.#nextRank };
    this.#out.areInputsFresh = isPlainData(values, length);
    if (!this.#isChecked) notes.push(...this.#blame(() => checkLaws(this.site, this.vertex, share.batch as PairBatch)));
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
    const { slots, times, marks, ranks, firstRank } = elements;
    const operator = this.#operator;
    const out = this.#out;
    for (let i = from; i < end; i++) {
      if (out.isFull || (operator.due <= marks[i] && (!operator.advance(marks[i]) || out.isFull))) return i;
      operator.push(slots[i], made[i - start], times[i], marks[i], firstRank + ranks[i]);
    }
    return end;
  }

  #blame<R>(work: () => R): R {
    return blaming([this.vertex.origin], work);
  }

  #handOn(last?: Partial<Chunk>): Routine {
    const results = this.#blame(() => this.#out.take());
    return this.#next({ watermark: -Infinity, endsTurn: false, ...last, ...results, turn: this.#turn });
  }

  #notes(movers: Mover[]): Note[] {
    const { late, dropped, warning } = this.#out.takeLosses();
    const { keys } = this.#operator;
    if (performance.now() - this.#weighed.at > WEIGHING_MS || (keys > 0 && !this.#weighed.bytesPerKey))
      this.#weighed = {
        at: performance.now(),
        bytesPerKey: this.#operator.bytesPerKey,
        beside: this.#operator.bytesBeside,
      };
    const notes: Note[] = [
      {
        kind: 'counts',
        dropped,
        watermark: this.vertex.isTimed ? this.#watermark : undefined,
        counted: this.counters.take(),
      },
      {
        kind: 'state',
        operator: this.vertex.name,
        worker: this.site.self,
        keys,
        bytes: Math.round(keys * this.#weighed.bytesPerKey + (keys && this.#weighed.beside)),
      },
    ];
    if (warning) notes.push({ kind: 'warning', topic: warning, message: warning });
    if (late) {
      const { values, ...first } = late;
      const mover = [this.#mover, ...movers].find((each) => each?.watermark === late.watermark)?.text;
      const block = this.site.codec.encode(batchOf(this.vertex.returnsLate ? values : values.slice(0, 1)));
      notes.push({ kind: 'late', vertex: this.index, ...first, block, mover });
    }
    this.#mover = [this.#mover, ...movers].find((each) => each?.watermark === this.#watermark);
    return notes;
  }

  save(): SavedState {
    return this.#checkpoints.save({ nextRank: this.#nextRank, watermarkIn: this.#watermark });
  }

  load(saved: SavedState): void {
    const { nextRank, watermarkIn } = this.#blame(() => this.#checkpoints.restore(saved));
    [this.#nextRank, this.#watermark] = [nextRank, watermarkIn];
  }
}
