import base from '../../../../vitest.config.js';

// Apart from `npm test`, because it needs a broker and Node 22. Run it with `npm run test:kafka`.
export default {
  ...base,
  test: {
    ...base.test,
    include: ['packages/threadfold/test/kafka/*.kafka.js'],
    testTimeout: 400_000,
    hookTimeout: 400_000,
  },
};
