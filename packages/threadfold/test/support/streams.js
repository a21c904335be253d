import { setTimeout } from 'node:timers/promises';

const [major, minor] = process.versions.node.split('.').map(Number);
/** `npm run test:node24` runs the tests of state on disk. */
export const hasRocksDb = major >= 24 || (major === 22 && minor >= 18);
export const STORES = hasRocksDb ? ['memory', 'disk'] : ['memory'];

/**
 * Runs a job over `batches` from where its checkpoint is, with a checkpoint after each batch, and stops it cleanly after the
 * last. With `ends`, the input ends there instead.
 */
export async function runThrough(sc, build, batches, dir, { ends, onCheckpoint, ...options } = {}) {
  const stopper = new AbortController();
  let committed = 0;
  const stream = build(
    sc.stream({
      async *read(position = 0, signal) {
        for (let at = position; at < batches.length; at++) {
          yield { records: batches[at], position: at + 1 };
          while (committed <= at && !signal.aborted) await setTimeout(1);
          onCheckpoint?.(stream.metrics);
        }
        if (ends) return;
        stopper.abort();
        await setTimeout(60_000, undefined, { signal });
      },
      commit(position) {
        committed = position;
      },
    }),
  );
  return stream.collect({ name: 'job', checkpoint: { dir, every: 2 }, stopSignal: stopper.signal, ...options });
}
