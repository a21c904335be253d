// Writes the source of one compiled loop: the input's columns, the steps, and the consumer.
//
// The function runs the records from `from` on, and returns the index at which it stopped. It stops early when a guard
// fails (`break compiled`), or when its output columns are full. These variables of the generated code say where it was:
//
//   begun            the items of the present record's flatMap that were started; all but the last are finished, so the
//                    plain loop skips `begun - 1` of them
//   gathered, held   the rows in the output columns, within a stretch of records and after it
//   room             the most rows that those columns may take
import { leavesOf, WHOLE } from '@threadfold/codec';
import { CALLS } from '../evaluate/calls.ts';
import { Machine } from '../evaluate/machine.ts';
import { Unsupported, type Value } from '../evaluate/values.ts';
import { LoopCache } from '../literals.ts';
import { plainCode } from '../runtime/plain-code.ts';
import { built, builtExactly, normalized } from './building.ts';
import { AFTER_CALL, RESUME_TEXT } from './called-steps.ts';
import { demandedOf, MOST_GATHERED, putInColumns } from './compiled-columns.ts';
import { recordIn } from './compiled-input.ts';
import { fetchAheadText, keyLayoutOf, slotOfKey } from './compiled-keys.ts';
import { reducePacked } from './compiled-reducers.ts';
import { BEGIN_ITEM, isRefusal, wholeOf, writeSteps } from './compiled-steps.ts';
import type { Shape } from './input.ts';
import { combineValueText, consumerText, countdownText, foldValueText, slotText } from './plain-consumers.ts';
import { generate, STRETCH } from './plain-loop.ts';
import { functionsText, plainStepsText } from './plain-steps.ts';
import { sharingOf } from './sharing.ts';
import {
  type Consumer,
  type Flowing,
  type Forms,
  type Generated,
  Holds,
  isExpanding,
  type LoopStep,
  type Reducing,
  type StepOutputs,
} from './types.ts';

export interface CompiledLoop {
  /** A function `(leaves, length, sink, loop, from, constants, literals)`. It stops at a record that it gives up on. */
  run: Generated;
  constants: unknown[];
  literals: unknown[];
  /** The layouts in which it needs the sink's keys and accumulators. */
  forms: Forms;
  /** Whether it calls any lambda. */
  callsOut: boolean;
  /** The steps within its `reach` that are plain calls. */
  called: number[];
  /** The number of leading steps that it covers, plus one if the reducer is compiled too. */
  reach: number;
}

/** One way to compile a loop. */
export interface Attempt extends Record<keyof Forms, boolean> {
  /** Whether what cannot be compiled in a branch is taken to be rare. */
  speculative: boolean;
  /** How many of the first steps are written. The others, and then the consumer, are plain code. */
  count: number;
  /** Those of them that stay plain calls, with samples of their output. */
  calls: ReadonlyMap<number, StepOutputs>;
  bufferedSites: ReadonlySet<object>;
}

/** Thrown when the steps can be compiled, but not the consumer in the way that was tried. */
export class ConsumerRefused {
  constructor(readonly cause: unknown) {}
}

function refusing<R>(write: () => R): R {
  try {
    return write();
  } catch (error) {
    throw isRefusal(error) ? new ConsumerRefused(error) : error;
  }
}

const ROOM = `Math.min(sink.size.limit, ${MOST_GATHERED}) | 0`;
const generated = new LoopCache<Generated>();

export class LoopWriter {
  readonly #m: Machine;
  readonly #forms: Forms = {};
  /** Whether code that the compiler has not read runs between records, and may change what it took for constant. */
  #callsOut = false;
  #flush = '';
  #fetchAhead = '';
  #ends = 0;

  constructor(
    private readonly steps: LoopStep[],
    private readonly consumer: Consumer,
    private readonly attempt: Attempt,
  ) {
    this.#m = new Machine(attempt.speculative, CALLS, attempt.bufferedSites);
  }

  write(shape: Shape): CompiledLoop {
    const [m, { steps, consumer }, { count, calls }] = [this.#m, this, this.attempt];
    const called = [...calls.keys()].filter((n) => n < count);
    const resume = called.length > 0 ? RESUME_TEXT : undefined;
    this.#callsOut = called.length > 0;
    const isSingle = count === steps.length && consumer.kind === 'emit' && consumer.columns !== 'none';
    const end = { write: (record: Flowing) => refusing(() => this.#end(record)), isSingle, calls };
    m.frame(() => writeSteps(m, steps.slice(0, count), { whole: refusing(() => recordIn(m, shape)) }, end));
    const { before, after } = consumerText(consumer, false);
    const holds = [...m.assumptions].join(' && ') || 'true';
    const invalidate =
      m.invalidations.length > 0 ? `${m.reference(plainCode)}.runs++; ${m.invalidations.join(' ')}` : '';
    const recheck = this.#callsOut ? `if (!(${holds})) break compiled; ${invalidate}` : '';
    const withChecks = (line: string) =>
      line === BEGIN_ITEM ? `${line} ${resume?.beforeItem ?? ''} ${recheck}` : line === AFTER_CALL ? recheck : line;
    // V8 makes slower code for a generator, and takes longer over it.
    const pauses = this.#flush !== '' && !this.#expands;
    const sourceWith = (
      declarations: string,
    ) => `function${consumer.kind === 'emit' && !pauses ? '*' : ''} compiledLoop(leaves, records, sink, loop, from, constants, literals) {
      ${functionsText(steps)} ${declarations}
      ${m.constants.map((_, n) => `const k${n} = constants[${n}];`).join(' ')}
      loop.skips = loop.held = 0; loop.paused = false;
      if (!(${holds})) return from;
      ${[...m.setup, ...m.invalidations].join('\n')}
      const length = records | 0, samples = sink.reduction?.sampler?.wantsMore === true;
      let room = ${this.#flush ? ROOM : 0};
      let stop = length, held = 0;
      for (let first = from | 0; first < length && stop === length; first += ${STRETCH}) {
        const last = Math.min(length, first + ${STRETCH}) | 0;
        let i = first | 0, begun = 0, gathered = held | 0;
        ${before} ${this.#fetchAhead} ${resume?.declare ?? ''}
        compiled: for (; i < last${pauses ? ' && gathered < room' : ''}; i++) {
          begun = 0; ${resume?.beforeRecord ?? ''} ${recheck} ${[...m.resets].join(' ')}
          ${m.body.map(withChecks).join('\n')}
        }
        ${after}
        held = gathered;
        stop = i < last ? i : length;
        loop.skips = Math.max(0, begun - 1); ${resume?.save ?? ''} ${this.#uncountItem}
      }
      ${this.#flush && `loop.held = held; loop.column = ${this.#flush};`}
      ${pauses ? 'loop.paused = held >= room;' : ''}
      return stop;
    }`;
    const identity = `${steps.map((step) => step.identity)} ${'reduction' in consumer && consumer.reduction.identity}`;
    // A loop that calls no lambda is the same for any lambdas that give this source, such as those of a job's next round.
    const { fn, literals } = generated.obtain(this.#callsOut ? identity : '', sourceWith, generate);
    return {
      run: fn,
      literals,
      constants: m.constants,
      forms: this.#forms,
      callsOut: this.#callsOut,
      called,
      reach: count + (this.#forms.accumulators ? 1 : 0),
    };
  }

  #end(record: Flowing): void {
    const [m, { consumer }] = [this.#m, this];
    // The check that a reducer is associative needs sample values, which only the plain loop collects.
    if ('reduction' in consumer) m.guard('!samples');
    if (this.attempt.count < this.steps.length) this.#handOver(record);
    else if (consumer.kind === 'combine') this.#combine(record as { key: Value; value: Value }, consumer.reduction);
    else if (consumer.kind === 'fold') this.#fold(wholeOf(m, record), consumer.reduction);
    else if (consumer.kind === 'count') m.write('count++;');
    else if (consumer.kind === 'emit') this.#emit(record, consumer);
    else this.#update(record as { key: Value; value: Value }, consumer);
    this.#ends++;
  }

  #emit(record: Flowing, { columns, demand = WHOLE }: Consumer & { kind: 'emit' }): void {
    const m = this.#m;
    const whole = columns === 'none' ? undefined : normalized(m, wholeOf(m, record));
    const wanted = whole && demand !== WHOLE && sharingOf(m, [whole]).isTree ? demandedOf(m, whole, demand) : whole;
    if (wanted && (columns === 'all' || sharingOf(m, [wanted]).isFresh)) this.#gather(wanted);
    else this.#handOver(record);
  }

  /** Materializes the record for the remaining steps and the consumer. */
  #handOver(record: Flowing): void {
    const { texts } = builtExactly(this.#m, 'whole' in record ? [record.whole] : [record.key, record.value]);
    const declared = texts.map((text, n) => `const made${n} = ${text};`).join(' ');
    const current = 'whole' in record ? { whole: 'made0' } : { key: 'made0', value: 'made1' };
    this.#m.write(
      `{ ${declared}\n${plainStepsText(this.steps, this.attempt.count, current, consumerText(this.consumer, false).each)} }`,
    );
    this.#callsOut = true;
  }

  get #expands(): boolean {
    return this.steps.some(isExpanding);
  }

  /** The plain loop counts the item on which the compiled one bailed out. */
  get #uncountItem(): string {
    const n = this.steps.findIndex(isExpanding);
    return this.steps[n]?.counters
      ? `if (i < last && begun > 0 && !loop.resume?.item) loop.steps[${n}].counters.emitted--;`
      : '';
  }

  #gather(record: Value): void {
    const m = this.#m;
    this.#flush = putInColumns(
      m,
      record,
      this.consumer.kind === 'emit' && (this.consumer.variants ?? this.consumer.columns === 'all'),
    );
    m.write(
      this.#expands
        ? `if (++gathered >= room) { held = gathered; yield* sink.addAll(${this.#flush}, gathered); gathered = 0; room = ${ROOM}; ${m.invalidations.join(' ')} }`
        : 'gathered++;',
    );
  }

  #agree(name: keyof Forms, layout: Forms[keyof Forms]): void {
    if (this.#ends > 0 && JSON.stringify(this.#forms[name]) !== JSON.stringify(layout))
      throw new ConsumerRefused(new Unsupported(`${name} of several types`));
    this.#forms[name] = layout;
  }

  #fold(value: Value, reduction: Reducing): void {
    const m = this.#m;
    if (this.attempt.accumulators) {
      const packed = m.once('sink.packed');
      const place = {
        isFirst: `holds === ${Holds.nothing}`,
        onFirst: `holds = ${Holds.packed};`,
        cellOf: (n: number) => `${packed}[${n}]`,
        referenceOf: (n: number) => `sink.references[${n}]`,
      };
      this.#agree('accumulators', reducePacked(m, reduction, value, place));
    } else this.#callReducer(value, (isFresh) => foldValueText(reduction, 'value', isFresh));
  }

  #combine(pair: { key: Value; value: Value }, reduction: Reducing): void {
    const m = this.#m;
    const [key, value] = [normalized(m, pair.key), pair.value];
    // Spilling discards the layouts of keys and accumulators that this loop assumes.
    m.guard('spilled === undefined');
    const layout = this.attempt.keys ? keyLayoutOf(m, key) : undefined;
    this.#agree('keys', layout);
    const slot = layout ? slotOfKey(m, key, layout) : m.variable('number');
    if (!layout) m.write(`{ const key = ${built(m, [key])[0]}; ${slotText('key', slot)} }`);
    if (this.attempt.accumulators) {
      const { cellOf, referenceOf } = packedAt(slot);
      const packed = reducePacked(m, reduction, value, {
        isFirst: `${slot} === accumulators.length`,
        onFirst: 'accumulators.extend();',
        cellOf,
        referenceOf: 'packsRecords' in this.consumer ? referenceOf : undefined,
      });
      this.#agree('accumulators', packed);
      const width = leavesOf(packed).length;
      const integers = key.kind === 'scalar' && key.integer ? /^(\w+)\[i\]$/.exec(key.code)?.[1] : undefined;
      this.#fetchAhead = integers
        ? `sink.fetchAhead?.(${integers}, first, last, ${width});`
        : fetchAheadText(m, layout, width);
    } else
      this.#callReducer(value, (isFresh) => `const slot = ${slot}; ${combineValueText(reduction, 'value', isFresh)}`);
    m.write(countdownText(slot));
  }

  #update(
    { key, value }: { key: Value; value: Value },
    { kind, reduction }: Consumer & { kind: 'update' | 'scan' },
  ): void {
    const m = this.#m;
    const slot = m.variable('number');
    m.write(`${slot} = ${built(m, [key])[0]} | 0;`);
    if (this.attempt.accumulators) {
      const started = `accumulators.started[${slot}]`;
      const place = { isFirst: `${started} === 0`, onFirst: `${started} = 1;`, ...packedAt(slot) };
      this.#agree('accumulators', reducePacked(m, reduction, value, place));
    } else
      this.#callReducer(
        value,
        (isFresh) => `const slot = ${slot}; ${combineValueText(reduction, 'value', isFresh, true)}`,
      );
    if (kind === 'scan') m.write(`sink.updated(${slot});`);
  }

  #callReducer(value: Value, textOf: (isFresh: boolean) => string): void {
    const { texts, isFresh } = builtExactly(this.#m, [value]);
    this.#m.write(`{ const value = ${texts[0]}; ${textOf(isFresh)} }`);
    this.#callsOut = true;
  }
}

/** The code that reaches leaf `n` of the packed accumulator whose index is in the variable `slot`. */
function packedAt(slot: string) {
  return {
    cellOf: (n: number, width: number) => `accumulators.packed[${slot} * ${width} + ${n}]`,
    referenceOf: (n: number, width: number) => `accumulators.references[${slot} * ${width} + ${n}]`,
  };
}
