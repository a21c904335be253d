// Makes `JSON.parse` of a column a JSON scan. When the compiler meets such a call, it asks for that column to be parsed
// ahead into typed columns, and the call then only reads those. A text that was not plainly valid bails out, so the real
// `JSON.parse` gives its value or its error.
import type { Column, JsonColumnParser, TextColumn } from '@threadfold/codec';

/** Thrown to compile the loop again with a string column parsed. `column` counts the string columns of the input. */
export class NeedsJson {
  /** The step whose lambda parses it. */
  step = 0;

  constructor(readonly column: number) {}
}

export class JsonParsers {
  readonly #parsers = new Map<number, JsonColumnParser | undefined>();
  readonly #needs: NeedsJson[] = [];

  constructor(private readonly create: (() => JsonColumnParser | undefined) | undefined) {}

  add(need: NeedsJson): void {
    this.#parsers.set(need.column, this.create?.());
    this.#needs.push(need);
  }

  /** Stops parsing for a step that is not compiled after all, since its lambda parses each text again. */
  keepOnly(isCompiled: (step: number) => boolean): void {
    for (const { column, step } of this.#needs) {
      if (isCompiled(step)) continue;
      this.#parsers.get(column)?.release();
      this.#parsers.set(column, undefined);
    }
  }

  /** Undefined if no lambda is known to parse the column, and null if it cannot be parsed into columns. */
  parse(
    column: number,
    texts: () => TextColumn,
    length: number,
  ): { values: Column; isValid: Uint8Array } | null | undefined {
    return this.#parsers.has(column) ? (this.#parsers.get(column)?.parse(texts(), length) ?? null) : undefined;
  }

  release(): void {
    for (const parser of this.#parsers.values()) parser?.release();
    this.#parsers.clear();
  }
}
