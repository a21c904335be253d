import { defineConfig } from 'tsdown';
import { bundlePage } from './apps/ui/bundle-page.js';
import { buildKernels } from './packages/io/build-kernels.js';

// One build inlines the private workspace packages, so that installing from git needs neither pnpm nor turbo.
export default defineConfig({
  entry: {
    index: 'packages/threadfold/src/index.ts',
    worker: 'packages/threadfold/src/worker.ts',
    testing: 'packages/threadfold/src/testing.ts',
    'stream-worker': 'packages/threadfold/src/stream-worker.ts',
    cli: 'apps/cli/src/main.ts',
    's3-thread': 'packages/io/src/s3/thread.ts',
    'ui-thread': 'apps/ui/src/server/thread.ts',
    'spark-executor': 'packages/backend-spark/src/executor/main.ts',
  },
  copy: [
    // Compiled on first use, against the user's own Spark.
    { from: 'packages/backend-spark/java/*.java', to: 'dist/spark-bridge' },
    { from: 'packages/backend-threads/src/thread-entry.cjs', to: 'dist' },
    { from: await buildKernels(), to: 'dist' },
  ],
  plugins: [bundlePage()],
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  fixedExtension: false,
  // Every thread would have to scan them. The declarations keep theirs.
  outputOptions: { comments: { jsdoc: false } },
  dts: !process.env.SKIP_TYPES,
  // A dependency missing from package.json becomes a build error.
  deps: { onlyBundle: [] },
});
