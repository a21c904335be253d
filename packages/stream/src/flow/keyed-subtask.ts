// Hosts one worker's share of a keyed operator. It feeds the operator its input, passes on the results, and takes its
// snapshot at each barrier. For each message of input it sends one morsel of results, even an empty one, so that
// ordered-merge.ts can tell when it has heard from every worker.
import { batchOf, type Column, isTyped, type PairBatch, sliceColumn, valuesOf } from '@threadfold/codec';
import { loadOptimizer, optimizer } from '@threadfold/compiler';
import type { KeyedCheckpoints } from '../operators/checkpoints.ts';
import { Elements, type KeyedBatch } from '../operators/elements.ts';
import { fieldsOf } from '../operators/index.ts';
import type { Operator } from '../operators/operator.ts';
import { Output } from '../operators/output.ts';
import { usesTime, type VertexOf } from '../plan/vertex.ts';
import type { SavedState } from '../state/saved-state.ts';
import type { Lifecycle } from '../types.ts';
import type { Barrier, Chunk, Receiver, Routine, WatermarkCause } from './chunk.ts';
import type { ControlEvent } from './control-events.ts';
import { Counters } from './counters.ts';
import { Inbox } from './exchange.ts';
import { KEY_BATCH_INPUT, KeyBatches } from './key-batches.ts';
import { checkLaws } from './law-check.ts';
import { chunkSize, stepping } from './loops.ts';
import { Numbers } from './numbers.ts';
import { openOperator } from './open-operator.ts';
import { attributing, type TaskContext } from './task-context.ts';

const LONGEST_OUTPUT = 1 << 13;
/** After so many times `optimizeAfter` elements, a worker that has no compiler yet loads it. */
const LOADS_COMPILER_AFTER = 16;

export class KeyedSubtask {
  readonly counters = new Counters();
  readonly #out: Output;
  readonly #operator: Operator;
  readonly #checkpoints: KeyedCheckpoints;
  #inbox!: Inbox;
  #keyBatches!: KeyBatches;
  #next!: Receiver;
  readonly #scratch = { times: new Numbers(), watermarks: new Numbers() };
  #nextSequence = 0;
  #watermark = -Infinity;
  #morsel = 0;
  /** The clock's reading for the present morsel of input, so that elements that came together get one time. */
  #now: number | undefined;
  #cause: WatermarkCause | undefined;
  #hasCheckedLaws = false;
  #opened: Lifecycle | undefined;

  constructor(
    private readonly context: TaskContext,
    private readonly index: number,
    private readonly vertex: VertexOf<'keyed'>,
  ) {
    this.#out = new Output(chunkSize(LONGEST_OUTPUT), fieldsOf(vertex));
    ({ operator: this.#operator, checkpoints: this.#checkpoints } = openOperator(vertex, context, this.#out));
  }

  /** Joins it to a dataflow. On a cluster it keeps its state, and is joined to a new dataflow for each micro-batch. */
  connect(context: TaskContext, inbox: Inbox, next: Receiver): void {
    [this.#inbox, this.#morsel] = [inbox, 0];
    this.#keyBatches = new KeyBatches(
      new Inbox(context.exchange, { vertex: this.index, input: KEY_BATCH_INPUT }, false),
    );
    this.#next = stepping(context, this.vertex.steps, next);
  }

  load(saved: SavedState): void {
    const { nextRank, watermarkIn } = this.#attributed(() => this.#checkpoints.restore(saved));
    [this.#nextSequence, this.#watermark] = [nextRank, watermarkIn];
    this.#checkBudget();
  }

  async open(): Promise<void> {
    const rich = this.context.functions[this.vertex.code] as Lifecycle | undefined;
    if (typeof rich !== 'object' || this.#opened) return;
    await rich.open?.({ partition: this.context.self, attempt: this.context.attempt, counter: this.counters.counter });
    this.#opened = rich;
  }

  async close(): Promise<void> {
    const rich = this.#opened;
    this.#opened = undefined;
    this.#operator.store.close();
    await rich?.close?.();
  }

  *run(): Routine {
    const chunk = yield* this.#inbox.next();
    const { events = [], causes = [], barrier, silence, idle, failure } = chunk;
    const { isTimed } = this.vertex;
    // Processing time is event time with the clock's reading as the timestamp.
    const now =
      isTimed || !usesTime(this.vertex) ? undefined : (this.#now ?? Math.max(chunk.now as number, this.#watermark + 1));
    this.#now = chunk.endsMorsel ? undefined : now;
    const before = Math.max(this.#watermark, (now ?? -Infinity) - 1);

    const input = yield* this.#inputOf(chunk, now ?? 0, before);
    if (input.length > 0 && !this.#hasCheckedLaws)
      events.push(...this.#attributed(() => checkLaws(this.context, this.vertex, input)));
    this.#hasCheckedLaws ||= input.length > 0;
    yield* this.#process(input);
    this.#nextSequence += input.count;
    for (const numbers of [chunk.times, chunk.watermarks, chunk.sequences]) Numbers.recycle(numbers);

    const watermark = Math.max(before, chunk.watermark + (chunk.idleMs ?? 0));
    if (watermark === Infinity && this.#watermark < Infinity) {
      yield* this.#advance(before);
      this.#operator.finish(before);
    }
    yield* this.#advance(watermark);
    while (this.#out.isFull) yield* this.#send();
    this.#watermark = watermark;

    events.push(...this.#takeEvents(causes));
    if (barrier) events.push(...(yield* this.#snapshot(barrier)));
    yield* this.#send({
      ...{ events, silence, idle, failure },
      watermark: isTimed || watermark === Infinity ? watermark : -Infinity,
      causes: this.#cause && [this.#cause],
      barrier: barrier && { ...barrier, waiting: undefined },
      endsMorsel: true,
    });
    this.#morsel++;
  }

  /** `now` is the time of elements that have none, and `before` the watermark of the earlier chunks. */
  *#inputOf(chunk: Chunk, now: number, before: number): Routine<KeyedBatch & { count: number }> {
    const { length, keys, values } = chunk.batch as PairBatch;
    const input = chunk.runs
      ? yield* this.#keyBatches.resolve(chunk)
      : {
          ...{ length, keys, values, count: chunk.count ?? 0 },
          times: chunk.times ?? this.#scratch.times.reused(length),
          watermarks: chunk.watermarks ?? this.#scratch.watermarks.reused(length),
          sequences: chunk.sequences as Float64Array,
        };
    const { times, watermarks } = input;
    if (!this.vertex.isTimed) {
      times.fill(now);
      watermarks.fill(before);
    }
    for (let i = 0; i < input.length && watermarks[i] < before; i++) watermarks[i] = before;
    const batch = { ...input, firstSequence: this.#nextSequence };
    if (!chunk.isCombined || length === 0) return batch;
    const [firsts, accumulators, counts] = itemsOf(values, length);
    return { ...batch, values: firsts, partials: { accumulators, counts } };
  }

  *#process(input: KeyedBatch): Routine {
    const [operator, { store }] = [this.#operator, this.#operator];
    if (this.#nextSequence >= LOADS_COMPILER_AFTER * this.context.optimizeAfter && !optimizer) void loadOptimizer();
    for (let start = 0; start < input.length; ) {
      if (store.needsTrim) yield* this.#trim();
      const length = store.batchLengthAt(input.keys, start, input.length);
      const keys = length === input.length ? input.keys : sliceColumn(input.keys, start, start + length);
      const elements = new Elements(
        input,
        start,
        this.#attributed(() => store.groupsOf(keys, length)),
      );
      let row = 0;
      // If the store fills up, the rows that are left need new group ids after it has been trimmed.
      while (row < length && !store.isFull) {
        row = this.#attributed(() => operator.process(elements, row));
        if (row < length && this.#out.isFull) yield* this.#send();
      }
      start += row;
      if (store.isFull) yield* this.#advance(input.watermarks[start]);
      this.#checkBudget();
    }
  }

  *#advance(watermark: number): Routine {
    while (!this.#attributed(() => this.#operator.advance(watermark)))
      yield* this.#operator.store.isFull ? this.#trim() : this.#send();
  }

  /** Buffered results refer to their keys by group id, so they must be sent first. */
  *#trim(): Routine {
    while (!this.#out.isEmpty) yield* this.#send();
    this.#attributed(() => this.#operator.store.trim());
  }

  #checkBudget(): void {
    const { size, bytes } = this.#operator.store;
    this.#attributed(() => this.context.stateBudget?.check({ id: this.vertex.id, keys: size, bytes }));
  }

  #send(last?: Partial<Chunk>): Routine {
    const results = this.#attributed(() => this.#out.take(this.#operator.store.keys));
    return this.#next({ watermark: -Infinity, endsMorsel: false, ...last, ...results, morsel: this.#morsel });
  }

  #attributed<R>(work: () => R): R {
    return attributing([this.vertex.origin], work);
  }

  /** The metrics, warnings and late elements since the last call. */
  #takeEvents(causes: WatermarkCause[]): ControlEvent[] {
    const { late, dropped, warning } = this.#out.takeLosses();
    const { size: keys, bytes, diskBytes } = this.#operator.store;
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
        bytes: keys && Math.round(bytes),
        diskBytes,
      },
    ];
    if (warning) events.push({ kind: 'warning', topic: warning, message: warning });
    if (this.#operator.store.isThrashing) events.push(thrashingWarning(this.vertex.id));
    const causeOf = (watermark: number) => [this.#cause, ...causes].find((each) => each?.watermark === watermark);
    if (late) {
      const { values, ...first } = late;
      const block = this.context.codec.encode(batchOf(this.vertex.returnsLate ? values : values.slice(0, 1)));
      events.push({ kind: 'late', vertex: this.index, ...first, block, cause: causeOf(late.watermark)?.text });
    }
    this.#cause = causeOf(this.#watermark);
    return events;
  }

  /** The elements whose runs wait in a union are here, but are stored as part of that union's state. */
  *#snapshot({ waiting = [] }: Barrier): Routine<ControlEvent[]> {
    if (!this.context.isCheckpointed) return [];
    const progress = { nextRank: this.#nextSequence, watermarkIn: this.#watermark };
    const state = this.#attributed(() => this.#checkpoints.save(progress));
    const events: ControlEvent[] = [{ kind: 'snapshot', name: this.vertex.name, state }];
    for (const [name, ids] of waiting) {
      const batches = yield* this.#keyBatches.waitingIn(ids);
      const blocks = this.#attributed(() => batches.map((batch) => this.context.checkpointCodec.encode(batch)));
      events.push({ kind: 'snapshot', name, state: { blocks } });
    }
    return events;
  }
}

/** The three columns of a column of triples. The codec gives objects in place of columns if they might have cycles. */
function itemsOf(triples: Column, length: number): readonly Column[] {
  if (isTyped(triples) && triples.type === 'parts') return triples.parts;
  const rows = valuesOf(triples, length) as unknown[][];
  return [0, 1, 2].map((item) => Array.from(rows, (row) => row[item]));
}

function thrashingWarning(id: string): ControlEvent {
  const topic = `The state of ${JSON.stringify(id)} is slow on disk`;
  const message = `${topic}: its keys are large, and those in use do not fit the cache, so each is read and written whole again and again. Raise the memory option, or keep less for each key: reduce and aggregate keep no elements.`;
  return { kind: 'warning', topic, message };
}
