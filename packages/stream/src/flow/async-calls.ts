import { clearImmediate, setImmediate } from 'node:timers';
import { batchOf, copyIfAble, heapSizeOf, heapSizeOfColumn, recordsOf, ThreadfoldError } from '@threadfold/codec';
import { Caller, TimeLines } from '@threadfold/engine';
import type { AnyFunction, VertexOf } from '../plan/vertex.ts';
import { type Chunk, NO_ELEMENTS, type Receiver, type Routine, type Stateful } from './chunk.ts';
import type { Inbox } from './exchange.ts';
import { SkippedElements } from './skipped.ts';
import { OperatorFailure, snapshotOf, type TaskContext } from './task-context.ts';

/** What may wait behind a slow call, beyond the elements in flight. Elements and results each have the bytes. */
const MOST_WAITING = { elements: 1 << 12, bytes: 16 << 20 };

/** A chunk whose results are not all passed on. */
interface Entry {
  chunk: Omit<Chunk, 'batch'>;
  values: unknown[];
  /** Of each value. */
  bytes: number;
  outcomes: ({ result: unknown; bytes: number } | { error: unknown; isSkipped: boolean } | undefined)[];
  started: number;
  given: number;
}

type Saved = Pick<Chunk, 'times' | 'watermark' | 'partition'> & { values: unknown[]; marks?: Float64Array };

/** `mapAsync`: keeps calls in flight, and gives their results in input order. A checkpoint holds their elements. */
export class AsyncCalls implements Stateful {
  #inFlight = 0;
  readonly #entries: Entry[] = [];
  readonly #caller: Caller;
  readonly #skipped: SkippedElements;
  #waiting = 0;
  readonly #bytes = { values: 0, results: 0 };
  #morsel = 0;
  /** The id of the last barrier that has come. */
  #lastBarrier = 0;
  /** With partitions, the barriers that wait for the others. They overtake the calls together. */
  readonly #barriers: Entry['chunk'][] = [];
  #hasFailed = false;
  #waking: NodeJS.Immediate | undefined;

  constructor(
    private readonly context: TaskContext,
    private readonly vertex: VertexOf<'mapAsync'>,
    private readonly inbox: Inbox,
    private readonly next: Receiver,
  ) {
    this.#skipped = new SkippedElements(context);
    const timeLines = new TimeLines();
    this.#caller = new Caller(vertex.calls, vertex.origin, { book: async (id, ms) => timeLines.book(id, ms) });
  }

  get isCalling(): boolean {
    return (this.#inFlight > 0 || this.#waking !== undefined) && !this.#caller.isStopped;
  }

  close(): void {
    this.#caller.stop();
    clearImmediate(this.#waking);
  }

  /** Once for all the calls that end in one morsel of the event loop, so that their results go on together. */
  readonly #wake = (): void => {
    this.#waking = undefined;
    this.context.wake();
  };

  *run(): Routine {
    const spare = this.#waiting - this.vertex.calls.concurrency;
    const isFull = spare >= MOST_WAITING.elements || (spare > 0 && this.#bytes.values >= MOST_WAITING.bytes);
    this.context.alignSources(isFull ? this.vertex.sources.map(String) : [], []);
    // A barrier must get through even if there is no room for the chunks before it.
    const taken = isFull && this.#lastBarrier >= this.context.latestBarrier() ? undefined : this.inbox.take();
    if (taken) {
      // A checkpoint does not wait for what is here.
      this.context.returnAcks(taken);
      const { batch, ...chunk } = taken;
      if (chunk.barrier?.awaitsCalls !== false) this.#add(chunk, recordsOf(batch));
      else {
        if (batch.length > 0) this.#add({ ...chunk, barrier: undefined, events: undefined }, recordsOf(batch));
        if (this.#barriers.push(chunk) === (chunk.partition?.[1] ?? 1)) yield* this.#overtake(this.#barriers.splice(0));
      }
    }
    this.#start();
    const [entry] = this.#entries;
    if (entry && (entry.given === entry.values.length || entry.outcomes[entry.given])) yield* this.#give(entry);
    else if (!taken) yield;
  }

  #add(chunk: Entry['chunk'], values: unknown[]): void {
    const bytes = Math.ceil(heapSizeOfColumn(values, values.length, 8) / (values.length || 1));
    this.#entries.push({ chunk, values, bytes, outcomes: [], started: 0, given: 0 });
    this.#bytes.values += bytes * values.length;
    this.#waiting += Math.max(1, values.length);
  }

  /** The control events of the waiting elements go with the barrier, since the checkpoint counts those elements as read. */
  *#overtake(barriers: Entry['chunk'][]): Routine {
    this.#lastBarrier = barriers[0].barrier?.id ?? 0;
    const chunks = [...this.#entries.map(({ chunk }) => chunk), ...barriers];
    const events = chunks.flatMap((each) => each.events?.splice(0) ?? []);
    const waiting = this.#entries.reduce((total, { values, given }) => total + values.length - given, 0);
    events.push(...snapshotOf(this.context, this.vertex.name, this.#save(), waiting));
    const failure = chunks.find((each) => each.failure)?.failure;
    for (const chunk of barriers) {
      const watermark = this.#entries.length === 0 ? chunk.watermark : -Infinity;
      yield* this.next({
        ...chunk,
        ...{ batch: NO_ELEMENTS, times: undefined, watermarks: undefined, watermark, failure },
        // The input is not idle while some of its elements are still here.
        ...(waiting > 0 && { idle: false, idleMs: undefined }),
        events: events.splice(0),
        morsel: this.#morsel++,
        endsMorsel: true,
      });
    }
  }

  #start(): void {
    const { calls, code, skips } = this.vertex;
    const fn = this.context.functions[code] as AnyFunction;
    // A checkpoint, or a retry, must find the element as it came.
    const own = this.context.plan.mayMutateInstances[code] ? copyIfAble : (value: unknown) => value;
    for (const entry of this.#entries) {
      while (entry.started < entry.values.length) {
        if (this.#inFlight >= calls.concurrency || this.#hasFailed || this.#bytes.results >= MOST_WAITING.bytes) return;
        const row = entry.started++;
        const settle = (outcome: NonNullable<Entry['outcomes'][number]>) => {
          entry.outcomes[row] = outcome;
          if ('error' in outcome) this.#hasFailed ||= !outcome.isSkipped;
          else this.#bytes.results += outcome.bytes;
          this.#inFlight--;
          if (this.#caller.isStopped) return;
          this.#start();
          this.#waking ??= setImmediate(this.#wake);
        };
        this.#inFlight++;
        const calling = this.#caller.call((call) =>
          call ? fn(own(entry.values[row]), call) : fn(own(entry.values[row])),
        );
        calling.then(
          (result) => settle({ result, bytes: Math.ceil(heapSizeOf(result)) }),
          (error) => settle({ error, isSkipped: skips && !(error instanceof ThreadfoldError) }),
        );
      }
    }
  }

  #give(entry: Entry): Routine {
    const { chunk, values, outcomes, given: from } = entry;
    const [results, rows]: [unknown[], number[]] = [[], []];
    for (let outcome = outcomes[from]; outcome; outcome = outcomes[entry.given]) {
      if (!('error' in outcome)) {
        results.push(outcome.result);
        rows.push(entry.given);
        this.#bytes.results -= outcome.bytes;
      } else if (outcome.isSkipped) this.#skipped.add(values[entry.given], outcome.error, this.vertex.origin);
      else if (entry.given === from) throw new OperatorFailure(outcome.error, [this.vertex.origin]);
      else break;
      this.#bytes.values -= entry.bytes;
      values[entry.given] = outcomes[entry.given++] = undefined;
    }
    const isLast = entry.given === values.length;
    if (isLast) this.#entries.shift();
    this.#waiting -= values.length === 0 ? 1 : entry.given - from;
    const [times, watermarks] = [chunk.times, chunk.watermarks].map(
      (all) => all && Float64Array.from(rows, (row) => all[row]),
    );
    const events = this.#skipped.appendedTo(isLast ? chunk.events : undefined);
    const rest = isLast
      ? chunk
      : { watermark: chunk.watermarks?.[entry.given] ?? -Infinity, partition: chunk.partition, causes: chunk.causes };
    return this.next({
      ...rest,
      batch: batchOf(results),
      times,
      watermarks,
      events,
      morsel: this.#morsel++,
      endsMorsel: true,
    });
  }

  #save(): Saved[] {
    return this.#entries.map(({ chunk: { times, watermarks, watermark, partition }, values, given }) => ({
      ...{ watermark, partition },
      ...{ values: values.slice(given), times: times?.slice(given), marks: watermarks?.slice(given) },
    }));
  }

  load(saved: Saved[]): void {
    for (const { values, marks, ...chunk } of saved)
      this.#add({ ...chunk, watermarks: marks, morsel: 0, endsMorsel: true }, values);
  }
}
