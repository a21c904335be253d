import { Lru } from '@threadfold/codec';
import { noteBound, noteMade } from '@threadfold/compiler';
import { builtins } from '../builtins/index.ts';
import type { CapturedRef, Payload, Ref } from '../plan.ts';
import { connectorFunction } from './connectors.ts';
import { generatedFunction } from './generated.ts';
import { reviveWith } from './shared-variables.ts';

export type AnyFunction = (...args: unknown[]) => unknown;

/** What a reducer object's `open` is told. */
export interface ReducerContext {
  /** The partition that the task computes; -1 on the driver, which merges the partitions' results. */
  partition: number;
  /** Counts from 0. */
  attempt: number;
}

interface Lifecycle {
  open?(context: ReducerContext): unknown;
  close?(): unknown;
}

/** Keeping the very same function object lets V8 keep its optimised loop from task to task. */
const statelessValues = new Lru<string, Promise<unknown>>(512);

/** The user's functions and values for one task. Each task has its own copies of whatever they could change. */
export class Functions {
  readonly #values = new Map<string, unknown>();
  readonly #toOpen = new Set<Lifecycle>();
  readonly #opened: Lifecycle[] = [];

  constructor(private readonly fetch: (id: string) => Promise<Uint8Array>) {}

  async bytesOf({ id, bytes }: Payload): Promise<Uint8Array> {
    return bytes ?? this.fetch(id);
  }

  async revive(payload: Payload): Promise<unknown> {
    return reviveWith(this.fetch, payload.id, await this.bytesOf(payload));
  }

  /** Reviving may import packages, so it is done ahead; after that `get` is synchronous. */
  async load(refs: Iterable<Ref | undefined>): Promise<void> {
    for (const ref of refs) {
      if (ref?.kind === 'builtin') await this.load(ref.refs);
      else if (ref?.kind === 'generated') await this.load(ref.bindings.map(({ root }) => root));
      else if (ref) {
        if (!this.#values.has(ref.payload.id)) this.#values.set(ref.payload.id, await this.#valueOf(ref));
        if (ref.lifecycle) this.#toOpen.add(this.#values.get(ref.payload.id) as Lifecycle);
      }
    }
  }

  async #valueOf({ payload, stateless }: CapturedRef): Promise<unknown> {
    if (!stateless) return this.revive(payload);
    try {
      return await statelessValues.obtain(payload.id, () => this.revive(payload));
    } catch (error) {
      statelessValues.delete(payload.id);
      throw error;
    }
  }

  get<T = AnyFunction>(ref: Ref): T {
    if (ref.kind === 'builtin') {
      return builtinOf(ref.name as keyof typeof builtins, ...ref.refs.map((inner) => this.get(inner)), ...ref.args);
    }
    if (ref.kind === 'generated') return generatedFunction(ref, (root) => this.get(root)) as T;
    const value = this.#values.get(ref.payload.id);
    return (ref.method ? methodOf(value, ref.method) : value) as T;
  }

  async open(context: ReducerContext): Promise<void> {
    for (const reducer of this.#toOpen) {
      await reducer.open?.(context);
      this.#opened.push(reducer);
    }
  }

  /** Closes every reducer that was opened, even if one of them throws. */
  async close(): Promise<void> {
    const reducer = this.#opened.pop();
    if (!reducer) return;
    try {
      await reducer.close?.();
    } finally {
      await this.close();
    }
  }
}

/** One of the engine's own functions, in a form that the compiler can read. */
export function builtinOf<T = AnyFunction>(name: keyof typeof builtins, ...args: unknown[]): T {
  const make = (builtins[name] ?? connectorFunction(name)) as AnyFunction;
  const made = make(...args);
  if (typeof made === 'function') noteMade(made as AnyFunction, make, args);
  return made as T;
}

/** The same for a method of the user's, bound to its object. */
export function methodOf(object: unknown, name: string): AnyFunction {
  const method = (object as Record<string, AnyFunction>)[name];
  const bound = method.bind(object);
  noteBound(bound, method, object);
  return bound;
}

/** Tells apart the functions that a generated loop may be given, so that each call site sees only one. */
export function identityOf(ref: Ref | undefined): string {
  if (!ref) return '';
  if (ref.kind === 'generated') return ref.source;
  return ref.kind === 'builtin' ? `${ref.name}(${ref.refs.map(identityOf)})` : `${ref.payload.id}.${ref.method ?? ''}`;
}
