import type { KeyType } from './key-types.ts';

/** Collects the types of keys that all threads have seen on the sides of joins, and finds those that can never match. */
export class JoinKeyTypes {
  /** By join, side and kind of key. */
  readonly #keys = new Map<string, Map<KeyType['side'], Map<string, KeyType>>>();

  add(key: KeyType): void {
    const sides = this.#keys.get(key.join) ?? new Map<KeyType['side'], Map<string, KeyType>>();
    const kinds = sides.get(key.side) ?? new Map<string, KeyType>();
    this.#keys.set(key.join, sides.set(key.side, kinds.set(key.type + key.meaning, key)));
  }

  *mismatches(): Iterable<[join: string, warning: string]> {
    for (const [join, bySide] of this.#keys) {
      // `localeCompare` would load a collator, which takes 10 ms.
      const sides = [...bySide]
        .sort(([a], [b]) => (String(a) < String(b) ? -1 : 1))
        .map(([, keys]) => [...keys.values()]);
      const [warning] = sides.flatMap((side, n) =>
        sides.slice(n + 1).flatMap((other) => mismatchOf(join, side, other) ?? []),
      );
      if (warning) yield [join, warning];
    }
  }
}

/** Two sides mismatch if they share no type of key, or if they hold the same kind of value as different types. */
function mismatchOf(join: string, left: KeyType[], right: KeyType[]): string | undefined {
  const pairs = left.flatMap((a) => right.map((b) => [a, b]));
  const sharesType = pairs.some(([a, b]) => a.type === b.type);
  const pair = sharesType ? pairs.find(([a, b]) => a.type !== b.type && a.meaning === b.meaning) : pairs[0];
  if (!pair) return undefined;
  const [a, b] = pair.map(({ type, example }) => `${type}, such as ${example}`);
  const problem = sharesType
    ? `Some keys in ${join} can never match: one side has keys of the type ${a}, and the other ${b}.`
    : `The keys in ${join} can never match: one side's are of the type ${a}, and the other's ${b}.`;
  // Number would round long ids, and so make different ones match.
  const how = pair.some(({ type }) => type.includes('bigint')) ? ', such as BigInt(id) for whole numbers' : '';
  return `${problem} Convert the keys of both sides to one type${how}, or read them as that type.`;
}
