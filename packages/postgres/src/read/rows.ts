import { type Batch, batchOf, structOf } from '@threadfold/codec';
import type { PostgresColumn } from '../plans.ts';
import { type Cells, columnOf, type Decoding } from './values.ts';

export type Warn = Decoding['warn'];

/** A signature, flags, and the length of an extension that Postgres never sends. */
const HEADER_BYTES = 19;
const TRAILER = -1;
const MOST_ROWS = 1 << 14;

/** Turns the binary format of COPY into batches of typed columns. */
export class RowDecoder {
  #chunks: Buffer[] = [];
  #length = 0;
  /** The bytes of a row that was not whole yet. Waiting for as many again keeps a huge one from being copied often. */
  #unfinished = 0;
  #toSkip = HEADER_BYTES;
  #hasEnded = false;

  constructor(
    private readonly columns: PostgresColumn[],
    private readonly decoding: Decoding,
  ) {}

  /** Gives how many bytes are worth taking. */
  add(chunk: Buffer): number {
    this.#chunks.push(chunk);
    this.#length += chunk.length;
    return this.#length - 2 * this.#unfinished;
  }

  *take(): Iterable<Batch> {
    const { columns } = this;
    const bytes = Buffer.concat(this.#chunks);
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    let at = this.#toSkip;
    for (let rows = MOST_ROWS; rows === MOST_ROWS; ) {
      const room = Math.min(MOST_ROWS, Math.ceil(bytes.length / (2 + 4 * columns.length)));
      const starts = new Int32Array(room * columns.length);
      [rows, at] = findCells(view, at, columns.length, starts, room);
      const cellsOf = (n: number): Cells => ({ bytes, view, starts: starts.subarray(n * room, n * room + rows) });
      const parts = columns.map((column, n) => columnOf(cellsOf(n), column, this.decoding));
      if (rows > 0)
        yield parts.length > 0
          ? batchOf(
              structOf(
                columns.map(({ name }) => name),
                parts,
              ),
              rows,
            )
          : batchOf(Array.from({ length: rows }, () => ({})));
    }
    this.#hasEnded = at + 2 === bytes.length && view.getInt16(at) === TRAILER;
    this.#chunks = [bytes.subarray(at)];
    this.#length = this.#unfinished = bytes.length - at;
    this.#toSkip = 0;
  }

  *end(): Iterable<Batch> {
    yield* this.take();
    if (!this.#hasEnded) throw new Error('the rows ended early');
  }
}

/** Notes where each cell of the whole rows starts, just after its length. Gives their number, and where they end. */
function findCells(view: DataView, first: number, width: number, starts: Int32Array, room: number): [number, number] {
  const { byteLength } = view;
  let at = first;
  for (let row = 0; row < room; row++) {
    if (at + 2 > byteLength || view.getInt16(at) === TRAILER) return [row, at];
    let next = at + 2;
    for (let column = 0; column < width; column++) {
      if (next + 4 > byteLength) return [row, at];
      starts[column * room + row] = next + 4;
      next += 4 + Math.max(0, view.getInt32(next));
    }
    if (next > byteLength) return [row, at];
    at = next;
  }
  return [room, at];
}
