import type { Forms, LoopSink, Reducing } from '@threadfold/compiler';
import { Accumulators } from './accumulators.ts';
import { KeyIndex } from './key-index.ts';

const RARELY = 1 << 29;

/** What a loop that combines works on: an accumulator for each key, all in memory. */
export class FoldTable implements LoopSink {
  index = new KeyIndex();
  accumulators: Accumulators;
  /** Records until the table is weighed again. */
  countdown = RARELY;
  #mayPack = true;

  constructor(readonly reduction: Reducing) {
    this.accumulators = new Accumulators(reduction.returns);
  }

  offers(): Record<keyof Forms, boolean> | undefined {
    return { keys: this.index.mayUseWords, accumulators: this.#mayPack };
  }

  open({ keys, accumulators }: Forms): boolean {
    if (keys && !this.index.useWords(keys)) return false;
    if (accumulators) this.#mayPack = this.accumulators.packAs(accumulators);
    return !accumulators || this.#mayPack;
  }

  /** The plain loop is slow on the forms that only a compiled one knows. */
  leaveForms(): void {
    this.index.useValues();
    if (!this.accumulators.packedAsReturned) this.accumulators.unpack();
  }

  get holdsObjects(): boolean {
    return !this.accumulators.packedAsReturned || (this.index.size > 0 && typeof this.index.keyAt(0) === 'object');
  }

  /** Gives the number of records after which to weigh again. */
  weigh(_lastSlot: number): number {
    return RARELY;
  }
}
