import base from '../../../../vitest.config.js';

// Apart from `npm test`, because Spark needs Java and Python. Run it with `npm run test:spark`.
export default {
  ...base,
  test: { ...base.test, include: ['packages/threadfold/test/conformance/*.spark.js'], hookTimeout: 900_000 },
};
