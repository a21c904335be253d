import base from '../../../../vitest.config.js';

// Apart from `npm test`, because it needs Chromium. Run it with `npm run test:ui`.
export default {
  ...base,
  test: { ...base.test, include: ['apps/ui/test/browser/*.browser.js'], expect: { poll: { timeout: 30_000 } } },
};
