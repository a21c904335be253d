import { batchOf, isPlainData, type PairBatch, sliceBatch, valuesOf } from '@threadfold/codec';
import { hashBucket } from '@threadfold/engine';
import { operatorOf } from '../operators/index.ts';
import type { Elements, Operator } from '../operators/operator.ts';
import { Output } from '../operators/output.ts';
import type { KeyState } from '../operators/timers.ts';
import { usesTime, type VertexOf } from '../plan/vertex.ts';
import type { Lifecycle } from '../types.ts';
import { type Chunk, type Mover, Numbers, type Receiver, type Routine, type Stateful } from './chunk.ts';
import { Counters } from './counters.ts';
import { checkLaws } from './law-check.ts';
import { chunkSize, stepping } from './loops.ts';
import type { Note } from './notes.ts';
import type { Inbox } from './post.ts';
import { blaming, type Site } from './site.ts';

const LONGEST_PART = 1 << 13;
/** Elements are made real so many at a time, so that they die young. */
const STRETCH = 1024;
const WEIGHING_MS = 500;

/** What all workers know alike of the operator's input. */
interface Progress {
  nextRank: number;
  watermarkIn: number;
}

/** One worker's part of a keyed operator. It answers each share of a chunk with one turn of results. */
export class Lane implements Stateful {
  readonly counters = new Counters();
  readonly #out = new Output(chunkSize(LONGEST_PART));
  readonly #operator: Operator;
  readonly #next: Receiver;
  readonly #scratch = { times: new Numbers(), marks: new Numbers() };
  #nextRank = 0;
  #watermark = -Infinity;
  #turn = 0;
  /** The clock's reading for the turn under way, so that what came together is not parted. */
  #now: number | undefined;
  #mover: Mover | undefined;
  #weighed = { at: -Infinity, bytesPerKey: 0 };
  #isChecked = false;
  #opened: Lifecycle | undefined;

  constructor(
    private readonly site: Site,
    private readonly index: number,
    private readonly vertex: VertexOf<'keyed'>,
    private readonly inbox: Inbox,
    next: Receiver,
  ) {
    const mayChange = vertex.steps.some(({ code }) => site.plan.spoils[code]);
    this.#operator = operatorOf(vertex, site.functions[vertex.code], this.#out, mayChange);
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
    const { length, keys } = share.batch as PairBatch;
    const slots = this.#operator.table.slotsOf(keys, length);
    const times = share.times ?? this.#scratch.times.reused(length).fill(time);
    const marks = share.marks ?? this.#scratch.marks.reused(length).fill(before);
    for (let i = 0; i < length && marks[i] < before; i++) marks[i] = before;
    for (let start = 0; start < length; start += STRETCH) {
      const pairs = sliceBatch(share.batch, start, Math.min(length, start + STRETCH)) as PairBatch;
      const cut = <A extends Int32Array | Float64Array>(all: A) => all.subarray(start, start + pairs.length) as A;
      const values = valuesOf(pairs.values, pairs.length);
      const [elements, ranks] = [
        { slots: cut(slots), values, times: cut(times), marks: cut(marks) },
        cut(share.ranks as Float64Array),
      ];
      this.#out.areInputsFresh = isPlainData(pairs.values, pairs.length);
      if (!this.#isChecked)
        notes.push(...this.#blame(() => checkLaws(this.site, this.vertex, pairs.keys, values, pairs.length)));
      this.#isChecked = true;
      for (let at = 0; ; yield* this.#handOn()) {
        at = this.#blame(() => this.#feed(elements, ranks, at));
        if (at === pairs.length) break;
      }
    }
  }

  /** Gives the index of the first element left, when the output is full or there is none. */
  #feed(elements: Elements, ranks: Float64Array, from: number): number {
    const { slots, values, times, marks } = elements;
    const operator = this.#operator;
    const out = this.#out;
    for (let i = operator.skim(elements, from); i < slots.length; i = operator.skim(elements, i + 1)) {
      if (out.isFull || (operator.due <= marks[i] && (!operator.advance(marks[i]) || out.isFull))) return i;
      operator.push(slots[i], values[i], times[i], marks[i], this.#nextRank + ranks[i]);
    }
    return slots.length;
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
    const { size: keys } = this.#operator.table;
    if (performance.now() - this.#weighed.at > WEIGHING_MS || (keys > 0 && !this.#weighed.bytesPerKey))
      this.#weighed = { at: performance.now(), bytesPerKey: this.#operator.table.bytesPerKey };
    const notes: Note[] = [
      {
        kind: 'counts',
        dropped,
        watermark: this.vertex.isTimed ? this.#watermark : undefined,
        counted: this.counters.take(),
      },
      {
        kind: 'state',
        lane: `${this.index} ${this.site.self}`,
        keys,
        bytes: Math.round(keys * this.#weighed.bytesPerKey),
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

  save(): (Progress | KeyState)[] {
    const progress = { nextRank: this.#nextRank, watermarkIn: this.#watermark };
    return this.site.self === 0 ? [...this.#operator.snapshot(), progress] : this.#operator.snapshot();
  }

  /** Every worker gets all the keys and keeps its own, so their number need not be what it was. */
  load(saved: (Progress | KeyState)[]): void {
    for (const each of saved) {
      if ('nextRank' in each) [this.#nextRank, this.#watermark] = [each.nextRank, each.watermarkIn];
      else if (hashBucket(each.key, this.site.workers) === this.site.self) this.#operator.restore(each);
    }
  }
}
