// Lends parts of the arena to the driver, for the records of `parallelize`. They come back only when V8 has collected
// their RDD, which may take long, so the total is bounded and the rest of the arena stays free for blocks.
import type { SharedMemory } from '@threadfold/engine';
import { type Arena, PAGE_BYTES } from './arena.ts';

/** No task attempt and no shared build has this id. */
const DRIVER = 2 ** 31 - 1;
/** Fewer bytes cost little to copy. */
const SMALLEST_LOAN = 1 << 20;
const MOST_LENT = 128 << 20;
const ARENA_SHARE = 1 / 4;

export class ArenaLoans {
  #lentPages = 0;

  constructor(private readonly arena: Arena) {}

  lend(size: number): SharedMemory | undefined {
    const { arena } = this;
    const pages = Math.ceil(size / PAGE_BYTES);
    const fits = (this.#lentPages + pages) * PAGE_BYTES <= Math.min(MOST_LENT, ARENA_SHARE * arena.bytes.length);
    const run = size >= SMALLEST_LOAN && fits ? arena.claim(DRIVER, pages, pages) : undefined;
    if (!run) return undefined;
    this.#lentPages += pages;
    const release = () => {
      arena.free(run);
      this.#lentPages -= pages;
    };
    return { bytes: arena.bytes.subarray(run[0] * PAGE_BYTES, run[0] * PAGE_BYTES + size), release };
  }
}
