import { afterAll, expect, test } from 'vitest';
import { testFolder } from '../support/context.js';
import { Comparison } from './compare.js';

const first = Number(process.env.SEED ?? 0);
/** Each is a hundred programs on ten small inputs, or for every fourth, twenty on inputs that outgrow the memory. */
const seeds = Array.from({ length: Number(process.env.OPTIMIZER_SEEDS ?? 2) }, (_, n) => first + n);
const comparison = new Comparison(testFolder());
afterAll(() => comparison.stop());

test.each(seeds)(
  'generated jobs give the same results, errors and effects with optimize off (seed %i)',
  async (seed) => {
    const { differences, cases, compiled, failed } = await comparison.run(seed);
    expect(differences.slice(0, 3)).toEqual([]);
    expect(compiled).toBeGreaterThan(cases / 10);
    expect(failed).toBeLessThan(0.75 * cases);
  },
);
