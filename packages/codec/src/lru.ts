/** A cache that forgets what was used longest ago, so that a long-lived process stays flat. */
export class Lru<K, V> {
  readonly #entries = new Map<K, V>();

  constructor(private readonly capacity: number) {}

  get(key: K, create: () => V): V {
    const value = this.#entries.has(key) ? (this.#entries.get(key) as V) : create();
    this.#entries.delete(key);
    this.#entries.set(key, value);
    if (this.#entries.size > this.capacity) this.#entries.delete(this.#entries.keys().next().value as K);
    return value;
  }

  delete(key: K): void {
    this.#entries.delete(key);
  }
}
