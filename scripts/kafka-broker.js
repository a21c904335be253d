// A throw-away Kafka broker on loopback, for tests and benchmarks. It needs a JDK from 17 on, and Maven.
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

/** `secure` is a second listener, with TLS and SASL. `quick` favours the JVM's start over its speed. */
export async function startKafka({ quick = true } = {}) {
  const java = ['-Xmx1g', '-XX:+UseSerialGC', '-cp', join(kafkaJars(), '*')];
  if (quick) java.unshift('-XX:TieredStopAtLevel=1');
  const cwd = mkdtempSync(join(tmpdir(), 'threadfold-kafka-'));
  const [plain, secure, controller] = [await freePort(), await freePort(), await freePort()];
  const keytool = (...args) =>
    execFileSync('keytool', [...args, '-alias', 'broker', '-keystore', 'broker.p12', '-storepass', STORE_PASSWORD], {
      cwd,
      stdio: 'pipe',
    });
  keytool('-genkeypair', '-keyalg', 'EC', '-dname', 'CN=localhost', '-ext', 'SAN=IP:127.0.0.1');
  const listeners = `PLAINTEXT://127.0.0.1:${plain},SASL_SSL://127.0.0.1:${secure}`;
  const settings = {
    'node.id': 1,
    'process.roles': 'broker,controller',
    'controller.quorum.voters': `1@127.0.0.1:${controller}`,
    'controller.listener.names': 'CONTROLLER',
    listeners: `${listeners},CONTROLLER://127.0.0.1:${controller}`,
    'advertised.listeners': listeners,
    'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT',
    'sasl.enabled.mechanisms': 'PLAIN',
    'listener.name.sasl_ssl.plain.sasl.jaas.config': `org.apache.kafka.common.security.plain.PlainLoginModule required user_${USER.username}="${USER.password}";`,
    'ssl.keystore.location': 'broker.p12',
    'ssl.keystore.password': STORE_PASSWORD,
    'log.dirs': 'data',
    'auto.create.topics.enable': false,
    'group.initial.rebalance.delay.ms': 0,
    'offsets.topic.replication.factor': 1,
    'offsets.topic.num.partitions': 1,
    'transaction.state.log.replication.factor': 1,
    'transaction.state.log.min.isr': 1,
    'transaction.state.log.num.partitions': 1,
    'transaction.abort.timed.out.transaction.cleanup.interval.ms': 200,
  };
  writeFileSync(
    join(cwd, 'server.properties'),
    Object.entries(settings)
      .map(([name, value]) => `${name}=${value}\n`)
      .join(''),
  );
  const format = ['kafka.tools.StorageTool', 'format', '-t', 'dGhyZWFkZm9sZC10ZXN0cw', '-c', 'server.properties'];
  execFileSync('java', [...java, ...format], { cwd, stdio: 'pipe' });
  const start = async () => {
    const daemon = startDaemon(['java', ...java, 'kafka.Kafka', 'server.properties'], { cwd });
    await listening(plain);
    return daemon;
  };
  let daemon = await start();
  return {
    brokers: [`127.0.0.1:${plain}`],
    secure: { brokers: [`127.0.0.1:${secure}`], tls: { ca: String(keytool('-exportcert', '-rfc')) }, sasl: USER },
    async restart() {
      await daemon.stop();
      daemon = await start();
    },
    async stop() {
      await daemon.stop();
      rmSync(cwd, { recursive: true, force: true });
    },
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
