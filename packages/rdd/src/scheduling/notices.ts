import { warnOnce } from '@threadfold/closure';
import { ThreadfoldError } from '@threadfold/codec';
import { JoinKeyTypes, type Notices, type TaskOutput } from '@threadfold/engine';

/** Puts together what the tasks of one job noticed, each in its own share of the data. */
export class NoticeBoard {
  readonly #topics = new Set<string>();
  readonly #currencies = new Map<string, Notices['currencies'][number]>();
  readonly #keys = new JoinKeyTypes();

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
    for (const key of keys) this.#keys.add(key);
  }

  /** Once for each line of the user's source. Only at its end has a job seen all that it will of both sides. */
  warnOfKeys(warned: Set<string>): void {
    for (const [join, warning] of this.#keys.mismatches()) {
      if (!warned.has(join)) warnOnce(warning);
      warned.add(join);
    }
  }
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
