export type Primitive = 'number' | 'string' | 'boolean' | 'bigint';

/** The type of some sampled values. Compiled code assumes that the others have it too, and checks each before use. */
export interface Guess {
  type: Primitive | 'object' | undefined;
  nullish: boolean;
}

const GUESSED_TYPES = ['number', 'string', 'boolean', 'bigint', 'object'] as const;

/** The samples are kept apart from the guess, because its JSON is part of the key of a compiled loop. */
const sampledObjects = new WeakMap<Guess, object[]>();

export function guessOf(samples: unknown[], mayBeMissing = false): Guess {
  const present = samples.filter((sample) => sample !== null && sample !== undefined);
  const types = new Set(present.map((sample) => typeof sample));
  const type = types.size === 1 ? GUESSED_TYPES.find((name) => types.has(name)) : undefined;
  const guess = { type, nullish: mayBeMissing || present.length < samples.length };
  if (type === 'object') sampledObjects.set(guess, present as object[]);
  return guess;
}

export function objectsBehind(guess: Guess): object[] {
  return sampledObjects.get(guess) ?? [];
}
