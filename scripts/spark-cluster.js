import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { logged, startDaemon } from './daemons.js';
import { pythonEnv } from './python-env.js';

export const SPARKS = {
  4: { name: 'pyspark', version: '4.1.4', scala: '2.13' },
  3.5: { name: 'pyspark-3.5', version: '3.5.10', scala: '2.12' },
};
/** These JVMs live for seconds or minutes, too briefly for the optimizing compiler to pay. */
export const SHORT_LIVED_JVM = '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC';

/** Installs Spark from PyPI, unless it is there. `line` is a key of `SPARKS`. */
export function installSpark(line) {
  const { name, version, scala } = SPARKS[line];
  const { folder, python } = pythonEnv(name, [`pyspark==${version}`]);
  const [library] = readdirSync(join(folder, 'lib'));
  const home = join(folder, 'lib', library, 'site-packages', 'pyspark');
  const env = { SPARK_HOME: home, SPARK_SCALA_VERSION: scala, SPARK_LOCAL_IP: '127.0.0.1', PYSPARK_PYTHON: python };
  return { home, python, version, env };
}

/** Starts a standalone master and two workers, on free ports of 127.0.0.1. */
export async function startCluster(spark, { coresPerWorker }) {
  const folder = mkdtempSync(join(tmpdir(), 'threadfold-cluster-'));
  const env = {
    ...process.env,
    ...spark.env,
    SPARK_LOCAL_DIRS: folder,
    SPARK_DAEMON_JAVA_OPTS: `${SHORT_LIVED_JVM} -Dspark.master.rest.enabled=false`,
  };
  const daemons = [];
  const start = (role, ...args) => {
    const command = [join(spark.home, 'bin/spark-class'), `org.apache.spark.deploy.${role}`];
    const address = ['--host', '127.0.0.1', '--port', '0', '--webui-port', '0'];
    daemons.push(startDaemon([...command, ...address, ...args], { env, cwd: folder }));
    return daemons.at(-1);
  };
  const stop = async () => {
    await Promise.all(daemons.map((daemon) => daemon.stop()));
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  };
  try {
    const master = await logged(start('master.Master'), /spark:\/\/127\.0\.0\.1:[1-9]\d*/);
    const offer = ['--cores', String(coresPerWorker), '--memory', '16g'];
    const workers = ['a', 'b'].map((name) => start('worker.Worker', ...offer, '-d', join(folder, name), master));
    await Promise.all(workers.map((worker) => logged(worker, /Successfully registered with master/)));
    return { master, folder, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
