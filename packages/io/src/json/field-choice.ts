import { isDeepStrictEqual } from 'node:util';
import { type Demand, WHOLE } from '@threadfold/codec';
import { Workspace } from '../kernels/workspace.ts';
import { nextBreak } from '../text/lines.ts';
import { hasListsOfObjects, isMostlyText, shapeOf } from './shapes.ts';
import { WantedFields } from './wanted-fields.ts';

/** After a chunk whose records were unlike each other, so many are left to JSON.parse. */
const PAUSE = 32;
/** Finding a shape costs as much as parsing a few hundred lines. */
const SHORTEST_CHUNK = 1 << 14;
/** Each shape adds to the loops that are compiled. */
const MOST_EXAMPLES = 8;
/** A longer line has too many properties for columns, or is mostly text, so it is not worth parsing twice. */
const LONGEST_EXAMPLE = 1 << 16;

/**
 * Decides what of JSON lines is read into columns. That is what the job demands or, if it wants whole records, the
 * properties of a chunk's first line, which most files have on every line.
 */
export class FieldChoice {
  /** Set while a shape is tried on its first chunk, all of which must fit. */
  isOnTrial = false;
  #workspace: Workspace | undefined;
  #fields: WantedFields | undefined;
  #examples: unknown[] = [];
  #pause = 0;

  /**
   * Without a demand, JSON.parse reads all. A stream takes records of several shapes too, and long strings, since it
   * would have to take real records apart again to send them.
   */
  constructor(
    private readonly demand: Demand | undefined,
    private readonly maxDepth: number,
    private readonly isForStream: boolean,
  ) {}

  /** Asked once for each chunk, and again after `learns`. */
  fieldsFor(chunk: Buffer): WantedFields | undefined {
    const { demand } = this;
    this.isOnTrial = false;
    if (this.#fields || !demand || this.#pause-- > 0) return this.#fields;
    const isWhole = !WantedFields.suits(demand);
    if (isWhole && this.#examples.length === 0) {
      if (chunk.length < SHORTEST_CHUNK) return undefined;
      this.#addExample(chunk, 0);
    }
    const wanted = isWhole ? shapeOf(this.#examples) : demand;
    if (!WantedFields.suits(wanted)) return this.giveUp();
    this.release();
    this.isOnTrial = isWhole;
    this.#workspace = Workspace.take();
    this.#fields = new WantedFields(wanted, this.maxDepth, this.#workspace);
    return this.#fields;
  }

  /** Whether the line at which the fields got stuck has a shape that is now known. The chunk is then read again. */
  learns(chunk: Buffer, at: number): boolean {
    if (!this.isForStream || WantedFields.suits(this.demand) || !this.#fields) return false;
    const before = shapeOf(this.#examples);
    if (this.#examples.length === MOST_EXAMPLES || !this.#addExample(chunk, at)) return false;
    const after = shapeOf(this.#examples);
    const isNew = after !== WHOLE && !isDeepStrictEqual(after, before);
    if (isNew) this.#fields = undefined;
    else this.#examples.pop();
    return isNew;
  }

  #addExample(chunk: Buffer, at: number): boolean {
    const end = nextBreak(chunk, at, Math.min(chunk.length, at + LONGEST_EXAMPLE));
    if (end - at === LONGEST_EXAMPLE) return false;
    try {
      const record = JSON.parse(chunk.toString('utf8', at, end));
      return (
        !hasListsOfObjects(record) && (this.isForStream || !isMostlyText(record)) && this.#examples.push(record) > 0
      );
    } catch {
      return false;
    }
  }

  /** Many lines did not fit. The batches that were read stay valid until the next chunk. */
  giveUp(): undefined {
    if (WantedFields.suits(this.demand)) return;
    this.#fields = undefined;
    this.#examples = [];
    this.#pause = PAUSE;
  }

  release(): void {
    this.#workspace?.release();
    this.#workspace = undefined;
  }
}
