import { readFileSync } from 'node:fs';
import { defineConfig } from 'tsdown';
import { bundlePage } from './apps/ui/bundle-page.js';
import { buildKernels } from './packages/io/build-kernels.js';
import { chunksAsScripts } from './scripts/chunks/plugin.js';
import { inlinedOnFirstUse, outsideSandbox, writeDeclarations, writeEntries } from './scripts/common-js.js';

const common = {
  platform: 'node',
  target: 'node20.19',
  // A dependency missing from package.json becomes a build error.
  deps: { onlyBundle: [] },
};

// A single character beyond ASCII makes V8 hold and scan its whole file at two bytes for each, in every thread.
const asciiOnly = {
  name: 'ascii-only',
  generateBundle(_, files) {
    const escaped = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
    for (const file of Object.values(files))
      if (file.type === 'chunk' && file.fileName.endsWith('.js'))
        file.code = file.code.replace(/[\u0080-\uffff]/g, escaped);
  },
};

const bundledMessage = readFileSync('packages/threadfold/src/bundled.ts', 'utf8').match(/".*"/)[0];

// Nearly every job loads these, so they are inlined and get bytecode like the library's own code.
const libraries = ['acorn', 'eslint-scope'];
const inlined = [...libraries, 'estraverse', 'hyparquet', '@uwdata/flechette'];

// Parts of our own that few jobs need, and that are loaded synchronously with `load(name)` on first use.
const lazyModules = {
  'threadfold-delta': 'packages/delta/src/operations.ts',
  'threadfold-arrow': 'packages/io/src/arrow/operations.ts',
};

// One build inlines the private workspace packages, so that installing from git needs neither pnpm nor turbo.
const main = {
  ...common,
  deps: {
    onlyBundle: inlined,
    alwaysBundle: (id, importer) =>
      !/\.d\.ts$/.test(importer) && inlined.some((name) => `${id}/`.startsWith(`${name}/`)),
  },
  entry: {
    ...Object.fromEntries(libraries.map((name) => [name, `scripts/chunks/libraries/${name}.js`])),
    ...lazyModules,
    index: 'packages/threadfold/src/index.ts',
    worker: 'packages/threadfold/src/worker.ts',
    testing: 'packages/threadfold/src/testing.ts',
    'stream-worker': 'packages/threadfold/src/stream-worker.ts',
    'stream-executor': 'packages/threadfold/src/stream-executor.ts',
    cli: 'apps/cli/src/main.ts',
    's3-thread': 'packages/io/src/s3/thread.ts',
    'ui-thread': 'apps/ui/src/server/thread.ts',
    'spark-executor': 'packages/backend-spark/src/executor/main.ts',
  },
  copy: [
    // Compiled on first use, against the user's own Spark.
    { from: 'packages/backend-spark/java/*.java', to: 'dist/spark-bridge' },
    { from: await buildKernels(), to: 'dist' },
  ],
  plugins: [
    bundlePage(),
    asciiOnly,
    chunksAsScripts({
      publicEntries: ['index', 'testing'],
      threadEntries: ['worker', 'stream-worker'],
      libraries: [...libraries, ...Object.keys(lazyModules)],
      bundledMessage,
    }),
  ],
  format: 'esm',
  fixedExtension: false,
  // Every thread would have to scan them. The declarations keep theirs.
  outputOptions: { comments: { jsdoc: false } },
  // The other entries' declarations would share files with these, and bring in types that need @types/node.
  dts: !process.env.SKIP_TYPES && { entry: ['packages/threadfold/src/{index,testing}.ts'] },
  hooks: { 'build:done': ({ options }) => writeDeclarations(options.outDir) },
};

// The driver's side again, for jest. It starts the same workers.
const commonJs = {
  ...common,
  entry: { common: 'packages/threadfold/src/common.ts' },
  format: 'cjs',
  fixedExtension: true,
  dts: false,
  plugins: [outsideSandbox(/^(hyparquet|@uwdata\/flechette)/), inlinedOnFirstUse(lazyModules)],
  outputOptions: { comments: false, codeSplitting: false },
  hooks: { 'build:done': ({ options }) => writeEntries(options.outDir) },
};

export default defineConfig([main, commonJs]);
