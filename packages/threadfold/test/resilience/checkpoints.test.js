import { isDynamicPattern } from 'tinyglobby';
import { expect, test } from 'vitest';
import { testContext } from '../support/context.js';

const sc = testContext();

test('an RDD whose function uses an npm package can be checkpointed', async () => {
  const globs = sc
    .parallelize(['a*', 'b'])
    .map((text) => isDynamicPattern(text))
    .checkpoint();
  expect(await globs.collect()).toEqual([true, false]);
  expect(globs.isCheckpointed()).toBe(true);
});
