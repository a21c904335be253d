// Makes `JSON.parse` of a column a JSON scan. When the compiler meets such a call, it asks for that column to be parsed
// ahead into typed columns, and the call then only reads those. A text that was not plainly valid bails out, so the real
// `JSON.parse` gives its value or its error.
import type { Column, JsonColumnParser, TextColumn } from '@threadfold/codec';

/** Thrown to compile the loop again with a string column parsed. `column` counts the string columns of the input. */
export class NeedsJson {
  constructor(readonly column: number) {}
}

export class JsonParsers {
  readonly #parsers = new Map<number, JsonColumnParser | undefined>();

  constructor(private readonly create: (() => JsonColumnParser | undefined) | undefined) {}

  add(column: number): void {
    this.#parsers.set(column, this.create?.());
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
