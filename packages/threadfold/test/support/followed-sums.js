// A job for a test to kill: node followed-sums.js <folder> <workers> <follow | finish>
import { join } from 'node:path';
import { Context, csvSource, fileSink, sliding } from '../../../../dist/index.js';

const [folder, workers, mode] = process.argv.slice(2);
const columns = { key: 'string', time: 'number', n: 'number' };

await new Context({ workers: Number(workers) })
  .stream(csvSource(join(folder, 'in.csv'), { columns, follow: mode === 'follow' }))
  .withEventTime((row) => row.time, { maxOutOfOrder: 20 })
  .keyBy((row) => row.key)
  .window(sliding(300, 100))
  .reduce((a, b) => ({ ...a, n: a.n + b.n }))
  .sinkTo(fileSink(join(folder, 'out.jsonl')), { checkpoint: { dir: join(folder, 'state'), every: 20 } });
