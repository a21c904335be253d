import { warnOnce } from '@threadfold/closure';
import { ThreadfoldError } from '@threadfold/codec';
import type { Notices, TaskOutput } from '@threadfold/engine';

type Key = Notices['keys'][number];

/** Puts together what the tasks of one job noticed, each in its own share of the data. */
export class NoticeBoard {
  readonly #topics = new Set<string>();
  readonly #currencies = new Map<string, Notices['currencies'][number]>();
  /** By join, side and kind of key. */
  readonly #keys = new Map<string, Map<Key['side'], Map<string, Key>>>();

  add({ warnings, currencies, keys }: Notices): void {
    for (const [topic, message] of warnings) {
      if (!this.#topics.has(topic)) warnOnce(message);
      this.#topics.add(topic);
    }
    for (const found of currencies) {
      const id = JSON.stringify([found.source, found.column]);
      const first = this.#currencies.get(id) ?? found;
      this.#currencies.set(id, first);
      if (first.sign === found.sign) continue;
      throw new ThreadfoldError(
        'AMBIGUOUS_DATA',
        `The column ${JSON.stringify(found.column)} is in ${first.sign} in ${first.file}, but also in ${found.sign} in ${found.file}. To mix currencies, declare it as 'string'.`,
      );
    }
    for (const key of keys) {
      const sides = this.#keys.get(key.join) ?? new Map<Key['side'], Map<string, Key>>();
      this.#keys.set(
        key.join,
        sides.set(key.side, (sides.get(key.side) ?? new Map<string, Key>()).set(key.type + key.meaning, key)),
      );
    }
  }

  /** Once for each line of the user's source. Only at its end has a job seen all that it will of both sides. */
  warnOfKeys(warned: Set<string>): void {
    for (const [join, bySide] of this.#keys) {
      // `localeCompare` would load a collator, which takes 10 ms.
      const sides = [...bySide]
        .sort(([a], [b]) => (String(a) < String(b) ? -1 : 1))
        .map(([, keys]) => [...keys.values()]);
      const [warning] = sides.flatMap((side, n) =>
        sides.slice(n + 1).flatMap((other) => mismatchOf(join, side, other) ?? []),
      );
      if (!warning || warned.has(join)) continue;
      warned.add(join);
      warnOnce(warning);
    }
  }
}

/** Two sides mismatch if they share no type of key, or if they hold the same kind of value as different types. */
function mismatchOf(join: string, left: Key[], right: Key[]): string | undefined {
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

/** That is more often a fault in the function than in the data. */
export function warnIfAllSkipped(byTask: TaskOutput['skipped'][], recordsRead: number): void {
  const examples = byTask.flatMap((task) => task.examples);
  const [example] = examples;
  // What a reader skips is in the count too, and would make the totals equal by chance.
  if (
    !example ||
    examples.some(({ operator }) => !operator) ||
    byTask.reduce((total, { count }) => total + count, 0) !== recordsRead
  )
    return;
  const { operator, file, line, reason } = example;
  warnOnce(`${operator} at ${file}:${line} skipped as many records as were read. The first failed with ${reason}`);
}
