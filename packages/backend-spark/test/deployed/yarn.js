// `npm run test:yarn`: a job in client mode on a one-node Hadoop from Maven Central, which listens on loopback.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { freePort, logged, startDaemon } from '../../../../scripts/daemons.js';
import { mavenJars } from '../../../../scripts/maven.js';
import { installSpark, SHORT_LIVED_JVM } from '../../../../scripts/spark-cluster.js';
import { installedJobFolder } from '../cluster/job-folder.js';
import { submitSalesJob } from './submit.js';

const HADOOP = '3.4.2';
const SERVERS = [
  ...['address', 'scheduler.address', 'resource-tracker.address', 'admin.address', 'webapp.address'].map(
    (name) => `resourcemanager.${name}`,
  ),
  ...['address', 'localizer.address', 'webapp.address'].map((name) => `nodemanager.${name}`),
];

const artifacts = ['common', 'yarn-server-resourcemanager', 'yarn-server-nodemanager', 'yarn-server-timelineservice'];
const jars = mavenJars(
  'hadoop',
  artifacts.map((name) => `org.apache.hadoop:hadoop-${name}:${HADOOP}`),
);
const spark = installSpark(4);
const job = installedJobFolder();
const folder = join(job, 'hadoop');

async function configure() {
  const write = (name, properties) => {
    const lines = Object.entries(properties).map(
      ([key, value]) => `<property><name>yarn.${key}</name><value>${value}</value></property>`,
    );
    writeFileSync(join(folder, 'conf', name), `<configuration>${lines.join('\n')}</configuration>`);
  };
  mkdirSync(join(folder, 'conf'), { recursive: true });
  const addresses = {};
  for (const name of SERVERS) addresses[name] = `127.0.0.1:${await freePort()}`;
  write('yarn-site.xml', {
    ...addresses,
    'nodemanager.hostname': '127.0.0.1',
    'nodemanager.local-dirs': join(folder, 'local'),
    'nodemanager.log-dirs': join(folder, 'logs'),
    'nodemanager.vmem-check-enabled': false,
    'nodemanager.disk-health-checker.enable': false,
    'nodemanager.env-whitelist': 'JAVA_HOME,PATH,LANG,SPARK_LOCAL_IP',
  });
  write('capacity-scheduler.xml', {
    'scheduler.capacity.root.queues': 'default',
    'scheduler.capacity.root.default.capacity': 100,
    'scheduler.capacity.maximum-am-resource-percent': 1,
  });
  const log = [
    'rootLogger=INFO,out',
    'appender.out=org.apache.log4j.ConsoleAppender',
    'appender.out.layout=org.apache.log4j.SimpleLayout',
  ];
  writeFileSync(join(folder, 'log4j.properties'), log.map((line) => `log4j.${line}\n`).join(''));
}

await configure();
const JAVA_HOME = /java\.home = (.*)/.exec(
  spawnSync('java', ['-XshowSettings:properties', '-version'], { encoding: 'utf8' }).stderr,
)[1];
const start = (server) => {
  const classPath = [join(folder, 'conf'), folder, join(jars, '*')].join(delimiter);
  const flags = [
    ...SHORT_LIVED_JVM.split(' '),
    '--add-opens=java.base/java.lang=ALL-UNNAMED',
    `-Dhadoop.tmp.dir=${folder}`,
  ];
  const env = { ...process.env, JAVA_HOME, SPARK_LOCAL_IP: '127.0.0.1' };
  return startDaemon(['java', ...flags, '-cp', classPath, `org.apache.hadoop.yarn.server.${server}`], {
    cwd: folder,
    env,
  });
};
const daemons = ['resourcemanager.ResourceManager', 'nodemanager.NodeManager'].map(start);
try {
  await Promise.all([
    logged(daemons[0], /Transitioned to active state/),
    logged(daemons[1], /Registered with ResourceManager/),
  ]);
  const conf = {
    'spark.executor.instances': 2,
    'spark.driver.host': '127.0.0.1',
    'spark.yarn.jars': `local:${join(spark.home, 'jars')}/*`,
    'spark.yarn.stagingDir': `file://${folder}`,
    'spark.yarn.am.extraJavaOptions': SHORT_LIVED_JVM,
  };
  const env = { ...spark.env, HADOOP_CONF_DIR: join(folder, 'conf') };
  const sales = submitSalesJob(job, { master: 'yarn', conf, env }, [join(job, 'data'), 'plain']);
  const { isRight, views } = await sales.next();
  assert.equal(isRight, true);
  for (const { container } of views) assert.match(container, /^container_/);
  assert.equal(await sales.exitCode(), 0);
  console.log(`YARN ${HADOOP} ran a job with a package, a cache, a shuffle and a save in its containers.`);
} finally {
  await Promise.all(daemons.map((daemon) => daemon.stop()));
}
