import type { Demand } from '@threadfold/codec';
import { Workspace } from '../kernels/workspace.ts';
import { nextBreak } from '../text/lines.ts';
import { ExampleShape, isMostlyText, suitsKernel } from './shapes.ts';
import { WantedFields } from './wanted-fields.ts';

/** After a chunk whose records were unlike each other, so many are left to JSON.parse. */
const PAUSE = 32;
/** Finding a shape costs as much as parsing a few hundred lines. */
const SHORTEST_CHUNK = 1 << 14;
/** A longer line has too many properties for columns, or is mostly text, so it is not worth parsing twice. */
const LONGEST_EXAMPLE = 1 << 16;

/**
 * Decides what of JSON lines is read into columns. That is what the job demands or, if it wants whole records, the
 * properties of a chunk's first line, and of any later line that has others.
 */
export class FieldChoice {
  #workspace: Workspace | undefined;
  #fields: WantedFields | undefined;
  #examples = new ExampleShape();
  #pause = 0;

  /**
   * Without a demand, JSON.parse reads all. A stream takes records that are mostly long strings too, since it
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
    if (this.#fields || !demand || this.#pause-- > 0) return this.#fields;
    if (!suitsKernel(demand) && !this.#examples.shape) {
      if (chunk.length < SHORTEST_CHUNK) return undefined;
      this.#addExample(chunk, 0);
    }
    const wanted = suitsKernel(demand) ? demand : this.#examples.shape;
    if (!wanted) return this.giveUp();
    this.release();
    this.#workspace = Workspace.take();
    this.#fields = new WantedFields(wanted, this.maxDepth, this.#workspace);
    return this.#fields;
  }

  /** Whether the line at which the fields got stuck has properties that are now known. `fieldsFor` then gives new fields. */
  learns(chunk: Buffer, at: number): boolean {
    const isNew = !suitsKernel(this.demand) && this.#fields !== undefined && this.#addExample(chunk, at);
    if (isNew) this.#fields = undefined;
    return isNew;
  }

  #addExample(chunk: Buffer, at: number): boolean {
    const end = nextBreak(chunk, at, Math.min(chunk.length, at + LONGEST_EXAMPLE));
    if (end - at === LONGEST_EXAMPLE) return false;
    try {
      const record = JSON.parse(chunk.toString('utf8', at, end));
      return (this.isForStream || !isMostlyText(record)) && this.#examples.add([record]);
    } catch {
      return false;
    }
  }

  /** Many lines did not fit. The batches that were read stay valid until the next chunk. */
  giveUp(): undefined {
    if (suitsKernel(this.demand)) return;
    this.#fields = undefined;
    this.#examples = new ExampleShape();
    this.#pause = PAUSE;
  }

  release(): void {
    this.#workspace?.release();
    this.#workspace = undefined;
  }
}
