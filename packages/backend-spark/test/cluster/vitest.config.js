import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BaseSequencer } from 'vitest/node';
import base from '../../../../vitest.config.js';

const SUITES = 'packages/threadfold/test';
const OWN = 'packages/backend-spark/test/cluster';
const include =
  process.env.SPARK_LINE === '4'
    ? [
        `${SUITES}/{operators,guarantees,delta,formats,incremental}/*.test.js`,
        `${SUITES}/{closures-pitfalls,files,single-file,reducers/{laws-in-jobs,sketches},resilience/{faults,resuming}}.test.*`,
        `${SUITES}/{streams,stream-{files,graphs,idleness,outer-and-as-of-joins}}.test.js`,
        `${SUITES}/server/keeping-workers.test.js`,
        `${SUITES}/postgres/*.pg.js`,
        `${OWN}/*.cluster.js`,
      ]
    : [
        `${SUITES}/operators/{spark-cases,shared-variables,metrics,services}.test.js`,
        `${OWN}/{failures,scheduling}.cluster.js`,
      ];

class ByName extends BaseSequencer {
  sort(files) {
    return files.toSorted((a, b) => (a.moduleId < b.moduleId ? 1 : -1));
  }
}

// run.js starts the cluster and sets the variables. All files run in one process, so that they can share a context.
export default {
  ...base,
  resolve: {
    alias: [
      { find: /^threadfold$/, replacement: join(process.env.JOB_FOLDER, 'node_modules/threadfold/dist/index.js') },
      { find: /^\.\.?\/support\/context\.js$/, replacement: fileURLToPath(new URL('context.js', import.meta.url)) },
      // Some suites import helpers from the packages' sources. The first alias that matches is used.
      ...base.resolve.alias,
    ],
  },
  test: {
    ...base.test,
    include,
    exclude: ['**/*.threads.test.js'],
    isolate: false,
    fileParallelism: false,
    sequence: { sequencer: ByName },
    testTimeout: 600_000,
    hookTimeout: 600_000,
  },
};
