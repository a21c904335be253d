// The stream benchmark on threadfold. Arguments: windows, events, repeats.
import { aggregators, Context, session, sliding, tumbling } from 'threadfold';
import { DISORDER_MS, digestOf, events, type WindowsName } from '../streams/workload.ts';
import { peakBytes, type Report } from './protocol.ts';

const [name, count, repeats] = process.argv.slice(2);
const windows = { tumbling: tumbling('5s'), sliding: sliding('10s', '2s'), session: session('500ms') };
const sc = new Context();
const report: Report = { answer: [], times: [] };

for (let repeat = 0; repeat < Number(repeats); repeat++) {
  let firstEventAt = 0;
  let checksum = 0;
  const { recordsOut } = await sc
    .stream(events(Number(count), () => (firstEventAt = performance.now())))
    .withEventTime((event) => event.time, { maxOutOfOrder: DISORDER_MS })
    .keyBy((event) => event.key)
    .window(windows[name as WindowsName])
    .aggregate(aggregators.sum((event) => event.value))
    .sinkTo({
      write(results) {
        for (const result of results) checksum += digestOf(result);
      },
    });
  report.times.push(performance.now() - firstEventAt);
  report.answer = [recordsOut, checksum];
}
console.log(JSON.stringify({ ...report, peakBytes: peakBytes() }));
