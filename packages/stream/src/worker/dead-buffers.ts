import { getHeapStatistics } from 'node:v8';

/** V8 starts a full collection at some 32 MB of new buffers. */
const MOST_UNCOLLECTED = 8 << 20;
/** Each array is about 120 KB, which is just small enough for the nursery, and all of them are more than it holds. */
const FILLER = { length: 15_000, atOnce: 8, rounds: 32 };

let lowest = 0;
/** Keeps the optimiser from leaving the arrays out. */
const filler: unknown[] = [];

/**
 * Used buffers are freed by the next young collection, but work on typed arrays makes so few objects that none comes.
 * The full collections that V8 runs instead took a third of the time of a stream from Kafka. Only a flag for the whole
 * process can ask for a young one, so this fills the nursery until one has happened.
 */
export function freeDeadBuffers(): void {
  let { external_memory: external, used_heap_size: used } = getHeapStatistics();
  lowest = Math.min(lowest, external);
  if (external - lowest < MOST_UNCOLLECTED) return;
  for (let round = 0, before = 0; round < FILLER.rounds && used > before; round++) {
    for (let n = 0; n < FILLER.atOnce; n++) filler[0] = new Array(FILLER.length);
    before = used;
    ({ external_memory: external, used_heap_size: used } = getHeapStatistics());
  }
  lowest = external;
}
