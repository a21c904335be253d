import { type Demand, SHORTEST_VIEW, WHOLE } from '@threadfold/codec';
import { StringReaders } from '../kernels/string-reader.ts';
import { Workspace } from '../kernels/workspace.ts';
import { nextBreak } from '../text/lines.ts';
import { type Exactly, WantedFields } from './wanted-fields.ts';

/** After a chunk whose records were unlike each other, so many are left to JSON.parse. */
const PAUSE = 32;
/** Finding a shape costs as much as parsing a few hundred lines. */
const SHORTEST_CHUNK = 1 << 14;
/** JSON.parse is quicker at arrays, and at records in which more than this share of the values are long strings. */
const MOST_TEXT = 0.25;
const DEEPEST = 8;

/**
 * Decides what of JSON lines is read into columns. That is what the job demands or, if it wants whole records, the
 * properties of a chunk's first line, which most files have on every line.
 */
export class FieldChoice {
  /** Set while a shape is tried on its first chunk, all of which must fit. */
  isOnTrial = false;
  #workspace: Workspace | undefined;
  #fields: WantedFields | undefined;
  #pause = 0;

  /** Without a demand, JSON.parse reads all. */
  constructor(
    private readonly demand: Demand | undefined,
    private readonly maxDepth: number,
    private readonly strings = new StringReaders(),
  ) {}

  /** Asked once for each chunk. */
  fieldsFor(chunk: Buffer): WantedFields | undefined {
    const { demand } = this;
    this.isOnTrial = false;
    if (this.#fields || !demand || this.#pause-- > 0) return this.#fields;
    const isWhole = !WantedFields.suits(demand);
    if (isWhole && chunk.length < SHORTEST_CHUNK) return undefined;
    const wanted = isWhole ? shapeOfLine(chunk) : demand;
    if (!WantedFields.suits(wanted)) return this.giveUp();
    this.release();
    this.isOnTrial = isWhole;
    this.#workspace = Workspace.take();
    this.#fields = new WantedFields(wanted, this.maxDepth, this.#workspace, this.strings);
    return this.#fields;
  }

  /** Many lines did not fit. The batches that were read stay valid until the next chunk. */
  giveUp(): undefined {
    if (WantedFields.suits(this.demand)) return;
    this.#fields = undefined;
    this.#pause = PAUSE;
  }

  release(): void {
    this.#workspace?.release();
  }
}

function shapeOfLine(bytes: Buffer): Demand | undefined {
  try {
    const leaves: unknown[] = [];
    const shape = shapeOf(JSON.parse(bytes.toString('utf8', 0, nextBreak(bytes, 0, bytes.length))), leaves, 0);
    const texts = leaves.filter((leaf) => typeof leaf === 'string' && leaf.length >= SHORTEST_VIEW);
    return leaves.some(Array.isArray) || texts.length > MOST_TEXT * leaves.length ? undefined : shape;
  } catch {
    return undefined;
  }
}

function shapeOf(value: unknown, leaves: unknown[], depth: number): Exactly | typeof WHOLE {
  if (typeof value !== 'object' || value === null || Array.isArray(value) || depth > DEEPEST) {
    leaves.push(value);
    return WHOLE;
  }
  const fields = Object.entries(value).map(([name, part]) => [name, shapeOf(part, leaves, depth + 1)] as const);
  return { fields: new Map(fields), isExact: true };
}
