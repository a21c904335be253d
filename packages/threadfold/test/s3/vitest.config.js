import base from '../../../../vitest.config.js';

// Apart from `npm test`, because the server needs Python. Run it with `npm run test:s3`.
export default {
  ...base,
  test: {
    ...base.test,
    include: ['packages/threadfold/test/s3/*.s3.ts'],
    globalSetup: ['packages/threadfold/test/s3/servers.js'],
  },
};
