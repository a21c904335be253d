import base from '../../../../vitest.config.js';

// Apart from `npm test`, because it needs a server. Run it with `npm run test:postgres`.
export default { ...base, test: { ...base.test, include: ['packages/threadfold/test/postgres/*.pg.js'] } };
