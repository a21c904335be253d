import type { Batch } from '@threadfold/codec';
import type { TaskScope } from '../task/scope.ts';
import { BlockFileReader, type BlockFileWriter, type BlockLocation } from './block-file.ts';

/** Batches put aside on disk, in numbered streams that share one file. */
export class Spill {
  readonly #file: BlockFileWriter;
  readonly #streams: BlockLocation[][] = [];

  constructor(private readonly scope: TaskScope) {
    this.#file = scope.createSpillFile();
  }

  write(stream: number, batch: Batch): void {
    const bytes = this.scope.codec.encodeBriefly(batch);
    this.#streams[stream] ??= [];
    this.#streams[stream].push(this.#file.append(bytes));
    this.scope.metrics.spillBytes += bytes.length;
  }

  *read(stream: number): Generator<Batch, undefined> {
    this.#file.flush();
    const reader = new BlockFileReader();
    for (const location of this.#streams[stream] ?? [])
      yield this.scope.codec.decode(reader.read(this.#file.path, location));
  }

  remove(): void {
    this.#file.remove();
  }
}
