import { hashKey, mix, show, ThreadfoldError } from '@threadfold/codec';
import { KeyIndex } from '../keyed/key-index.ts';

/** Above this mean, e^-mean is too small to compare a product with, so a Poisson draw is made in parts. */
const LARGEST_POISSON_STEP = 30;

/** Uniform numbers in [0, 1) that depend only on the seed and the stream: the sfc32 generator. */
export function randomNumbers(seed: number, stream: number): () => number {
  let a = hashKey(seed);
  let b = mix(stream + 0x9e3779b9);
  let c = mix(a ^ (b + 1));
  let counter = 1;
  const next = () => {
    const result = (a + b + counter) | 0;
    counter = (counter + 1) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + result) | 0;
    return (result >>> 0) / 2 ** 32;
  };
  for (let i = 0; i < 12; i++) next();
  return next;
}

function poisson(mean: number, random: () => number): number {
  let count = 0;
  for (let left = mean; left > 0; left -= LARGEST_POISSON_STEP) {
    const threshold = Math.exp(-Math.min(left, LARGEST_POISSON_STEP));
    for (let product = random(); product > threshold; product *= random()) count++;
  }
  return count;
}

function draws(record: unknown, withReplacement: boolean, fraction: number, random: () => number): unknown[] {
  const count = withReplacement ? poisson(fraction, random) : Number(random() < fraction);
  return count === 0 ? [] : count === 1 ? [record] : new Array(count).fill(record);
}

/** A uniform sample of a stream of unknown length, and how long that stream was. */
export interface Reservoir {
  seen: number;
  items: unknown[];
}

export const sampling = {
  /** Keeps the records whose random number falls in [low, high). */
  inCell(low: number, high: number, seed: number, partition: number) {
    const random = randomNumbers(seed, partition);
    return () => {
      const number = random();
      return number >= low && number < high;
    };
  },

  withReplacement(fraction: number, seed: number, partition: number) {
    const random = randomNumbers(seed, partition);
    return (record: unknown) => draws(record, true, fraction, random);
  },

  byKey(fractions: [unknown, number][], withReplacement: boolean, seed: number, partition: number) {
    const random = randomNumbers(seed, partition);
    const index = new KeyIndex();
    const bySlot: number[] = [];
    for (const [key, fraction] of fractions) bySlot[index.slotOf(key)] = fraction;
    return (pair: unknown[]) => {
      const fraction = bySlot[index.slotOf(pair[0])];
      if (fraction !== undefined) return draws(pair, withReplacement, fraction, random);
      throw new ThreadfoldError(
        'INVALID_ARGUMENT',
        `sampleByKey has no fraction for the key ${show(pair[0])}. Add one, in a Map unless the keys are strings; 0 leaves the key out.`,
      );
    };
  },

  /** Gives each record as often as its position occurs in the sorted list. */
  atPositions(positions: number[]) {
    let position = -1;
    let next = 0;
    return (record: unknown) => {
      const picked = [];
      for (position++; positions[next] === position; next++) picked.push(record);
      return picked;
    };
  },

  addToReservoir(size: number, partition: number) {
    const random = randomNumbers(0, partition);
    return (reservoir: Reservoir, item: unknown) => {
      const position = reservoir.seen < size ? reservoir.seen : Math.floor(random() * (reservoir.seen + 1));
      if (position < size) reservoir.items[position] = item;
      reservoir.seen++;
      return reservoir;
    };
  },
};
