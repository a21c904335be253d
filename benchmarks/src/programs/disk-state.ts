// A count and the latest text for each key, in RocksDB, with checkpoints. Every key comes once, and then half as many
// elements again come at random. Arguments: the number of keys, the memory budget in MB, and a checkpoint folder.
// peers/flink/DiskState.java does the same.
import { Context } from 'threadfold';
import { mix } from '../streams/workload.ts';
import { peakBytes } from './protocol.ts';

const [keys, megabytes] = process.argv.slice(2, 4).map(Number);
const TEXT_LENGTH = 256;
const TEXTS = 1 << 20;

const sc = new Context({ memory: megabytes * 2 ** 20 });
/** Each text is a slice of this, so that it is cheap to make and hard to compress. */
const letters = sc.broadcast(
  Buffer.from(Uint8Array.from({ length: TEXTS + TEXT_LENGTH }, (_, n) => 48 + (mix(n) % 75))).toString('latin1'),
);

const totals = sc
  .stream(sc.range(1.5 * keys))
  .keyBy((n) => (n < keys ? (n * 7919) % keys : mix(n) % keys))
  .process<number, { count: number; text: string }>({
    onElement(n, context) {
      const { count = 0, text = '' } = context.state ?? {};
      const start = mix(n) % TEXTS;
      context.state = { count: count + 1, text: letters.value.slice(start, start + TEXT_LENGTH) };
      context.emit(count + text.length);
    },
  });

let [checksum, startedAt] = [0, 0];
const { recordsOut, stateKeys } = await totals.sinkTo(
  {
    open({ restored = 0 }: { restored: number | undefined }) {
      [checksum, startedAt] = [restored, performance.now()];
    },
    write(results) {
      for (const result of results) checksum += result;
    },
    prepare: () => checksum,
  },
  { name: 'disk-state', state: 'disk', ordered: false, checkpoint: { dir: process.argv[4], every: '10s' } },
);
const times = [performance.now() - startedAt];
console.log(JSON.stringify({ answer: [recordsOut, checksum], times, peakBytes: peakBytes(), stateKeys }));
