import { type Batch, batchOf, type SomeParts } from '@threadfold/codec';
import { Scratch, type Workspace } from '../kernels/workspace.ts';
import { countNodes } from './shapes.ts';
import { DEEPEST, type Text, WantedValue } from './wanted-value.ts';

/** A chunk with more rows has to be copied, so there is room for many unless each is wide. */
const rowsFor = (nodes: number) => (nodes <= 8 ? 16_384 : nodes <= 32 ? 8192 : 2048);

/** Reads JSON Lines into columns of just the demanded properties. Each line is still checked to its end. */
export class WantedFields {
  readonly #root: WantedValue;
  readonly #copy: Scratch;
  readonly #maxDepth: number;
  #text: Text = { bytes: Buffer.alloc(0), ascii: true };

  constructor(
    demand: SomeParts,
    maxDepth: number,
    private readonly workspace: Workspace,
  ) {
    const columns = countNodes(demand);
    this.#root = WantedValue.root(demand, { workspace, columns, capacity: rowsFor(columns) });
    this.#copy = new Scratch(workspace);
    this.#maxDepth = Math.min(maxDepth, DEEPEST);
  }

  load(chunk: Buffer, ascii: boolean): void {
    this.#text = { bytes: this.#copy.holding(chunk), ascii };
  }

  /** The records from this index of the chunk on, up to a line that is anything but a plainly valid object. */
  read(from: number): { batch: Batch; next: number; isStuck: boolean } {
    const [{ kernels }, root] = [this.workspace, this.#root];
    const { byteOffset, length } = this.#text.bytes;
    const [start, end] = [byteOffset + from, byteOffset + length];
    const rows = kernels.parseJsonLines(root.address, byteOffset, start, end, root.capacity, this.#maxDepth);
    const next = Math.min(length, kernels.nextJsonLine() - byteOffset);
    const batch = batchOf(root.records(rows, this.#text), rows);
    root.clear(rows + 1);
    return { batch, next, isStuck: next < length && rows < root.capacity };
  }
}
