import { types } from 'node:util';
import { weakKeysOf } from '../inspect/inspector.ts';
import type { Trail } from './messages.ts';
import type { Walker } from './walker.ts';

/** An entry of a weak collection travels if its key does. */
export class WeakEntries {
  readonly #waiting = new Map<object, Set<object>>();

  constructor(private readonly walker: Walker) {}

  /** Whether there were any, whose values may lead to more. */
  addReachable(trail: Trail): boolean {
    const { walker } = this;
    const before = walker.image.weakEntries.length;
    const walkers = [walker, ...[...walker.dependencies].map((unit) => unit.walker)];
    for (const collection of walkers.flatMap(({ weakCollections }) => weakCollections)) {
      const keys = this.#waiting.get(collection) ?? new Set(weakKeysOf(collection));
      this.#waiting.set(collection, keys);
      for (const key of keys) {
        const known = walker.standIns.linkOf(key) ?? walker.seen.get(key);
        if (!known) continue;
        keys.delete(key);
        const value = types.isWeakMap(collection) ? collection.get(key) : undefined;
        const ref = (part: unknown) => walker.ref(part, { from: trail, key: '#private' });
        walker.image.weakEntries.push([ref(collection), known, ref(value)]);
      }
    }
    return walker.image.weakEntries.length > before;
  }
}
