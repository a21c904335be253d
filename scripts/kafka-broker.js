// Throw-away Kafka brokers on loopback, for tests and benchmarks. It needs a JDK from 17 on, and Maven.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { freePort, startDaemon } from './daemons.js';
import { mavenJars } from './maven.js';

export const USER = { mechanism: 'PLAIN', username: 'tester', password: 'dummy-p4ssword' };
const STORE_PASSWORD = 'dummy-store';
const START_MS = 180_000;

export const kafkaJars = () => mavenJars('kafka', ['org.apache.kafka:kafka_2.13:4.4.0']);

/**
 * `secure` is a second listener, with TLS and SASL. `quick` favours the JVM's start over its speed. Every
 * partition is on all `count` brokers, of which the first is the controller too. `config` has further settings for each.
 */
export async function startKafka({ quick = true, count = 1, config = {} } = {}) {
  const java = ['-Xmx1g', '-XX:+UseSerialGC', '-cp', join(kafkaJars(), '*')];
  if (quick) java.unshift('-XX:TieredStopAtLevel=1');
  const cwd = mkdtempSync(join(tmpdir(), 'threadfold-kafka-'));
  const controller = await freePort();
  const keytool = (...args) =>
    execFileSync('keytool', [...args, '-alias', 'broker', '-keystore', 'broker.p12', '-storepass', STORE_PASSWORD], {
      cwd,
      stdio: 'pipe',
    });
  keytool('-genkeypair', '-keyalg', 'EC', '-dname', 'CN=localhost', '-ext', 'SAN=IP:127.0.0.1');
  const scram = `SCRAM-SHA-512=[name=${USER.username},password=${USER.password}]`;
  const nodes = [];
  for (let id = 1; id <= count; id++) {
    const node = { id, plain: await freePort(), secure: await freePort(), file: `server-${id}.properties` };
    writeFileSync(join(cwd, node.file), propertiesOf({ ...settingsOf(node, controller, count), ...config }));
    const format = ['format', '-t', 'dGhyZWFkZm9sZC10ZXN0cw', '-c', node.file, '--add-scram', scram];
    execFileSync('java', [...java, 'kafka.tools.StorageTool', ...format], { cwd, stdio: 'pipe' });
    nodes.push(node);
  }
  const start = (node) => {
    node.daemon = startDaemon(['java', ...java, 'kafka.Kafka', node.file], { cwd });
    return listening(node.plain);
  };
  await Promise.all(nodes.map(start));
  const addresses = (listener) => nodes.map((node) => `127.0.0.1:${node[listener]}`);
  return {
    brokers: addresses('plain'),
    secure: { brokers: addresses('secure'), tls: { ca: String(keytool('-exportcert', '-rfc')) }, sasl: USER },
    stopBroker: (index) => nodes[index].daemon.stop(),
    startBroker: (index) => start(nodes[index]),
    async restart(index = 0, meanwhile = () => {}) {
      await nodes[index].daemon.stop();
      await meanwhile();
      await start(nodes[index]);
    },
    async stop() {
      // A broker cannot shut down without its controller.
      for (const { daemon } of nodes.toReversed()) await daemon.stop();
      rmSync(cwd, { recursive: true, force: true });
    },
  };
}

/** A single broker from before Kafka 3, with its ZooKeeper. Those before 2.4 need a newer ZooKeeper than theirs on this JDK. */
export async function startOldKafka(version) {
  const jars = mavenJars(`kafka-${version}`, [
    `org.apache.kafka:kafka_2.12:${version}`,
    'org.apache.zookeeper:zookeeper:3.5.9',
  ]);
  const java = ['java', '-XX:TieredStopAtLevel=1', '-Xmx1g', '-XX:+UseSerialGC', '-cp', join(jars, '*')];
  const [cwd, keeperPort, port] = [
    mkdtempSync(join(tmpdir(), 'threadfold-kafka-')),
    await freePort(),
    await freePort(),
  ];
  const start = async (mainClass, ownPort, settings) => {
    writeFileSync(join(cwd, `${ownPort}.properties`), propertiesOf(settings));
    const daemon = startDaemon([...java, mainClass, `${ownPort}.properties`], { cwd });
    await listening(ownPort);
    return daemon;
  };
  const keeper = await start('org.apache.zookeeper.server.ZooKeeperServerMain', keeperPort, {
    dataDir: './keeper',
    clientPort: keeperPort,
    clientPortAddress: '127.0.0.1',
    'admin.enableServer': false,
  });
  const broker = await start('kafka.Kafka', port, {
    'zookeeper.connect': `127.0.0.1:${keeperPort}`,
    listeners: `PLAINTEXT://127.0.0.1:${port}`,
    'log.dirs': 'data',
    ...commonSettings(1),
  });
  return {
    brokers: [`127.0.0.1:${port}`],
    async stop() {
      for (const daemon of [broker, keeper]) await daemon.stop();
      rmSync(cwd, { recursive: true, force: true });
    },
  };
}

const propertiesOf = (settings) =>
  Object.entries(settings)
    .map(([name, value]) => `${name}=${value}\n`)
    .join('');

function settingsOf({ id, plain, secure }, controller, count) {
  const listeners = `PLAINTEXT://127.0.0.1:${plain},SASL_SSL://127.0.0.1:${secure}`;
  const login = (mechanism, module, options = '') => ({
    [`listener.name.sasl_ssl.${mechanism}.sasl.jaas.config`]: `org.apache.kafka.common.security.${module} required ${options};`,
  });
  return {
    'node.id': id,
    'process.roles': id === 1 ? 'broker,controller' : 'broker',
    'controller.quorum.voters': `1@127.0.0.1:${controller}`,
    'controller.listener.names': 'CONTROLLER',
    listeners: id === 1 ? `${listeners},CONTROLLER://127.0.0.1:${controller}` : listeners,
    'advertised.listeners': listeners,
    'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT',
    'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-512,OAUTHBEARER',
    ...login('plain', 'plain.PlainLoginModule', `user_${USER.username}="${USER.password}"`),
    ...login('scram-sha-512', 'scram.ScramLoginModule'),
    ...login('oauthbearer', 'oauthbearer.OAuthBearerLoginModule', 'unsecuredLoginStringClaim_sub="broker"'),
    'ssl.keystore.location': 'broker.p12',
    'ssl.keystore.password': STORE_PASSWORD,
    'log.dirs': `data-${id}`,
    ...commonSettings(count),
  };
}

function commonSettings(count) {
  return {
    'auto.create.topics.enable': false,
    'group.initial.rebalance.delay.ms': 0,
    'offsets.topic.replication.factor': count,
    'offsets.topic.num.partitions': count,
    'transaction.state.log.replication.factor': count,
    'transaction.state.log.min.isr': 1,
    'transaction.state.log.num.partitions': count,
    'transaction.abort.timed.out.transaction.cleanup.interval.ms': 200,
  };
}

/** The broker logs nothing, as its jars bring no logger. */
async function listening(port) {
  for (const since = Date.now(); Date.now() - since < START_MS; await setTimeout(100)) {
    const socket = connect(port, '127.0.0.1');
    const isOpen = await once(socket, 'connect').then(
      () => true,
      () => false,
    );
    socket.destroy();
    if (isOpen) return;
  }
  throw new Error('Kafka did not start.');
}
