import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { SHORT_LIVED_JVM } from '../../../../scripts/spark-cluster.js';

const LONGEST_MS = 600_000;

/** Submits sales-job.js from the installed tarball. `next` gives its next message, and `goOn` lets it take the next step. */
export function submitSalesJob(job, { master, conf, env }, args) {
  copyFileSync(new URL('sales-job.js', import.meta.url), join(job, 'sales-job.js'));
  const properties = {
    'spark.executor.cores': 1,
    'spark.locality.wait': 0,
    'spark.ui.enabled': false,
    'spark.driver.extraJavaOptions': SHORT_LIVED_JVM,
    'spark.executor.extraJavaOptions': SHORT_LIVED_JVM,
    ...conf,
  };
  const flags = Object.entries(properties).flatMap(([name, value]) => ['--conf', `${name}=${value}`]);
  const command = [
    join(job, 'node_modules/.bin/threadfold'),
    'submit',
    '--quiet',
    '--master',
    master,
    ...flags,
    'sales-job.js',
    ...args,
  ];
  const child = spawn(process.execPath, command, {
    cwd: job,
    env: { ...process.env, XDG_CACHE_HOME: join(job, 'cache'), ...env },
    stdio: ['pipe', 'pipe', 'inherit'],
    timeout: LONGEST_MS,
  });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const exited = once(child, 'exit');
  return {
    next: async () => JSON.parse((await lines.next()).value ?? '"the job has ended"'),
    goOn: () => child.stdin.write('\n'),
    async exitCode() {
      child.stdin.end();
      return (await exited)[0];
    },
  };
}
