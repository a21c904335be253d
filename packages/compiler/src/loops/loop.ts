// Runs batches through steps and into a consumer, as one generated function. There are two kinds of those.
//
// A plain loop makes each record and calls each lambda. A careful one also looks for promises and samples values, and
// gets the first records. A compiled loop works on the columns, and takes over once the input has proved large. It may
// bail out at any record, which the plain loop then finishes. If that happens often, it is compiled with less speculation.
import {
  type Batch,
  batchOf,
  type Column,
  columnOf,
  type JsonColumnParser,
  Lru,
  pairsOf,
  recordAt,
  sliceBatch,
} from '@threadfold/codec';
import { optimizer } from '../loading.ts';
import { plainCode } from '../runtime/plain-code.ts';
import type { SpeculationLevel } from './compiled-loop.ts';
import { hasTypedColumns, type Input, inputOf, itemsIn, keyOf } from './input.ts';
import { LoopContext } from './loop-context.ts';
import type { CompiledLoop } from './loop-writer.ts';
import { JsonParsers, NeedsJson } from './parsed-json.ts';
import { plainLoop } from './plain-loop.ts';
import type { StepOptions } from './plain-steps.ts';
import type { Selection } from './selection.ts';
import {
  type Consumer,
  type Generated,
  type LoopStep,
  NeedsOutputs,
  type Refusal,
  type ResumePoint,
  type Sink,
} from './types.ts';

/** Records that go through the careful loop before another takes over. */
const CAREFUL_RECORDS = 64;
/** Without a compiled loop, a batch is run carefully as a whole if it starts before this record. */
const CAREFUL_BATCH_STARTS = 512;
/** As `CAREFUL_RECORDS`, while the law check wants values, which it would otherwise be given one at a time. */
const SAMPLED_RECORDS = 320;
/** So many items of lists count as a record, in deciding whether an input is worth compiling for. */
const ITEMS_PER_RECORD = 4;
/** A compiled loop may bail out on so many records, and on one in `TOLERATED_SHARE` beyond those. */
const TOLERATED = 600;
const TOLERATED_SHARE = 32;
/** What is tried, in turn, each time that a compiled loop has bailed out too often. */
const SPECULATION_LEVELS: SpeculationLevel[] = [
  { speculative: true, keys: true, accumulators: true, afterCalls: true },
  { speculative: false, keys: true, accumulators: true, afterCalls: true },
  { speculative: false, keys: false, accumulators: false, afterCalls: false },
];
/** The outputs of the steps are sampled over so many records. */
const OBSERVED_RECORDS = 256;
/** Input of ever new shapes is not worth compiling for. */
const MOST_VARIANTS = 24;
const plainLoops = new Lru<string, Generated>(256);

export class Loop extends LoopContext {
  /** How many records the compiled loop has handled in full. */
  compiledRecords = 0;
  /** The same by the `reach` of the compiled loop that handled them. */
  readonly #recordsByReach: number[] = [];
  /** By step: the records among those for which it was a plain call. */
  readonly #calledRecords: number[] = [];
  readonly #identity: string;
  readonly #plain = new Map<string, Generated>();
  readonly #compiled = new Map<string, CompiledLoop | undefined>();
  readonly #selections = new Map<string, Selection | undefined>();
  readonly #parsers: JsonParsers;
  #records = 0;
  /** The items of the lists in those records. */
  #items = 0;
  #level = 0;
  #credit = TOLERATED;

  /** Nothing is compiled until `compileAfter` records have shown that it may be worth the time. */
  constructor(
    steps: LoopStep[],
    private readonly consumer: Consumer,
    private readonly compileAfter: number,
    newJsonParser?: () => JsonColumnParser | undefined,
  ) {
    super(steps);
    this.#parsers = new JsonParsers(newJsonParser);
    const end = 'reduction' in consumer ? `${consumer.kind} ${consumer.reduction.identity}` : JSON.stringify(consumer);
    this.#identity = `${steps.map(({ kind, identity }) => `${kind} ${identity}`)} ${end}`;
  }

  get #samples(): boolean {
    return 'reduction' in this.consumer && this.consumer.reduction.sampler?.wantsMore === true;
  }

  /** The steps' results, if they are made of the batch's own columns. */
  selected(batch: Batch): Column | undefined {
    // Finding the columns costs far less than compiling a loop, so it pays much sooner.
    const isWorthIt = this.#records + batch.length >= this.compileAfter / 16;
    if (!optimizer || !isWorthIt || !hasTypedColumns(batch)) return undefined;
    const { shape } = inputOf(batch, true);
    const key = keyOf(shape);
    if (!this.#selections.has(key) && this.#selections.size < MOST_VARIANTS)
      this.#selections.set(key, optimizer.selectionOf(shape, this.steps));
    const column = this.#selections.get(key)?.(columnOf(batch), batch.length);
    if (!column) return undefined;
    this.#records += batch.length;
    this.compiledRecords += batch.length;
    this.#recordsByReach[this.steps.length] = (this.#recordsByReach[this.steps.length] ?? 0) + batch.length;
    return column;
  }

  /** For a consumer that gives no batches. */
  feed(batch: Batch, sink: Sink): undefined {
    for (const _ of this.run(batch, sink));
  }

  *run(batch: Batch, sink: Sink): Generator<Batch> {
    const { length } = batch;
    const seen = this.#records;
    this.#records += length;
    this.batch = batch;
    let from = 0;
    this.#items += itemsIn(batch);
    const isWorthIt =
      this.#records + this.#items / ITEMS_PER_RECORD >= this.compileAfter &&
      (hasTypedColumns(batch) || sink.holdsObjects || this.#compiled.size > 0);
    if (isWorthIt && optimizer && this.#level < SPECULATION_LEVELS.length) {
      const early = this.#samples
        ? SAMPLED_RECORDS
        : Math.ceil(CAREFUL_RECORDS / (1 + this.#items / ITEMS_PER_RECORD / this.#records));
      from = Math.min(length, Math.max(0, Math.min(early, this.compileAfter) - seen));
      if (from > 0) yield* this.#runPlain(sliceBatch(batch, 0, from), 0, sink, { careful: true });
      from = yield* this.#runCompiled(batch, from, sink);
    }
    if (from < length)
      yield* this.#runPlain(from > 0 ? sliceBatch(batch, from, length) : batch, from, sink, {
        careful: seen < CAREFUL_BATCH_STARTS,
      });
  }

  /** Gives the index from which the rest is left to the plain loop. */
  *#runCompiled(batch: Batch, start: number, sink: Sink): Generator<Batch, number> {
    this.#parsers.keepOnly((step) => !this.findings.refusals[step] || this.#compiledRecordsOf(step) > 0);
    const input = inputOf(batch, true, this.#parsers);
    const shape = keyOf(input.shape);
    let from = start;
    while (from < input.length) {
      let loop: CompiledLoop | undefined;
      try {
        loop = this.#compiledFor(input, shape, sink);
      } catch (error) {
        if (error instanceof NeedsOutputs) {
          const end = Math.min(batch.length, from + OBSERVED_RECORDS);
          this.findings.outputs = [];
          yield* this.#runPlain(sliceBatch(batch, from, end), from, sink, { careful: true, observes: true });
          from = end;
          continue;
        }
        if (!(error instanceof NeedsJson)) throw error;
        this.#parsers.add(error);
        return yield* this.#runCompiled(batch, from, sink);
      }
      if (!loop) break;
      if (sink.open?.(loop.forms) === false) continue;
      [this.offset, this.resume] = [0, undefined];
      const running = loop.run(input.leaves, input.length, sink, this, from, loop.constants, loop.literals);
      const stop = typeof running === 'number' ? running : yield* running;
      sink.close?.();
      if (loop.callsOut) plainCode.runs++;
      this.compiledRecords += stop - from;
      this.#recordsByReach[loop.reach] = (this.#recordsByReach[loop.reach] ?? 0) + stop - from;
      for (const step of loop.called) this.#calledRecords[step] = (this.#calledRecords[step] ?? 0) + stop - from;
      this.#credit = Math.min(this.#credit + (stop - from) / TOLERATED_SHARE, 16 * TOLERATED);
      if (this.held > 0) yield* sink.addAll?.(this.column, this.held) ?? [];
      from = stop;
      if (this.thrown) throw this.thrown.error;
      if (stop === input.length || this.paused) continue;

      yield* this.#finishRecord(batch, stop, sink);
      from = stop + 1;
      if (--this.#credit < 0) {
        if (!SPECULATION_LEVELS[++this.#level]?.accumulators) sink.leaveForms?.();
        this.#credit = TOLERATED;
      }
    }
    return from;
  }

  /** Runs what is left of the record on which the compiled loop has bailed out. */
  *#finishRecord(batch: Batch, index: number, sink: Sink): Generator<Batch> {
    const after = ({ step, key, value }: ResumePoint, resumes: boolean) =>
      this.#runPlain(pairsOf([key], [value]), index, sink, { afterCall: step, resumes });
    const { record, item } = this.resume ?? {};
    if (item) {
      yield* after(item, false);
      this.skips++;
    }
    if (record) return yield* after(record, true);
    const input = recordAt(batch, index) as unknown[];
    const single = batch.kind === 'pairs' ? pairsOf([input[0]], [input[1]]) : batchOf([input]);
    yield* this.#runPlain(single, index, sink, { resumes: true });
  }

  #compiledFor({ shape }: Input, shapeKey: string, sink: Sink): CompiledLoop | undefined {
    const [wanted, offered] = [
      SPECULATION_LEVELS[this.#level],
      sink.offers ? sink.offers() : { keys: false, accumulators: false },
    ];
    if (!wanted || !offered) return undefined;
    const level = {
      ...wanted,
      keys: wanted.keys && offered.keys,
      accumulators: wanted.accumulators && offered.accumulators,
    };
    const variant = `${Object.values(level)} ${shapeKey}`;
    if (!this.#compiled.has(variant) && this.#compiled.size < MOST_VARIANTS) {
      this.#compiled.set(variant, optimizer?.compileLoop(shape, this.steps, this.consumer, level, this.findings));
    }
    return this.#compiled.get(variant);
  }

  #runPlain(batch: Batch, offset: number, sink: Sink, given: StepOptions): Iterable<Batch> {
    this.offset = offset;
    plainCode.runs++;
    const { consumer } = this;
    const options = { ...given, careful: given.careful || this.#samples };
    const { shape, leaves, length } = inputOf(batch, false);
    const variant = `${options.careful} ${options.resumes} ${options.observes} ${options.afterCall} ${keyOf(shape)}`;
    let loop = this.#plain.get(variant);
    if (!loop) {
      loop = plainLoops.obtain(`${variant} ${this.#identity}`, () => plainLoop(shape, this.steps, consumer, options));
      this.#plain.set(variant, loop);
    }
    const running = loop(leaves, length, sink, this);
    return typeof running === 'number' ? [] : running;
  }

  /** Of the loop's input records, how many this step handled in compiled code. A reducer is step `steps.length`. */
  compilationOf(step: number): { records: number; compiled: number; refusal?: Refusal } {
    const compiled = this.#compiledRecordsOf(step);
    return {
      records: this.#records,
      compiled,
      refusal: this.findings.refusals[step] ?? this.#otherRefusal(step, compiled),
    };
  }

  #compiledRecordsOf(step: number): number {
    const reached = this.#recordsByReach.slice(step + 1).reduce((total, each) => total + each, 0);
    return reached - (this.#calledRecords[step] ?? 0);
  }

  #otherRefusal(step: number, compiled: number): Refusal | undefined {
    if (this.findings.refusals.slice(0, step).some(Boolean) && compiled === 0)
      return { reason: 'an earlier step of its loop is not compiled' };
    const isReducer = step === this.steps.length;
    if (!SPECULATION_LEVELS[this.#level] || (isReducer && !SPECULATION_LEVELS[this.#level].accumulators))
      return { reason: 'too many rows bailed out' };
    if (compiled > 0) return undefined;
    const untried = (reason: string) => ({ reason, isUntried: true });
    if (this.compileAfter === Infinity) return untried('the action stops early');
    if (this.#records < this.compileAfter || this.#records <= CAREFUL_RECORDS) return untried('too few rows');
    if (this.#compiled.size === 0) return untried('its input is not in typed columns');
    return untried(isReducer && this.compiledRecords > 0 ? 'its accumulator is not numbers' : 'its rows bailed out');
  }

  override end(): void {
    super.end();
    this.#parsers.release();
  }
}
