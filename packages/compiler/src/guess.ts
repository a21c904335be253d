export type Primitive = 'number' | 'string' | 'boolean' | 'bigint';

/** What some values that could be anything turned out to be. */
export interface Guess {
  type: Primitive | undefined;
  nullish: boolean;
}

export function guessOf(samples: unknown[]): Guess {
  const types = new Set(
    samples.filter((sample) => sample !== null && sample !== undefined).map((sample) => typeof sample),
  );
  const type =
    types.size === 1 ? (['number', 'string', 'boolean', 'bigint'] as const).find((name) => types.has(name)) : undefined;
  return { type, nullish: samples.some((sample) => sample === null || sample === undefined) };
}
