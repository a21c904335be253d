// A rolling count with a ttl, in which every key is new. Its argument is the number of events.
import { aggregators, Context } from 'threadfold';
import { peakBytes } from './protocol.ts';

function* numbers(count: number) {
  for (let n = 0; n < count; n++) yield n;
}

const { recordsOut } = await new Context()
  .stream(numbers(Number(process.argv[2])))
  .withEventTime((n) => n / 100)
  .keyBy((n) => `visitor ${n}`)
  .aggregate(aggregators.count(), { ttl: '1s' })
  .sinkTo({ write() {} });
console.log(JSON.stringify({ answer: [recordsOut], times: [], peakBytes: peakBytes() }));
