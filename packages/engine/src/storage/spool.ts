import { type Batch, batchOf, heapSizeOfColumn, recordsOf } from '@threadfold/codec';
import type { Holding } from '../task/memory.ts';
import type { TaskScope } from '../task/scope.ts';
import { Spill } from './spill.ts';

/** Keeps batches in order for reading again: in memory while they fit, and the rest on disk. */
export class Spool implements Iterable<Batch> {
  readonly #held: Batch[] = [];
  readonly #holding: Holding;
  #bytes = 0;
  #spill: Spill | undefined;

  constructor(private readonly scope: TaskScope) {
    this.#holding = scope.memory.hold();
  }

  add(batch: Batch): void {
    if (this.#spill) {
      this.#spill.write(0, batch);
      return;
    }
    const records = recordsOf(batch).slice();
    this.#held.push(batchOf(records));
    this.#bytes += heapSizeOfColumn(records, records.length);
    if (!this.#holding.resize(this.#bytes)) this.#spill = new Spill(this.scope);
  }

  *[Symbol.iterator](): Iterator<Batch> {
    yield* this.#held;
    if (this.#spill) yield* this.#spill.read(0);
  }

  release(): void {
    this.#held.length = 0;
    this.#holding.resize(0);
    this.#spill?.remove();
  }
}
