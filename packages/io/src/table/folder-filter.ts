import { show, ThreadfoldError } from '@threadfold/codec';
import { type Check, invalidArgument, isRecord, rule } from '../check-options.ts';
import type { FolderFilter } from '../source/options.ts';
import type { FolderValue } from '../storage/file-system.ts';
import { folderTextOf } from './folder-names.ts';

const isValue = (value: unknown) =>
  value === null || value instanceof Date || ['string', 'number', 'bigint', 'boolean'].includes(typeof value);

export const folderFilter: Check = rule(
  "an object such as { year: ['2023', '2024'] }, or a function of the folders' values",
  (value) => typeof value === 'function' || (isRecord(value) && Object.values(value).flat().every(isValue)),
);

/** Applies the option `where` to files, by their names alone. */
export class FolderPruner {
  readonly #present = new Set<string>();
  readonly #asked = new Set<string>();
  #hasFiles = false;

  constructor(private readonly where: FolderFilter) {}

  keeps(values: FolderValue[]): boolean {
    const folders = new Map(values);
    for (const name of folders.keys()) this.#present.add(name);
    this.#hasFiles = true;
    const valueOfColumn = (name: string) => {
      this.#asked.add(name);
      return folders.get(name) ?? null;
    };
    if (typeof this.where !== 'function')
      return Object.entries(this.where)
        .map(([name, wanted]) => [wanted].flat().some((value) => matches(valueOfColumn(name), value)))
        .every(Boolean);
    const watched = new Proxy(Object.fromEntries(folders), {
      get: (target, name) =>
        typeof name === 'string' && !(name in Object.prototype) ? valueOfColumn(name) : Reflect.get(target, name),
    });
    const verdict: unknown = this.where(watched);
    if (verdict instanceof Promise) throw invalidArgument('The function in the option where must not be async.');
    return Boolean(verdict);
  }

  /** A misspelt name would otherwise give no rows, and no word. */
  checkNames(path: string): void {
    const unknown = [...this.#asked].find((name) => !this.#present.has(name));
    if (unknown === undefined || !this.#hasFiles) return;
    const present =
      this.#present.size > 0
        ? `Its folders name ${[...this.#present].map((name) => show(name)).join(', ')}.`
        : 'It has no key=value folders.';
    throw new ThreadfoldError(
      'MISSING_COLUMN',
      `The option where names ${show(unknown)}, which no folder below ${path} does. ${present} For a column inside the files, use filter.`,
    );
  }
}

/** The number 3 matches `month=03` too. */
function matches(text: string | null, wanted: unknown): boolean {
  if (text === null || wanted === null) return text === wanted;
  if (typeof wanted === 'number' && /^-?[\d.]+$/.test(text)) return Number(text) === wanted;
  return text === folderTextOf(wanted);
}
