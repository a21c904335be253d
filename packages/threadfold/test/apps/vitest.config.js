import { defineConfig } from 'vitest/config';
import base from '../../../../vitest.config.js';

export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: ['packages/threadfold/test/apps/*.apps.js'],
    globalSetup: ['packages/threadfold/test/apps/install.js'],
    testTimeout: 600_000,
  },
});
