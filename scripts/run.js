// Behind every npm script: sets the checkout up, then runs one task. It needs only Node and npm.
import { join } from 'node:path';
import { kafkaJars } from './kafka-broker.js';
import { build, install, node24, root, run } from './toolchain.js';

/** Runs a TypeScript program from the folder in which the user typed the command, so relative paths work. */
function submit(program, args) {
  build();
  const cwd = process.env.INIT_CWD ?? process.cwd();
  run(process.execPath, [join(root, 'dist/cli.js'), 'submit', '--quiet', join(root, program), ...args], { cwd });
}

const tasks = {
  setup: build,
  start: (args) => submit('apps/examples/src/mean-ratings.ts', args),
  bench: (args) => submit('benchmarks/src/main.ts', args),
  test: (args) => run('turbo', ['run', 'test', '--concurrency=1', '--continue', '--log-prefix=none', ...args]),
  'test:node24'(args) {
    build();
    run('vitest', ['run', ...args], { path: [node24()] });
  },
  'test:s3'(args) {
    build();
    const suite = ['run', '--config', 'packages/threadfold/test/s3/vitest.config.js'];
    run('vitest', [...suite, ...args]);
    if (args.length === 0) run('vitest', [...suite, 'storage'], { env: { S3_SERVER: 's3proxy' } });
  },
  'test:postgres'(args) {
    build();
    run('vitest', ['run', '--config', 'packages/threadfold/test/postgres/vitest.config.js', ...args]);
  },
  'test:kafka'(args) {
    build();
    // Or each test file would fetch them, at once and into one folder.
    kafkaJars();
    run('vitest', ['run', '--config', 'packages/threadfold/test/kafka/vitest.config.js', ...args], {
      path: [node24()],
    });
  },
  'test:ui'(args) {
    build();
    run('vitest', ['run', '--config', 'apps/ui/test/browser/vitest.config.js', ...args]);
  },
  'test:apps'(args) {
    build();
    run('vitest', ['run', '--config', 'packages/threadfold/test/apps/vitest.config.js', ...args]);
  },
  'test:chaos'(args) {
    build();
    run('vitest', ['run', 'packages/threadfold/test/resilience/chaos', ...args], { env: { CHAOS_ROUNDS: '1000' } });
  },
  'test:optimizer'(args) {
    build();
    const env = { OPTIMIZER_SEEDS: process.env.OPTIMIZER_SEEDS ?? '50' };
    run('vitest', ['run', 'optimizer/generated', 'optimizer/nested', 'optimizer/rules', 'optimizer/streams', ...args], {
      env,
    });
  },
  'test:install': () => run(process.execPath, ['scripts/check-install.js']),
  'test:spark'(args) {
    build();
    run('vitest', ['run', '--config', 'packages/threadfold/test/conformance/vitest.config.js', ...args]);
  },
  'test:interop'(args) {
    build();
    run('vitest', ['run', '--config', 'packages/threadfold/test/interop/vitest.config.js', ...args]);
  },
  docs: () => run(process.execPath, ['scripts/api-reference/write.js']),
  'test:cluster': (args) => run(process.execPath, ['packages/backend-spark/test/cluster/run.js', ...args]),
  'test:machines': () => run(process.execPath, ['packages/backend-spark/test/deployed/machines.js']),
  'test:yarn': () => run(process.execPath, ['packages/backend-spark/test/deployed/yarn.js']),
  'lint:java': () => run(process.execPath, ['scripts/lint-java.js']),
  lint(args) {
    run('biome', ['check', '--error-on-warnings', ...args]);
    run(process.execPath, ['scripts/check-imports.js']);
    run('knip', ['--no-progress', '--no-config-hints']);
  },
  typecheck() {
    run('tsc', ['-p', '.']);
    run('tsc', ['-p', 'apps/ui/src/page']);
  },
};

const [task, ...args] = process.argv.slice(2);
install();
tasks[task](args);
