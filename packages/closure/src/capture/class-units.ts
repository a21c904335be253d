import { toBytes } from '../bytes.ts';
import { idForOriginal } from '../classes/ids.ts';
import type { Unit } from '../format.ts';
import { hashOf } from '../lazy.ts';
import type { AnyFunction } from '../values.ts';
import { Refusal, type Trail } from './messages.ts';
import type { Plan } from './plan.ts';
import { Walker } from './walker.ts';

export interface ClassUnit extends Unit {
  walker: Walker;
  /** Every value in the unit, with its place among the roots. */
  indexes: Map<unknown, number>;
  dependencies: Set<ClassUnit>;
}

/** Unwinds the walk to the first of some classes that turn out to refer to each other. */
class Cycle {
  readonly group: AnyFunction[];

  constructor(group: AnyFunction[]) {
    this.group = group;
  }
}

/** The classes met in one capture. Each gets an image that does not depend on the closure that led to it. */
export class Units {
  readonly #done = new Map<AnyFunction, ClassUnit>();
  readonly #libraries = new Set<ClassUnit>();
  readonly #open: AnyFunction[][] = [];

  constructor(readonly plan: Plan) {}

  of(fn: AnyFunction, trail: Trail): ClassUnit {
    const done = this.#done.get(fn);
    if (done) return done;
    const at = this.#open.findIndex((group) => group.includes(fn));
    if (at >= 0) throw new Cycle(this.#open.slice(at).flat());
    for (let group = [fn]; ; ) {
      this.#open.push(group);
      try {
        return this.#build(group, trail);
      } catch (error) {
        if (!(error instanceof Cycle) || error.group[0] !== group[0]) throw error;
        group = error.group.toSorted((a, b) => (idForOriginal(a) < idForOriginal(b) ? -1 : 1));
      } finally {
        this.#open.pop();
      }
    }
  }

  /** Walks again if an object was copied before the class that shares it was met. */
  walk(roots: readonly unknown[], trail: Trail, classes: AnyFunction[] = []): Walker {
    const first = new Walker(this, classes);
    if (classes.length > 0 && this.plan.isLibrarys(classes[0]))
      for (const unit of this.#libraries) first.dependencies.add(unit);
    first.walk(roots, trail);
    const isCopy = (value: unknown) => {
      const ref = first.seen.get(value);
      return ref !== undefined && first.nodeOf(ref)?.kind !== 'shared' && first.nodeOf(ref)?.kind !== 'reference';
    };
    if (![...first.dependencies].some(({ indexes }) => [...indexes.keys()].some(isCopy))) return first;
    const second = new Walker(this, classes);
    for (const unit of first.dependencies) second.dependencies.add(unit);
    second.walk(roots, trail);
    return second;
  }

  serialize({ image }: Walker, trail: Trail): Uint8Array {
    try {
      return toBytes(image);
    } catch (error) {
      const problem = `holds something that cannot be copied (${(error as Error).message})`;
      throw new Refusal(trail, problem, 'Capture only the plain values needed.');
    }
  }

  #build(group: AnyFunction[], trail: Trail): ClassUnit {
    const walker = this.walk(group, trail, group);
    const members = [...walker.seen].filter(
      ([, ref]) => !/^(reference|symbol|handle|perWorker)$/.test(walker.nodeOf(ref)?.kind ?? ''),
    );
    walker.image.roots = members.map(([, ref]) => ref);
    const bytes = this.serialize(walker, trail);
    const { dependencies } = walker;
    const unit = {
      id: hashOf(bytes),
      bytes,
      hasHandles: walker.handles.length > 0 || [...dependencies].some(({ hasHandles }) => hasHandles),
      walker,
      indexes: new Map(members.map(([value], index) => [value, index])),
      dependencies,
    };
    for (const fn of [...group, ...[...unit.indexes.keys()].filter((it) => typeof it === 'function')])
      if (group.includes(fn) || this.plan.isLibrarys(group[0])) this.#done.set(fn, unit);
    if (this.plan.isLibrarys(group[0])) for (const each of [...dependencies, unit]) this.#libraries.add(each);
    return unit;
  }
}
