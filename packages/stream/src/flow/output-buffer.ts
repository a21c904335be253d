import { batchOf, ColumnBuilder, columnOf, counting, heapSizeOfColumn, show } from '@threadfold/codec';
import type { Chunk, WatermarkCause } from './chunk.ts';
import type { ControlEvent } from './control-events.ts';
import { Numbers } from './numbers.ts';

const MOST_BYTES = 1 << 20;

/** Gathers the small chunks of a morsel, which suit the processor's cache, into ones that are worth a message. */
export class OutputBuffer {
  readonly #elements = new ColumnBuilder();
  readonly #numbers = { times: new Numbers(), watermarks: new Numbers(), sequences: new Numbers() };
  readonly #causes: WatermarkCause[] = [];
  readonly #events: ControlEvent[] = [];

  constructor(private readonly longest: number) {}

  get isFull(): boolean {
    return (
      this.#elements.length >= this.longest ||
      heapSizeOfColumn(this.#elements.view(), this.#elements.length, 4) >= 4 * MOST_BYTES
    );
  }

  /** With `firstSequence`, each element gets that plus its row as its sequence number. */
  add(chunk: Chunk, rows = counting(chunk.batch.length).subarray(0, chunk.batch.length), firstSequence?: number): void {
    const { times, watermarks, sequences } = this.#numbers;
    if (chunk.causes) this.#causes.push(...chunk.causes);
    for (const event of chunk.events ?? []) this.#events.push(event);
    if (rows.length === 0) return;
    this.#elements.appendPicked(columnOf(chunk.batch), rows, 0, rows.length);
    if (chunk.times) times.addPicked(chunk.times, rows);
    if (chunk.watermarks) watermarks.addPicked(chunk.watermarks, rows);
    if (firstSequence !== undefined) sequences.addShifted(rows, firstSequence);
    else if (chunk.sequences) sequences.addPicked(chunk.sequences, rows);
  }

  /** All that was added, with the rest of the last chunk. Its batch is valid until more is added. */
  take(last: Chunk): Chunk {
    const batch = batchOf(this.#elements.view(), this.#elements.length);
    const [times, watermarks, sequences] = Object.values(this.#numbers).map((numbers) => numbers.take());
    const causes = shown(this.#causes.splice(0));
    this.#elements.clear(true);
    return { ...last, batch, times, watermarks, sequences, causes, events: this.#events.splice(0) };
  }
}

/** Showing an element is slow, so of those not shown yet only the likeliest two go on. */
function shown(causes: WatermarkCause[]): WatermarkCause[] {
  const unshown = causes.filter(({ text }) => text === undefined);
  const culprit = unshown.reduce((worst, cause) => (cause.furthest > worst.furthest ? cause : worst), unshown[0]);
  for (const cause of [culprit, unshown.at(-1)]) if (cause) cause.text ??= show(cause.element);
  return [...new Set(causes)].flatMap(({ watermark, text }) =>
    text === undefined ? [] : [{ watermark, text, furthest: 0 }],
  );
}
