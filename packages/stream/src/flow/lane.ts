import { batchOf, type PairBatch, valuesOf } from '@threadfold/codec';
import { hashBucket } from '@threadfold/engine';
import { operatorOf } from '../operators/index.ts';
import type { Operator } from '../operators/operator.ts';
import { Output } from '../operators/output.ts';
import type { KeyState } from '../operators/timers.ts';
import { usesTime, type VertexOf } from '../plan/vertex.ts';
import type { Lifecycle } from '../types.ts';
import type { Chunk, Mover, Receiver, Routine, Stateful } from './chunk.ts';
import { Counters } from './counters.ts';
import { checkLaws } from './law-check.ts';
import { chunkSize, stepping } from './loops.ts';
import type { Note } from './notes.ts';
import type { Inbox } from './post.ts';
import { blaming, type Site } from './site.ts';

const LONGEST_PART = 1 << 13;
const WEIGHING_MS = 500;

/** What all workers know alike of the operator's input. */
interface Progress {
  nextRank: number;
  watermarkIn: number;
}

interface Elements {
  slots: Int32Array;
  values: ArrayLike<unknown>;
  times: Float64Array;
  marks: Float64Array;
  ranks: Float64Array;
}

/** One worker's part of a keyed operator. It answers each share of a chunk with one turn of results. */
export class Lane implements Stateful {
  readonly counters = new Counters();
  readonly #out = new Output(chunkSize(LONGEST_PART));
  readonly #operator: Operator;
  readonly #next: Receiver;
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
    const mayChange = vertex.steps.some(({ code }) => site.plan.changes[code]);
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
    const { batch, times, marks, ranks, count = 0, now, ...share } = yield* this.inbox.next();
    const [operator, { isTimed, origin }] = [this.#operator, this.vertex];
    const blame = <R>(work: () => R) => blaming([origin], work);
    const notes = share.notes ?? [];
    // Processing time is event time with the clock's reading as the timestamp.
    const time =
      isTimed || !usesTime(this.vertex) ? undefined : (this.#now ?? Math.max(now as number, this.#watermark + 1));
    this.#now = share.endsTurn ? undefined : time;
    const before = Math.max(this.#watermark, (time ?? -Infinity) - 1);
    const { length } = batch;
    if (length > 0) {
      const pairs = batch as PairBatch;
      const values = valuesOf(pairs.values, length);
      if (!this.#isChecked) notes.push(...blame(() => checkLaws(this.site, this.vertex, pairs.keys, values, length)));
      this.#isChecked = true;
      const elements = {
        slots: operator.table.slotsOf(pairs.keys, length),
        values,
        times: times ?? new Float64Array(length).fill(time ?? 0),
        marks: marks ?? new Float64Array(length).fill(-Infinity),
        ranks: ranks as Float64Array,
      };
      for (let at = 0; ; yield* this.#handOn()) {
        at = blame(() => this.#feed(elements, at, before));
        if (at === length) break;
      }
    }
    const watermark = Math.max(before, share.watermark);
    if (watermark === Infinity && this.#watermark < Infinity) {
      while (!blame(() => operator.advance(before))) yield* this.#handOn();
      blame(() => operator.finish(before));
    }
    while (!blame(() => operator.advance(watermark))) yield* this.#handOn();
    while (this.#out.isFull) yield* this.#handOn();
    this.#nextRank += count;
    this.#watermark = watermark;
    notes.push(...this.#notes(share.movers ?? []));
    const passed = isTimed || watermark === Infinity ? watermark : -Infinity;
    yield* this.#handOn({ ...share, watermark: passed, movers: this.#mover && [this.#mover], notes, endsTurn: true });
    this.#turn++;
  }

  /** Gives the index of the first element left, when the output is full or there is none. */
  #feed({ slots, values, times, marks, ranks }: Elements, from: number, floor: number): number {
    const [operator, out, firstRank] = [this.#operator, this.#out, this.#nextRank];
    for (let i = from; i < slots.length; i++) {
      const watermark = Math.max(marks[i], floor);
      if (out.isFull || (operator.due <= watermark && (!operator.advance(watermark) || out.isFull))) return i;
      operator.push(slots[i], values[i], times[i], watermark, firstRank + ranks[i]);
    }
    return slots.length;
  }

  #handOn(last?: Partial<Chunk>): Routine {
    const results = blaming([this.vertex.origin], () => this.#out.take());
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
      const mover = [this.#mover, ...movers].find((each) => each?.[0] === late.watermark);
      const block = this.site.codec.encode(batchOf(this.vertex.returnsLate ? values : values.slice(0, 1)));
      notes.push({ kind: 'late', vertex: this.index, ...first, block, mover });
    }
    this.#mover = [this.#mover, ...movers].find((each) => each?.[0] === this.#watermark);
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
