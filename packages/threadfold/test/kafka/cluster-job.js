// The programs of backend-spark's kafka.cluster.js. Arguments: the broker, the program, and a folder for checkpoints and markers.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { Admin } from '@platformatic/kafka';
import { aggregators, Context, kafkaSink, kafkaSource, tumbling } from '../../../../dist/index.js';

const [brokers, program, folder] = process.argv.slice(2);
const COUNT = 600_000;
const sc = new Context({ workers: 2, ...(program !== 'cluster' && { master: 'local[2]' }) });
const read = (topics) => sc.stream(kafkaSource({ brokers, topics, until: 'latest' }));
const sums = () =>
  read('events')
    .withEventTime((event) => event.time)
    .keyBy((event) => event.key)
    .window(tumbling(5000))
    .aggregate(aggregators.sum((event) => event.time));

function isFirst(name) {
  try {
    writeFileSync(join(folder, name), '', { flag: 'wx' });
    return true;
  } catch {
    return false;
  }
}

if (program === 'create') {
  await new Admin({ clientId: 'test', bootstrapBrokers: [brokers] }).createTopics({
    topics: ['events', 'sums'],
    partitions: 5,
    replicas: 1,
  });
  await setTimeout(1000);
  const events = sc.stream(sc.range(COUNT)).map((time) => ({ time, key: time % 97, note: 'not in use' }));
  await events.sinkTo(kafkaSink({ brokers, topic: 'events', key: (event) => event.time % 11 }));
} else if (program === 'cluster') {
  // The sink calls this on the executors, in the middle of a transaction.
  const key = (sum) => {
    if (sum.start === 15_000 && isFirst('task')) process.exit(1);
    if (sum.start === 150_000 && isFirst('executor')) process.kill(process.ppid, 'SIGKILL');
    return sum.key;
  };
  const results = sums();
  // This sink is given a batch's results before that batch is committed.
  const killer = {
    write: (all) =>
      all.some(({ start }) => start >= 400_000) && isFirst('driver') && process.kill(process.pid, 'SIGKILL'),
  };
  const options = { runOn: 'cluster', ordered: false, checkpoint: { dir: join(folder, 'state') } };
  await sc.runStreams(
    [
      [results, kafkaSink({ brokers, topic: 'sums', key })],
      [results, killer],
    ],
    options,
  );
} else {
  const sorted = async (stream) =>
    (await stream.collect()).map(({ key, start, value }) => `${key} ${start} ${value}`).sort();
  console.log(JSON.stringify({ written: await sorted(read('sums')), expected: await sorted(sums()) }));
}
await sc.stop();
process.exit();
