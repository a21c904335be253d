import base from '../../../../vitest.config.js';

// Apart from `npm test`, because the other tools need Python, and Spark also Java. Run it with `npm run test:interop`.
export default {
  ...base,
  test: {
    ...base.test,
    include: ['packages/threadfold/test/interop/*.interop.js'],
    fileParallelism: false,
    hookTimeout: 900_000,
  },
};
