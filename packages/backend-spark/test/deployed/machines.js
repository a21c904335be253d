// `npm run test:machines`: a master and two workers, each with a network and a view of the disk of its own.
// The test first moves into new namespaces itself, so it can reach no other host and leaves nothing behind.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { tmpdir } from 'node:os';
import { fileURLToPath } from 'node:url';
import { logged, startDaemon } from '../../../../scripts/daemons.js';
import { installSpark, SHORT_LIVED_JVM } from '../../../../scripts/spark-cluster.js';
import { root } from '../../../../scripts/toolchain.js';
import { variablesFor } from '../../../threadfold/test/s3/environment.js';
import { installMoto, startS3 } from '../../../threadfold/test/s3/servers.js';
import { installedJobFolder } from '../cluster/job-folder.js';
import { submitSalesJob } from './submit.js';

const UNSHARE = [
  ...(process.getuid?.() === 0 ? [] : ['--map-root-user']),
  '--net',
  '--mount',
  '--pid',
  '--fork',
  '--kill-child',
  '--mount-proc',
];
const addressOf = (host) => `10.200.0.${host}`;
const [DRIVER, MASTER, ...WORKERS] = [1, 2, 3, 4];

/** Keeps only Spark and Node, under /mnt, and hides the folders that it is given. */
const BOOT = `set -e
echo "pid $$"
until ip link show own >/dev/null 2>&1; do sleep 0.1; done
ip link set lo up; ip address add "$SPARK_LOCAL_IP/24" dev own; ip link set own up
mount -t tmpfs none /mnt; mkdir /mnt/spark /mnt/bin /mnt/work; touch /mnt/bin/node
mount --bind "$REAL_SPARK" /mnt/spark; mount --bind "$REAL_NODE" /mnt/bin/node
cd /mnt/work; mount -t tmpfs none "$CHECKOUT"; mount -t tmpfs none "$TEMPORARY"
exec /mnt/spark/bin/spark-class "$@"`;

const ip = (...args) => execFileSync('ip', args);

async function boot(host, spark, variables, role, ...args) {
  const address = addressOf(host);
  const env = {
    ...variables,
    PATH: `/mnt/bin:${process.env.PATH}`,
    JAVA_HOME: process.env.JAVA_HOME,
    REAL_SPARK: spark.home,
    REAL_NODE: process.execPath,
    CHECKOUT: root,
    TEMPORARY: tmpdir(),
    SPARK_HOME: '/mnt/spark',
    SPARK_SCALA_VERSION: spark.env.SPARK_SCALA_VERSION,
    SPARK_LOCAL_IP: address,
    SPARK_DAEMON_JAVA_OPTS: `${SHORT_LIVED_JVM} -Dspark.master.rest.enabled=false -Dspark.worker.timeout=20`,
  };
  const command = [
    'unshare',
    '--net',
    '--mount',
    'sh',
    '-c',
    BOOT,
    'boot',
    `org.apache.spark.deploy.${role}`,
    '--host',
    address,
    ...args,
  ];
  const daemon = startDaemon(command, { env });
  const pid = await logged(daemon, /(?<=^pid )\d+/);
  ip('link', 'add', `to${host}`, 'type', 'veth', 'peer', 'name', 'own', 'netns', pid);
  ip('link', 'set', `to${host}`, 'master', 'switch', 'up');
  return daemon;
}

async function prove(job, spark) {
  ip('link', 'set', 'lo', 'up');
  ip('link', 'add', 'switch', 'type', 'bridge');
  ip('address', 'add', `${addressOf(DRIVER)}/24`, 'dev', 'switch');
  ip('link', 'set', 'switch', 'up');
  const { endpoint } = await startS3({ address: addressOf(DRIVER) });
  await fetch(`${endpoint}/lake`, { method: 'PUT' });
  const aws = variablesFor(endpoint);
  const master = await logged(await boot(MASTER, spark, {}, 'master.Master'), /spark:\/\/[\d.]+:\d+/);
  const join = async (host) =>
    logged(
      await boot(host, spark, aws, 'worker.Worker', '--cores', '1', '-d', '/mnt/work', master),
      /Successfully registered/,
    );
  await Promise.all(WORKERS.map(join));

  const conf = {
    'spark.driver.host': addressOf(DRIVER),
    'spark.scheduler.minRegisteredResourcesRatio': 1,
    'spark.cores.max': 2,
    // A dead link says nothing, so only these end the wait for it.
    'spark.network.timeout': '20s',
    'spark.network.timeoutInterval': '5s',
    'spark.executor.heartbeatInterval': '3s',
    'spark.shuffle.io.maxRetries': 1,
    'spark.shuffle.io.retryWait': '1s',
  };
  const env = { ...spark.env, ...aws, SPARK_LOCAL_IP: addressOf(DRIVER) };
  const speculation = {
    'spark.speculation': true,
    'spark.speculation.quantile': 0.5,
    'spark.speculation.efficiency.enabled': false,
  };
  await fetch(`${endpoint}/_control`, {
    method: 'POST',
    body: JSON.stringify([{ on: '/stall', status: 418, code: 'Stall' }]),
  });
  const first = submitSalesJob(job, { master, conf: { ...conf, ...speculation }, env }, [
    's3://lake/first',
    'speculation',
  ]);
  assert.deepEqual(await first.next(), { count: 40_000, mean: 19_999.5, seen: 40_000, executors: 2 });
  assert.equal(await first.exitCode(), 0);
  console.log('A save whose slow task was overtaken by a speculative copy has each record once.');

  const second = submitSalesJob(job, { master, conf, env }, ['s3://lake/second', 'plain', 'cut']);
  const { isRight, views } = await second.next();
  assert.equal(isRight, true);
  assert.equal(new Set(views.map(({ network }) => network)).size, 2);
  assert.deepEqual(
    views.filter(({ seesDriver }) => seesDriver),
    [],
  );
  console.log(
    "Two machines that cannot see the driver's files ran a job with a package, a cache, a shuffle and a save.",
  );

  second.goOn();
  assert.equal(await second.next(), 'in mid-shuffle');
  ip('link', 'set', `to${WORKERS[1]}`, 'down');
  let afterCut = await second.next();
  while (afterCut === 'in mid-shuffle') afterCut = await second.next();
  assert.equal(afterCut.isRight, true);
  assert.ok(afterCut.failed > 0, 'The cut cost no task.');
  assert.equal(await second.exitCode(), 0);
  console.log("The answer is the same after one machine's link was cut in mid-shuffle.");
}

const [job] = process.argv.slice(2);
if (job) {
  await prove(job, installSpark(4));
  // This is the first process of its namespace, so all the others end with it.
  process.exit(0);
} else if (spawnSync('unshare', [...UNSHARE, 'ip', 'link', 'add', 'switch', 'type', 'bridge']).status !== 0) {
  console.log(
    'Skipped: network namespaces cannot be made here. It needs Linux, iproute2, and root or user namespaces.',
  );
} else {
  installSpark(4);
  installMoto();
  const inside = [...UNSHARE, process.execPath, fileURLToPath(import.meta.url), installedJobFolder()];
  process.exitCode = spawnSync('unshare', inside, { stdio: 'inherit' }).status ?? 1;
}
