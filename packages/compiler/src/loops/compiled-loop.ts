import { sourceOf } from '@threadfold/closure';
import { Lru, leavesOf, WHOLE } from '@threadfold/codec';
import { CALLS } from '../evaluate/calls.ts';
import { TooLong } from '../evaluate/code.ts';
import { itemsOf, tupleOf } from '../evaluate/lists.ts';
import { Machine } from '../evaluate/machine.ts';
import { NeedsBuffer, Unsupported, unsupported, type Value } from '../evaluate/values.ts';
import { LoopCache } from '../literals.ts';
import { plainCode } from '../runtime/plain-code.ts';
import { built, normalized } from './building.ts';
import { demandedOf, MOST_GATHERED, putInColumns } from './compiled-columns.ts';
import { recordIn } from './compiled-input.ts';
import { fetchAheadText, keyLayoutOf, slotOfKey } from './compiled-keys.ts';
import { reducePacked } from './compiled-reducers.ts';
import { BEGIN_ITEM, type Flowing, isRefusal, StepRefused, wholeOf, writeSteps } from './compiled-steps.ts';
import { keyOf, type Shape } from './input.ts';
import { NeedsJson } from './parsed-json.ts';
import { combineValueText, consumerText, foldValueText, slotText } from './plain-consumers.ts';
import { generate, STRETCH } from './plain-loop.ts';
import { functionsText, plainStepsText } from './plain-steps.ts';
import { sharingOf } from './sharing.ts';
import {
  type Consumer,
  type Forms,
  type Generated,
  Holds,
  type LoopStep,
  type Reducing,
  type Refusal,
} from './types.ts';

export interface CompiledLoop {
  /** A function `(leaves, length, sink, loop, from, constants, literals)`. It stops at a record that it gives up on. */
  run: Generated;
  constants: unknown[];
  literals: unknown[];
  forms: Forms;
  /** Whether it calls any lambda. */
  callsOut: boolean;
  /** How many of the first steps are compiled. A reducer counts as one more step after the last. */
  reach: number;
}

export interface SpeculationLevel extends Record<keyof Forms, boolean> {
  /** Whether what cannot be compiled in a branch is taken to be rare. */
  speculative: boolean;
}

/** Thrown when the steps can be compiled, but not the consumer in the way that was tried. */
class ConsumerRefused {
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
/** Each site that turns out to need a list buffer costs another pass over the lambdas. */
const MOST_BUFFERED_SITES = 16;
/** The sites in lambdas that needed a buffer in an earlier task, or in an earlier round of a job. */
const knownSites = new Lru<string, Set<object>>(256);
const generated = new LoopCache<Generated>();

/**
 * Compiles as many of the first steps as can be, and if those are all, their consumer. The rest stay plain calls. The
 * reason is put in `refusals`, at the index of the step, or at `steps.length` for a reducer. It throws `NeedsJson` if
 * the input has to be parsed first.
 */
export function compileLoop(
  shape: Shape,
  steps: LoopStep[],
  consumer: Consumer,
  level: SpeculationLevel,
  refusals: Refusal[],
): CompiledLoop | undefined {
  let { keys, accumulators } = level;
  const key = `${keyOf(shape)} ${steps.map(({ fn }) => fn && sourceOf(fn))}`;
  const bufferedSites = new Set(knownSites.obtain(key, () => new Set()));
  for (let count = steps.length; count >= 0; ) {
    const isWhole = count === steps.length;
    const reduces = isWhole && 'reduction' in consumer && (accumulators || keys);
    if (!reduces && steps.slice(0, count).every(({ kind }) => kind === 'pairs')) return undefined;
    try {
      const tried = { speculative: level.speculative, keys, accumulators };
      const loop = new LoopWriter(steps, count, consumer, tried, bufferedSites).write(shape);
      // The other sites are parts of this input's shape.
      for (const site of bufferedSites)
        if ('start' in site && isWhole) knownSites.obtain(key, () => new Set()).add(site);
      return loop;
    } catch (error) {
      if (!(error instanceof StepRefused || error instanceof ConsumerRefused || error instanceof TooLong)) throw error;
      const cause = error instanceof TooLong ? error : error.cause;
      if (cause instanceof NeedsJson) throw cause;
      if (cause instanceof NeedsBuffer && !bufferedSites.has(cause.site) && bufferedSites.size < MOST_BUFFERED_SITES) {
        bufferedSites.add(cause.site);
        continue;
      }
      bufferedSites.clear();
      if (error instanceof StepRefused) count = error.step;
      else if (reduces && accumulators) accumulators = false;
      else if (reduces) keys = false;
      else count--;
      refusals[count] ??= refusalOf(cause);
    }
  }
  return undefined;
}

function refusalOf(cause: unknown): Refusal {
  if (cause instanceof Unsupported) return { reason: `cannot compile ${cause.what}`, code: cause.code };
  if (cause instanceof NeedsBuffer) return { reason: `cannot compile ${cause.what}` };
  if (cause instanceof TooLong) return { reason: 'the generated loop would be too long' };
  return { reason: 'every row would bail out' };
}

class LoopWriter {
  readonly #m: Machine;
  readonly #forms: Forms = {};
  /** Whether code that the compiler has not read runs between records, and may change what it took for constant. */
  #callsOut = false;
  #flush = '';
  #fetchAhead = '';
  #ends = 0;

  constructor(
    private readonly steps: LoopStep[],
    private readonly count: number,
    private readonly consumer: Consumer,
    private readonly level: SpeculationLevel,
    bufferedSites: ReadonlySet<object>,
  ) {
    this.#m = new Machine(level.speculative, CALLS, bufferedSites);
  }

  write(shape: Shape): CompiledLoop {
    const [m, { steps, consumer }] = [this.#m, this];
    const isSingle = this.count === steps.length && consumer.kind === 'emit' && consumer.columns !== 'none';
    const end = { write: (record: Flowing) => refusing(() => this.#end(record)), isSingle };
    m.frame(() => writeSteps(m, steps.slice(0, this.count), { whole: refusing(() => recordIn(m, shape)) }, end));
    const { before, after } = consumerText(consumer, false);
    const holds = [...m.assumptions].join(' && ') || 'true';
    const invalidate =
      m.invalidations.length > 0 ? `${m.reference(plainCode)}.runs++; ${m.invalidations.join(' ')}` : '';
    const recheck = this.#callsOut ? `if (!(${holds})) break compiled; ${invalidate}` : '';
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
        ${before} ${this.#fetchAhead}
        compiled: for (; i < last${pauses ? ' && gathered < room' : ''}; i++) {
          begun = 0; ${recheck} ${[...m.resets].join(' ')}
          ${m.body.map((line) => (line === BEGIN_ITEM ? line + recheck : line)).join('\n')}
        }
        ${after}
        held = gathered;
        stop = i < last ? i : length;
        loop.skips = Math.max(0, begun - 1); ${this.#uncountItem}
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
      reach: this.count + (this.#forms.accumulators ? 1 : 0),
    };
  }

  #end(record: Flowing): void {
    const [m, { consumer }] = [this.#m, this];
    // The plain loop shows the law check its values.
    if ('reduction' in consumer) m.guard('!samples');
    if (this.count < this.steps.length) this.#handOver(record);
    else if (consumer.kind === 'combine') this.#combine(record as { key: Value; value: Value }, consumer.reduction);
    else if (consumer.kind === 'fold') this.#fold(wholeOf(m, record), consumer.reduction);
    else if (consumer.kind === 'count') m.write('count++;');
    else this.#emit(record, consumer);
    this.#ends++;
  }

  #emit(record: Flowing, { columns, demand = WHOLE }: Consumer & { kind: 'emit' }): void {
    const m = this.#m;
    const whole = columns === 'none' ? undefined : normalized(m, wholeOf(m, record));
    const wanted = whole && demand !== WHOLE && sharingOf(m, [whole]).isTree ? demandedOf(m, whole, demand) : whole;
    if (wanted && (columns === 'all' || sharingOf(m, [wanted]).isFresh)) this.#gather(wanted);
    else this.#handOver(record);
  }

  /** Builds values for code that may tell whether two objects are the same one. */
  #built(...values: Value[]): { texts: string[]; isFresh: boolean } {
    const m = this.#m;
    const parts = itemsOf(m, normalized(m, tupleOf(m, values)));
    const { isExact, isFresh } = sharingOf(m, parts);
    return isExact ? { texts: built(m, parts), isFresh } : unsupported('an object that several records or lists share');
  }

  /** Makes the record real, for the remaining steps and the consumer. */
  #handOver(record: Flowing): void {
    const { texts } = 'whole' in record ? this.#built(record.whole) : this.#built(record.key, record.value);
    const declared = texts.map((text, n) => `const made${n} = ${text};`).join(' ');
    const current = 'whole' in record ? { whole: 'made0' } : { key: 'made0', value: 'made1' };
    this.#m.write(
      `{ ${declared}\n${plainStepsText(this.steps, this.count, current, consumerText(this.consumer, false).each)} }`,
    );
    this.#callsOut = true;
  }

  get #expands(): boolean {
    return this.steps.some(({ kind }) => kind.startsWith('flatMap'));
  }

  /** The plain loop counts the item on which the compiled one bailed out. */
  get #uncountItem(): string {
    const n = this.steps.findIndex(({ kind }) => kind.startsWith('flatMap'));
    return this.steps[n]?.counters ? `if (i < last && begun > 0) loop.steps[${n}].counters.emitted--;` : '';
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
    if (this.level.accumulators) {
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
    // The plain loop also weighs the table when that is due.
    m.guard('countdown > 1');
    const layout = this.level.keys ? keyLayoutOf(m, key) : undefined;
    this.#agree('keys', layout);
    const slot = layout ? slotOfKey(m, key, layout) : m.variable('number');
    if (!layout) m.write(`{ const key = ${built(m, [key])[0]}; ${slotText('key', slot)} }`);
    if (this.level.accumulators) {
      const cellOf = (n: number, width: number) => `accumulators.packed[${slot} * ${width} + ${n}]`;
      const referenceOf = (n: number, width: number) => `accumulators.references[${slot} * ${width} + ${n}]`;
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
    m.write('countdown--;');
  }

  #callReducer(value: Value, textOf: (isFresh: boolean) => string): void {
    const { texts, isFresh } = this.#built(value);
    this.#m.write(`{ const value = ${texts[0]}; ${textOf(isFresh)} }`);
    this.#callsOut = true;
  }
}
