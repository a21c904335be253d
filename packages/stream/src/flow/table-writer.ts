import { type Batch, ColumnBuilder, columnOf } from '@threadfold/codec';
import type { TableKind } from '../tables/committer.ts';
import { Part, takesRowsGradually } from '../tables/staging.ts';
import type { Routine } from './chunk.ts';
import { WriterSubtask } from './sink-writer.ts';

const MOST_BUFFERED_BYTES = 32 << 20;
/** A file is held in memory until it is complete, so it ends after this much input. */
const MOST_PART_BYTES = 128 << 20;
/** Where it can, a worker writes after so many rows. A long pause to write more would hold up the other workers. */
const ROWS_PER_WRITE = 1 << 15;

/** Buffers the rows of a table sink in columns, and stages them in parts, of which the last ends at a barrier. */
export class TableWriter extends WriterSubtask {
  readonly #rows = new ColumnBuilder();
  readonly #finished: unknown[] = [];
  #open: Part | undefined;
  #last: Part | undefined;
  #openBytes = 0;
  #parts = 0;

  protected *write(batch: Batch): Routine {
    const [rows, { table, sink }] = [this.#rows, this.vertex];
    rows.append(columnOf(batch), batch.length);
    const mayWrite =
      rows.length >= ROWS_PER_WRITE &&
      this.#hasTarget &&
      takesRowsGradually(table as TableKind, this.context.sinkReady()?.targets[sink]);
    if (mayWrite || rows.bytes >= MOST_BUFFERED_BYTES) yield* this.#flush();
  }

  protected *prepare(): Routine<unknown> {
    if (this.#rows.length > 0) yield* this.#flush();
    yield* this.#finishPart();
    yield* this.await(() => this.#last?.sync());
    return this.#finished.splice(0);
  }

  /** The rows after a barrier belong to the next write, whose target is known only once the last has been committed. */
  get #hasTarget(): boolean {
    return (this.context.sinkReady()?.afterBarrier ?? -1) >= this.lastBarrier;
  }

  *#flush(): Routine {
    const [{ sinkReady, workers, self }, { table, sink }, rows] = [this.context, this.vertex, this.#rows];
    while (!this.#hasTarget) yield;
    yield* this.await(() => {
      this.#open ??= this.#last = new Part(
        table as TableKind,
        sinkReady()?.targets[sink],
        this.#parts++ * workers + self,
      );
      return this.#open.add(rows.view(), rows.length);
    });
    this.#openBytes += rows.bytes;
    rows.clear(true);
    if (!this.#open?.takesMore || this.#openBytes >= MOST_PART_BYTES) yield* this.#finishPart();
  }

  *#finishPart(): Routine {
    const part = this.#open;
    [this.#open, this.#openBytes] = [undefined, 0];
    if (part) this.#finished.push(yield* this.await(() => part.finish()));
  }
}
