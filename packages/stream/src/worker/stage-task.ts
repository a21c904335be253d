import { classDirectory } from '@threadfold/closure';
import { batchOf, Codec, hashKey } from '@threadfold/codec';
import { checkpointCodec } from '../checkpoint/class-names.ts';
import { operatorOf } from '../operators/index.ts';
import type { Operator } from '../operators/operator.ts';
import { Output } from '../operators/output.ts';
import type { KeyState } from '../operators/timers.ts';
import type { StagePlan } from '../plan.ts';
import { applyStep, gather } from '../steps.ts';
import type { Lifecycle } from '../types.ts';
import { columnIn, recordsIn } from './blocks.ts';
import { Counters } from './counters.ts';
import { unpackerFor } from './flat-rows.ts';
import {
  type Elements,
  KEY,
  MARK,
  type Part,
  type Placement,
  RANK,
  type Share,
  type StageReply,
  type StageRequest,
  TIME,
  workerOf,
} from './protocol.ts';

const KEYS_PER_BLOCK = 1024;

interface Decoded extends Pick<Elements, 'table' | 'width'> {
  length: number;
  keys: ArrayLike<unknown> | undefined;
  columns: ArrayLike<unknown>[];
  unpack: ReturnType<typeof unpackerFor> | undefined;
}

/** One worker's part of a keyed stage. It knows nothing of threads, so the test harness runs it too. */
export class StageTask {
  readonly counters = new Counters();
  readonly #codec = new Codec(classDirectory, { lasting: true });
  readonly #out = new Output();
  readonly #operator: Operator;
  readonly #shares: Share[] = [];
  /** The rest of the current share's answer, while the main thread has no room for it. */
  #parts: Iterator<Part> | undefined;
  #opened: Lifecycle | undefined;

  constructor(
    private readonly plan: StagePlan<unknown>,
    private readonly placement: Placement,
    private readonly reply: (reply: StageReply) => void,
  ) {
    this.#operator = operatorOf(plan, this.#out);
  }

  async open(): Promise<void> {
    if (typeof this.plan.code === 'function') return;
    const rich = this.plan.code as Lifecycle;
    const { worker: partition, attempt } = this.placement;
    await rich.open?.({ partition, attempt, counter: this.counters.counter });
    this.#opened = rich;
  }

  async close(): Promise<void> {
    const rich = this.#opened;
    this.#opened = undefined;
    await rich?.close?.();
  }

  handle(request: StageRequest): void {
    if (request.kind === 'snapshot') this.reply({ kind: 'state', stage: request.stage, blocks: this.#snapshot() });
    else if (request.kind === 'restore') this.#restore(request.blocks);
    else {
      if (request.kind === 'share') this.#shares.push(request);
      if (request.kind === 'resume' || !this.#parts) this.#work();
    }
  }

  #work(): void {
    while (this.#parts || this.#shares.length > 0) {
      this.#parts ??= this.#answer(this.#shares.shift() as Share);
      const part: Part = this.#parts.next().value;
      this.reply(part);
      if (!part.isLast) return;
      this.#parts = undefined;
    }
  }

  *#answer({ stage, elements, watermark }: Share): Generator<Part> {
    if (elements) {
      const decoded = this.#decode(elements);
      for (let at = this.#feed(decoded, 0); at < decoded.length; at = this.#feed(decoded, at)) {
        yield this.#takePart(stage, false);
      }
    }
    if (watermark === Infinity) this.#operator.finish();
    while (!this.#operator.advance(watermark)) yield this.#takePart(stage, false);
    yield { ...this.#takePart(stage, true), spare: elements?.table };
  }

  #decode({ table, width, keys, shape, blocks }: Elements): Decoded {
    return {
      table,
      width,
      length: table.length / width,
      keys: keys && columnIn(keys, this.#codec),
      columns: blocks.map((block) => columnIn(block, this.#codec)),
      unpack: shape && unpackerFor(shape),
    };
  }

  /** Returns the index of the first element left, when the output is full or there is none. */
  #feed({ table, width, length, keys, columns, unpack }: Decoded, from: number): number {
    const operator = this.#operator;
    for (let i = from, at = from * width; i < length; i++, at += width) {
      const watermark = table[at + MARK];
      if (this.#out.isFull || (operator.due <= watermark && !operator.advance(watermark))) return i;
      const value = unpack ? unpack(table, columns, i) : columns[0][i];
      operator.push(keys ? keys[i] : table[at + KEY], value, table[at + TIME], watermark, table[at + RANK]);
    }
    return length;
  }

  #takePart(stage: number, isLast: boolean): Part {
    const out = this.#out;
    let values: readonly unknown[] = out.values;
    let order: Float64Array = new Float64Array(out.order);
    for (const step of this.plan.steps) {
      const stepped = applyStep(step, values);
      values = stepped.values;
      if (stepped.from) order = gather(order, 3, stepped.from);
    }
    const encode = (list: readonly unknown[]) => (list.length > 0 ? this.#codec.encode(batchOf(list)) : undefined);
    const part: Part = {
      kind: 'part',
      stage,
      isLast,
      block: encode(values),
      order,
      lateRanks: out.lateRanks,
      lateBlock: encode(this.plan.returnsLate ? out.lateValues : out.lateValues.slice(0, 1)),
      dropped: out.dropped,
      counted: this.counters.take(),
      due: this.#operator.due,
    };
    out.clear();
    return part;
  }

  #snapshot(): Uint8Array[] {
    const codec = checkpointCodec(this.placement.classIds);
    const states = this.#operator.snapshot();
    return Array.from({ length: Math.ceil(states.length / KEYS_PER_BLOCK) }, (_, index) =>
      codec.encode(batchOf(states.slice(index * KEYS_PER_BLOCK, (index + 1) * KEYS_PER_BLOCK))),
    );
  }

  /** Every worker gets all the keys and keeps its own, so their number need not be what it was. */
  #restore(blocks: Uint8Array[]): void {
    const { worker, workers, classIds } = this.placement;
    const codec = checkpointCodec(classIds);
    for (const block of blocks) {
      for (const state of recordsIn(block, codec) as KeyState[]) {
        if (workerOf(hashKey(state.key), workers) === worker) this.#operator.restore(state);
      }
    }
  }
}
