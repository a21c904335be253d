import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const fromRoot = (path) => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  root: fromRoot('.'),
  resolve: {
    alias: [
      // Whatever starts workers is tested as users get it: built.
      { find: /^threadfold$/, replacement: fromRoot('dist/index.js') },
      { find: /^threadfold\/(\w+)$/, replacement: fromRoot('dist/$1.js') },
      { find: '@threadfold/io/metadata-file', replacement: fromRoot('packages/io/src/parquet/metadata-file.ts') },
      { find: /^@threadfold\/([\w-]+)$/, replacement: fromRoot('packages/$1/src/index.ts') },
    ],
  },
  test: {
    include: ['{packages,apps}/*/test/**/*.test.{ts,js}', 'benchmarks/test/**/*.test.{ts,js}'],
    setupFiles: ['scripts/seed-properties.js'],
    server: { deps: { external: [/\/dist\//] } },
    // Most tests wait on other threads, so even two cores can run two files.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
