import { show, ThreadfoldError } from '@threadfold/codec';
import { TRAVEL, type Travel } from './handles.ts';
import { type CallSite, callSite, formatSite } from './inspect/call-site.ts';

/** A value that each worker makes for itself. */
export interface PerWorker<T> {
  /** Made when it is first read. The driver gets one of its own. */
  readonly value: T;
}

export interface PerWorkerOptions<T> {
  /** Called for each value that was made, when the context stops. A value that is a promise is awaited first. */
  dispose?: (value: Awaited<T>) => unknown;
}

export interface Definition<T = unknown> extends PerWorkerOptions<T> {
  create: () => T;
}

/** By id: on the driver the originals, which merging and streams use there too; on a worker their stand-ins. */
const instances = new Map<string, WeakRef<WorkerValue>>();
/** Those that have a value in this thread, oldest first. */
const holding = new Set<WorkerValue>();
let nextId = 0;

export class WorkerValue implements PerWorker<unknown> {
  definition: Definition | undefined;
  #made: { value: unknown } | undefined;

  constructor(
    readonly id: string,
    readonly site: CallSite | undefined,
  ) {
    instances.set(id, new WeakRef(this));
  }

  static withId(id: string): WorkerValue | undefined {
    return instances.get(id)?.deref();
  }

  get value(): unknown {
    this.#made ??= this.#make();
    return this.#made.value;
  }

  #make(): { value: unknown } {
    const { create } = this.definition as Definition;
    const made = { value: create() };
    holding.delete(this);
    holding.add(this);
    // After a failure, the next attempt at the task tries again.
    if (made.value instanceof Promise) made.value.catch(() => this.#made === made && this.#forget());
    return made;
  }

  #forget(): void {
    this.#made = undefined;
    holding.delete(this);
  }

  async dispose(): Promise<void> {
    const made = this.#made;
    this.#forget();
    const dispose = this.definition?.dispose;
    if (made && dispose) await dispose(await made.value);
  }

  [TRAVEL](): Travel {
    return { perWorker: this };
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `PerWorker { ${formatSite(this.site)} }`;
  }
}

/**
 * A value that cannot or should not be copied, such as a pool of connections, a logger, a model or a cache. Each worker
 * calls `create` once, on first use, and keeps the result for all its tasks.
 * @example
 * const seen = perWorker(() => new Map(), { dispose: (cache) => cache.clear() });
 * await sc.range(0, 3).map((n) => seen.value.set(n, true).has(n)).collect(); // [true, true, true]
 */
export function perWorker<T>(create: () => T, options: PerWorkerOptions<T> = {}): PerWorker<T> {
  const site = callSite();
  const invalid = (problem: string) =>
    new ThreadfoldError('INVALID_ARGUMENT', `perWorker at ${formatSite(site)} ${problem}.`);
  if (typeof create !== 'function') throw invalid(`takes a function that makes the value, but got ${show(create)}`);
  const { dispose, ...others } = Object(options) as PerWorkerOptions<unknown>;
  if (
    typeof options !== 'object' ||
    Object.keys(others).length > 0 ||
    !['function', 'undefined'].includes(typeof dispose)
  )
    throw invalid(`takes options such as { dispose: (value) => value.close() }, but got ${show(options)}`);
  const instance = new WorkerValue(`${process.pid}-${nextId++}-${performance.timeOrigin}`, site);
  instance.definition = { create, dispose };
  if (dispose && !process.listeners('beforeExit').includes(atExit)) process.on('beforeExit', atExit);
  return instance as PerWorker<T>;
}

/** A program need not stop its context. */
async function atExit(): Promise<void> {
  for (const error of await disposeValues()) throw error;
}

/** Whether this thread has made a value that has a `dispose`. */
export function mustDispose(): boolean {
  return [...holding].some(({ definition }) => definition?.dispose);
}

/** Disposes of this thread's values, newest first, and gives what was thrown. */
export async function disposeValues(): Promise<unknown[]> {
  const errors: unknown[] = [];
  for (const instance of [...holding].reverse()) await instance.dispose().catch((error) => errors.push(error));
  return errors;
}
