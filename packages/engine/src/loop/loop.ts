import { type Batch, compile, copy, Lru, show, ThreadfoldError } from '@threadfold/codec';
import { describeOrigin } from '../failure.ts';
import { notAPair } from '../pairs.ts';
import type { ElementStep } from '../plan.ts';
import { identityOf } from '../task/functions.ts';
import type { TaskScope } from '../task/scope.ts';
import { isRareSpace, Pieces } from './pieces.ts';
import { type ConsumerText, loopSource, shapeOf } from './source-text.ts';

type Compiled = (batch: Batch, sink: unknown, fns: unknown[], loop: Loop) => Iterable<Batch> | undefined;

export interface Consumer {
  /** Equal for consumers whose text and functions are the same. */
  identity: string;
  text(careful: boolean): ConsumerText;
  /** Whether it still wants the careful loop, to sample values. */
  sampling?(): boolean;
}

/** Records that go through the careful loop before the fast one takes over. */
const CAREFUL_RECORDS = 64;
const compiled = new Lru<string, Compiled>(256);

/**
 * A source's batches, the element steps and their consumer as one generated function. Each call site in it sees a
 * single function, so V8 inlines the user's lambdas and seldom allocates the pairs and rows between them.
 */
export class Loop {
  /** For each step that only splits at one character, that character's code. */
  readonly separators: unknown[];
  readonly isRareSpace = isRareSpace;
  #pieces: Pieces | undefined;
  readonly #fns: unknown[];
  readonly #identity: string;
  readonly #variants = new Map<string, Compiled>();
  readonly #iterators: Iterator<unknown>[] = [];
  #records = 0;

  constructor(
    readonly steps: ElementStep[],
    private readonly consumer: Consumer,
    scope: TaskScope,
  ) {
    this.#fns = steps.map((step) => ('fn' in step ? scope.functions.get(step.fn) : undefined));
    this.separators = steps.map((step) => 'splitsOn' in step && step.splitsOn);
    this.#identity = `${steps.map((step) => `${step.kind} ${'fn' in step ? identityOf(step.fn) : ''}`)} ${consumer.identity}`;
    // A task that stops early must still let a generator given to flatMap run its `finally`.
    scope.onEnd(() => this.#iterators.map((iterator) => iterator.return?.()));
  }

  run(batch: Batch, sink: unknown): Iterable<Batch> | undefined {
    // Checks that look at a record force V8 to allocate it, so they live in a loop of their own.
    const careful = this.#records < CAREFUL_RECORDS || (this.consumer.sampling?.() ?? false);
    this.#records += batch.length;
    const shape = shapeOf(batch);
    const variant = `${shape} ${careful}`;
    let loop = this.#variants.get(variant);
    if (!loop) {
      loop = compiled.obtain(`${variant} ${this.#identity}`, () => {
        const source = loopSource(shape, this.steps, this.consumer.text(careful), careful);
        return compile<(copier: typeof copy) => Compiled>(['copy'], source)(copy);
      });
      this.#variants.set(variant, loop);
    }
    return loop(batch, sink, this.#fns, this);
  }

  // The rest is called by generated code, with the number of a step.

  get pieces(): Pieces {
    this.#pieces ??= new Pieces();
    return this.#pieces;
  }

  iterate(step: number, items: unknown): Iterator<unknown> {
    if (items instanceof Promise) throw this.promised(step, items);
    if (typeof (items as Iterable<unknown> | undefined)?.[Symbol.iterator] !== 'function') {
      throw new ThreadfoldError(
        'NOT_ITERABLE',
        `The function of ${describeOrigin(this.steps[step].origin)} returned ${show(items)}. Return an array or another iterable: [] for no records, [x] for one.`,
      );
    }
    this.#iterators[step] = (items as Iterable<unknown>)[Symbol.iterator]();
    return this.#iterators[step];
  }

  notAPair(step: number, record: unknown): Error {
    return notAPair(record, this.steps[step].origin);
  }

  promised(step: number, promise: Promise<unknown>): Error {
    promise.catch(() => {});
    return new ThreadfoldError(
      'ASYNC_FUNCTION',
      `The function of ${describeOrigin(this.steps[step].origin)} returned a promise, which nothing would wait for. Do asynchronous work in mapAsync.`,
    );
  }
}
