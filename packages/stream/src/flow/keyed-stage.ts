import type { Codec } from '@threadfold/codec';
import type { NodeOf } from '../api/graph.ts';
import { END_OF_INPUT } from '../operators/output.ts';
import type { AnyFunction } from '../plan.ts';
import { isByTime } from '../windows.ts';
import type { Part, StageRequest } from '../worker/protocol.ts';
import { blaming, type Chunk, type Receiver, type Stateful } from './chunk.ts';
import { type Merged, Round } from './round.ts';
import { Scatter } from './scatter.ts';
import { addCounted, type Tally } from './tally.ts';

/** Chunks that may be with the workers at once: enough to keep them busy while the main thread reads on. */
const MOST_ROUNDS = 8;

export interface StageHost {
  workers: number;
  codec: Codec;
  tally: Tally;
  /** Processing time, in whole milliseconds. */
  now(): number;
  send(worker: number, request: StageRequest): void;
  /** Unless the node has an `onLate`, only the first value is there. */
  late(node: NodeOf<'keyed'>, values: unknown[]): void;
  /** Sees the first chunk that has elements. */
  sample?(node: NodeOf<'keyed'>, keyOf: AnyFunction, values: readonly unknown[]): void;
}

/** The main thread's side of a keyed operator: it deals elements to the workers, and passes on their results. */
export class KeyedStage implements Receiver, Stateful {
  readonly #rounds: Round[] = [];
  readonly #scatter: Scatter;
  readonly #byClock: boolean;
  /** Each worker's earliest timer, as far as is known. */
  readonly #due: number[];
  #nextRank = 0;
  #watermarkIn = -Infinity;
  #watermarkOut = -Infinity;

  constructor(
    private readonly index: number,
    private readonly node: NodeOf<'keyed'>,
    private readonly keyOf: AnyFunction,
    private readonly host: StageHost,
    private readonly next: Receiver,
  ) {
    this.#scatter = new Scatter(keyOf, host.workers, host.codec);
    this.#byClock = !node.timed && isByTime(node.plan.windows);
    this.#due = new Array(host.workers).fill(-Infinity);
  }

  get isQuiet(): boolean {
    return this.#rounds.length === 0;
  }

  isFull(): boolean {
    return this.#rounds.length >= MOST_ROUNDS;
  }

  push(given: Chunk): void {
    if (this.#watermarkIn === Infinity) return;
    const chunk = this.#byClock ? this.#clocked(given) : given;
    const { values, watermark, idle = false } = chunk;
    const { host, node, index: stage } = this;
    const shares = values.length > 0 ? blaming(node.keyOrigin, () => this.#scatter.split(chunk, this.#nextRank)) : [];
    if (values.length > 0 && this.#nextRank === 0) host.sample?.(node, this.keyOf, values);
    this.#nextRank += values.length;
    this.#watermarkIn = watermark;
    if (node.timed && Number.isFinite(watermark)) host.tally.watermark = watermark;

    const asked = this.#due.map(
      (due, worker) => shares[worker] !== undefined || watermark >= due || this.#roundFor(worker) !== undefined,
    );
    this.#rounds.push(new Round(asked, watermark, idle, host.codec));
    for (const [worker, isAsked] of asked.entries()) {
      if (isAsked) host.send(worker, { kind: 'share', stage, elements: shares[worker], watermark });
    }
  }

  /** Lets windows in processing time fire while no element comes. */
  tick(): void {
    if (this.#byClock && this.isQuiet && this.#due.some((due) => due < this.host.now())) {
      this.push({ values: [], watermark: -Infinity });
    }
  }

  /** Processing time is event time with the clock's reading as the timestamp, once for all that came together. */
  #clocked({ values, watermark }: Chunk): Chunk {
    const now = Math.max(this.host.now(), this.#watermarkIn + 1);
    const filled = (time: number) => new Float64Array(values.length).fill(time);
    return { values, times: filled(now), marks: filled(now - 1), watermark: Math.max(watermark, now - 1) };
  }

  #roundFor(worker: number): Round | undefined {
    return this.#rounds.find((round) => round.awaits(worker));
  }

  receive(worker: number, part: Part): void {
    (this.#roundFor(worker) as Round).receive(worker, part);
    this.#due[worker] = part.due;
    if (part.spare) this.#scatter.recycle(part.spare);
    this.host.tally.droppedRecords += part.dropped;
    addCounted(this.host.tally, part.counted);
  }

  /** Passes on what results it can, and says whether it did anything. */
  pump(): boolean {
    let moved = false;
    for (let round = this.#rounds[0]; round?.canMerge && !this.next.isFull(); round = this.#rounds[0]) {
      moved = true;
      const merged = round.merge();
      for (const worker of merged.drained) this.host.send(worker, { kind: 'resume', stage: this.index });
      const chunk = this.node.timed ? this.#timed(merged) : { values: merged.values };
      if (round.isComplete) this.#complete(round);
      this.next.push({ ...chunk, watermark: this.#watermarkOut, idle: round.isComplete && round.idle });
    }
    return moved;
  }

  #complete({ watermark, late }: Round): void {
    this.#rounds.shift();
    if (this.node.timed || watermark === Infinity) this.#watermarkOut = watermark;
    if (late.length === 0) return;
    this.host.tally.lateRecords += late.length;
    if (!this.node.onLate) this.host.tally.droppedRecords += late.length;
    const values = late.sort((a, b) => a.rank - b.rank).map(({ value }) => value);
    this.host.late(this.node, values);
  }

  /** A timer's results go ahead of the watermark that fired it, so they are on time in the next window. */
  #timed({ values, order }: Merged): Omit<Chunk, 'watermark'> {
    const times = new Float64Array(values.length);
    const marks = new Float64Array(values.length);
    let mark = this.#watermarkOut;
    for (let i = 0; i < values.length; i++) {
      const at = order[3 * i];
      const time = order[3 * i + 2];
      if (at !== END_OF_INPUT) mark = Math.max(mark, order[3 * i + 1] < 0 ? at - 1 : at);
      times[i] = at === END_OF_INPUT ? Math.max(time, mark + 1) : time;
      marks[i] = mark;
    }
    this.#watermarkOut = mark;
    return { values, times, marks };
  }

  save(): { nextRank: number; watermarkIn: number; watermarkOut: number } {
    return { nextRank: this.#nextRank, watermarkIn: this.#watermarkIn, watermarkOut: this.#watermarkOut };
  }

  load({ nextRank, watermarkIn, watermarkOut }: ReturnType<KeyedStage['save']>): void {
    this.#nextRank = nextRank;
    this.#watermarkIn = watermarkIn;
    this.#watermarkOut = watermarkOut;
  }
}
