// A rolling sum over many keys, with checkpoints. Once all keys have state, each round changes 1% of them, and then sends
// one element at a time until a checkpoint has been stored. Its arguments are the keys, the rounds and a checkpoint folder.
import { setTimeout } from 'node:timers/promises';
import { aggregators, Context, type Source } from 'threadfold';
import { peakBytes } from './protocol.ts';

const [keys, rounds] = process.argv.slice(2, 4).map(Number);
const BATCH = 10_000;
const TRICKLE_MS = 5;

/** For each round: the longest time between two results, and the bytes of its checkpoints. */
const measured: { pauseMs: number; bytes: number }[] = [];
let [position, committed, sent, lastResultAt, lastRound] = [0, 0, 0, 0, 0];

function* batchesOf(from: number, count: number) {
  for (let start = from; start < from + count; start += BATCH) {
    const records = Array.from({ length: Math.min(BATCH, from + count - start) }, (_, n) => start + n);
    sent += records.length;
    yield { records, position: ++position };
  }
}

const source: Source<number, number> = {
  async *read() {
    for (let round = -1; round < rounds; round++) {
      if (round >= 0) measured.push({ pauseMs: 0, bytes: 0 });
      yield* round < 0 ? batchesOf(0, keys) : batchesOf(((round % 100) * keys) / 100, keys / 100);
      for (const last = position; committed < last; await setTimeout(TRICKLE_MS)) yield* batchesOf(0, 1);
    }
  },
  commit(stored) {
    committed = stored;
    const round = measured.at(-1);
    if (round) round.bytes += totals.metrics?.lastCheckpoint?.bytes ?? 0;
  },
};

const totals = new Context()
  .stream(source)
  .map((key) => ({ key, amount: 1 }))
  .keyBy(({ key }) => key)
  .aggregate(aggregators.sum(({ amount }) => amount));

const { recordsOut } = await totals.sinkTo(
  {
    write() {
      const [round, now] = [measured.at(-1), performance.now()];
      if (round && lastRound === measured.length) round.pauseMs = Math.max(round.pauseMs, now - lastResultAt);
      [lastResultAt, lastRound] = [now, measured.length];
    },
  },
  { name: 'large-state', checkpoint: { dir: process.argv[4], every: '1s' } },
);
console.log(JSON.stringify({ answer: [recordsOut - sent], times: [], peakBytes: peakBytes(), measured }));
