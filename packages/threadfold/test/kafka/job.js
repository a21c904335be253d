// A job for a test to kill: node job.js <settings as JSON>
import { aggregators, Context, kafkaSink, kafkaSource, tumbling } from '../../../../dist/index.js';

const { brokers, from, to, dir, workers } = JSON.parse(process.argv[2]);
process.on('disconnect', () => process.exit(1));
const sc = new Context({ workers });
const sums = sc
  .stream(kafkaSource({ brokers, topics: from }))
  .withEventTime((event) => event.time, { maxOutOfOrder: 20 })
  .keyBy((event) => event.key)
  .window(tumbling(100))
  .aggregate(aggregators.sum((event) => event.n));
const sink = kafkaSink({ brokers, topic: to, key: (sum) => sum.key });
// Each step of a commit is told to the test, which kills the job at a different one in each round.
const told = (step) => async (argument) => {
  const result = await sink[step](argument);
  process.send({
    step,
    wrote: step === 'write' || Boolean((result ?? argument)?.ticket),
    results: sums.metrics.recordsOut,
  });
  return result;
};
const steps = Object.fromEntries(['open', 'write', 'prepare', 'commit', 'close'].map((step) => [step, told(step)]));
await sums.sinkTo(steps, { name: 'sums', checkpoint: { dir, every: 60 } });
