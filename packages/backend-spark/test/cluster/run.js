// `npm run test:cluster`: installs the packed tarball in a job folder, and tests it on a standalone cluster of each Spark.
// SPARK_LINES=4 picks one of them. Arguments go to vitest.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { installSpark, SHORT_LIVED_JVM, startCluster } from '../../../../scripts/spark-cluster.js';
import { root } from '../../../../scripts/toolchain.js';
import { installedJobFolder } from './job-folder.js';

const CONF = {
  'spark.cores.max': '2',
  'spark.executor.cores': '1',
  'spark.locality.wait': '0',
  // Blocks cross the network as they would between machines, and die with their executor.
  'spark.shuffle.readHostLocalDisk': 'false',
  'spark.shuffle.io.retryWait': '1s',
  'spark.ui.enabled': 'false',
  'spark.driver.extraJavaOptions': SHORT_LIVED_JVM,
  'spark.executor.extraJavaOptions': SHORT_LIVED_JVM,
};

const job = installedJobFolder();

for (const line of (process.env.SPARK_LINES ?? '4,3.5').split(',')) {
  const spark = installSpark(line);
  // More cores than the machine has, so that several applications can hold executors at once.
  const cluster = await startCluster(spark, { coresPerWorker: 4 });
  console.error(`Spark ${spark.version} at ${cluster.master}`);
  const env = {
    PROPERTY_RUNS: '4',
    ...process.env,
    ...spark.env,
    THREADFOLD_MASTER: cluster.master,
    THREADFOLD_CONF: JSON.stringify(CONF),
    XDG_CACHE_HOME: join(job, 'cache'),
    SPARK_LINE: line,
    JOB_FOLDER: job,
    CLUSTER_FOLDER: cluster.folder,
  };
  const vitest = [join(root, 'node_modules/vitest/vitest.mjs'), 'run'];
  const config = ['--config', 'packages/backend-spark/test/cluster/vitest.config.js'];
  const tests = spawn(process.execPath, [...vitest, ...config, ...process.argv.slice(2)], {
    cwd: root,
    env,
    stdio: 'inherit',
  });
  const [code] = await once(tests, 'exit');
  await cluster.stop();
  if (code !== 0) process.exitCode = 1;
}
