/** Numbers in [0, 1) that are the same for the same seed: a linear congruential generator, good enough for samples. */
export function seededRandom(seed: number): () => number {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

/** Roughly bell-shaped around 0, with a standard deviation of 1. */
export function noise(random: () => number): number {
  return 2 * (random() + random() + random() - 1.5);
}
