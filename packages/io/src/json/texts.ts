// Parses a column of JSON texts into columns, for a compiled loop whose lambda calls `JSON.parse` on them.
import { type Column, type JsonColumnParser, type TextColumn, textBetween } from '@threadfold/codec';
import { Scratch, Workspace } from '../kernels/workspace.ts';
import { countNodes, ExampleShape } from './shapes.ts';
import { DEEPEST, Tag, WantedValue } from './wanted-value.ts';

/** So many rows that did not fit are tried as examples in each batch. */
const MOST_TRIED = 4;
/** Each batch's text is copied for the kernel, so it must not be a small part of a large table's. */
const LONGEST_TEXT = 1 << 23;
const LONGEST_EXAMPLE = 1 << 16;

export class JsonTexts implements JsonColumnParser {
  readonly #examples = new ExampleShape();
  readonly #workspace = Workspace.take();
  readonly #scratch = [0, 1, 2].map(() => new Scratch(this.#workspace));
  #root: WantedValue | undefined;

  parse(texts: TextColumn, length: number): { values: Column; isValid: Uint8Array } | undefined {
    if (texts.bytes.length > LONGEST_TEXT) return undefined;
    const text = { bytes: this.#scratch[0].holding(texts.bytes), ascii: texts.ascii };
    const [starts, ends] = [texts.starts, texts.ends].map((offsets, n) =>
      this.#scratch[n + 1].addressOf(offsets.subarray(0, length)),
    );
    if (!this.#examples.shape) this.#learnFrom(texts, length, () => true);
    for (let { shape } = this.#examples; shape; { shape } = this.#examples) {
      if (!this.#root || this.#root.capacity < length)
        this.#root = WantedValue.root(shape, {
          workspace: this.#workspace,
          columns: countNodes(shape),
          capacity: 2 * length,
        });
      const root = this.#root;
      const failures = this.#workspace.kernels.parseJsonTexts(
        root.address,
        text.bytes.byteOffset,
        starts,
        ends,
        length,
        DEEPEST,
      );
      if (failures > 0 && this.#learnFrom(texts, length, (row) => root.tags[row] === Tag.missing)) continue;
      const result = { values: root.column(length, text, true), isValid: root.tags.slice(0, length) };
      root.clear(length);
      return result;
    }
    return undefined;
  }

  #learnFrom(texts: TextColumn, length: number, isCandidate: (row: number) => boolean): boolean {
    for (let row = 0, tried = 0; row < length && tried < MOST_TRIED; row++) {
      const [start, end] = [texts.starts[row], texts.ends[row]];
      if (!isCandidate(row) || end === start || end - start > LONGEST_EXAMPLE) continue;
      tried++;
      if (!this.#examples.add(parsedOrNone(textBetween(texts, start, end, false)))) continue;
      this.#root = undefined;
      return true;
    }
    return false;
  }

  release(): void {
    this.#workspace.release();
  }
}

function parsedOrNone(text: string): unknown[] {
  try {
    return [JSON.parse(text)];
  } catch {
    return [];
  }
}
