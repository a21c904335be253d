import { TRAVEL } from '@threadfold/closure';
import { copy, show, ThreadfoldError } from '@threadfold/codec';
import { addNumbers, type Backend, type Origin } from '@threadfold/engine';
import { Shipment } from './lineage/functions.ts';
import { captureResource, type Resource, registerSharedVariable } from './lineage/resources.ts';

/** A read-only value that is sent to each worker once, instead of with every task. */
export interface Broadcast<T> {
  readonly value: T;
  /** Frees the workers' copies. They fetch the value again if it is used again. */
  unpersist(): void;
}

/** A value that tasks add to and the driver reads. Within a job, each partition counts once, retried or not. */
export interface Accumulator<T> {
  add(value: T): void;
  /** Only on the driver. */
  readonly value: T;
}

let nextId = 0;

/** In a closure it travels as its id, and a stand-in takes its place on the worker. */
class SharedVariable {
  // The registry holds it only weakly.
  readonly #resource: Resource;
  readonly #kind: string;

  constructor(kind: string, content: unknown, origin: Origin, backend: Backend, absorb?: Resource['absorb']) {
    this.#kind = kind;
    this.#resource = { ...captureResource(content, origin), id: `${kind}-${nextId++}`, absorb };
    registerSharedVariable(this.#resource, backend.dropShared.bind(backend));
  }

  [TRAVEL](): { kind: string; id: string } {
    return { kind: this.#kind, id: this.#resource.id };
  }
}

export class BroadcastValue<T> extends SharedVariable implements Broadcast<T> {
  readonly #backend: Backend;

  constructor(
    readonly value: T,
    origin: Origin,
    backend: Backend,
  ) {
    super('broadcast', value, origin, backend);
    this.#backend = backend;
  }

  unpersist(): void {
    this.#backend.dropShared(this[TRAVEL]().id);
  }
}

export class AccumulatorValue<T> extends SharedVariable implements Accumulator<T> {
  readonly #total: { value: T; merge: (a: T, b: T) => T };

  constructor(zero: T, givenMerge: ((a: T, b: T) => T) | undefined, origin: Origin, backend: Backend) {
    if (givenMerge !== undefined) new Shipment(origin).traits(givenMerge, 'merge');
    else if (typeof zero !== 'number' && typeof zero !== 'bigint') {
      throw new ThreadfoldError(
        'INVALID_ARGUMENT',
        `An accumulator that starts as ${show(zero)} needs a merge function: sc.accumulator(zero, (a, b) => ...).`,
      );
    }
    const total = { value: copy(zero), merge: givenMerge ?? (addNumbers as (a: unknown, b: unknown) => T) };
    super('accumulator', { merge: givenMerge }, origin, backend, (value) => {
      total.value = total.merge(total.value, value as T);
    });
    this.#total = total;
  }

  add(value: T): void {
    this.#total.value = this.#total.merge(this.#total.value, copy(value));
  }

  get value(): T {
    return this.#total.value;
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `Accumulator { value: ${show(this.value)} }`;
  }
}
