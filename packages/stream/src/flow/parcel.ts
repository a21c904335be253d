import { batchOf, ColumnBuilder, columnOf, counting, heapSizeOfColumn, show } from '@threadfold/codec';
import type { Chunk, Mover } from './chunk.ts';
import type { Note } from './notes.ts';
import { Numbers } from './numbers.ts';

const MOST_BYTES = 1 << 20;

/** Gathers the small chunks of a turn, which suit the processor's cache, into ones that are worth a message. */
export class Parcel {
  readonly #elements = new ColumnBuilder();
  readonly #numbers = { times: new Numbers(), marks: new Numbers(), ranks: new Numbers() };
  readonly #movers: Mover[] = [];
  readonly #notes: Note[] = [];

  constructor(private readonly longest: number) {}

  get isFull(): boolean {
    return (
      this.#elements.length >= this.longest ||
      heapSizeOfColumn(this.#elements.view(), this.#elements.length, 4) >= 4 * MOST_BYTES
    );
  }

  /** With `firstRank`, each element gets that plus its row as its rank. */
  add(chunk: Chunk, rows = counting(chunk.batch.length).subarray(0, chunk.batch.length), firstRank?: number): void {
    const { times, marks, ranks } = this.#numbers;
    if (chunk.movers) this.#movers.push(...chunk.movers);
    if (chunk.notes) this.#notes.push(...chunk.notes);
    if (rows.length === 0) return;
    this.#elements.appendPicked(columnOf(chunk.batch), rows, 0, rows.length);
    if (chunk.times) times.addPicked(chunk.times, rows);
    if (chunk.marks) marks.addPicked(chunk.marks, rows);
    if (firstRank !== undefined) ranks.addShifted(rows, firstRank);
    else if (chunk.ranks) ranks.addPicked(chunk.ranks, rows);
  }

  /** All that was added, with the rest of the last chunk. Its batch is valid until more is added. */
  take(last: Chunk): Chunk {
    const batch = batchOf(this.#elements.view(), this.#elements.length);
    const [times, marks, ranks] = Object.values(this.#numbers).map((numbers) => numbers.take());
    const movers = shown(this.#movers.splice(0));
    this.#elements.clear(true);
    return { ...last, batch, times, marks, ranks, movers, notes: this.#notes.splice(0) };
  }
}

/** Showing an element is slow, so of those not shown yet only the likeliest two go on. */
function shown(movers: Mover[]): Mover[] {
  const unshown = movers.filter(({ text }) => text === undefined);
  const culprit = unshown.reduce((worst, mover) => (mover.furthest > worst.furthest ? mover : worst), unshown[0]);
  for (const mover of [culprit, unshown.at(-1)]) if (mover) mover.text ??= show(mover.element);
  return [...new Set(movers)].flatMap(({ watermark, text }) =>
    text === undefined ? [] : [{ watermark, text, furthest: 0 }],
  );
}
