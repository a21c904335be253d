// The practical limit in Node: two threads, each workload written for its own data, with no shuffle and no closures.
import { once } from 'node:events';
import { isMainThread, parentPort, Worker } from 'node:worker_threads';
import { type Inputs, keyedAnswer, LINKS_PER_PAGE, ROUNDS, sortAnswer, wordAnswer } from '../workloads/definitions.ts';
import { runRequested } from './protocol.ts';
import { kernels, MOST_USERS } from './specialised-kernels.ts';

type Kernels = typeof kernels;

if (isMainThread) await drive();
else {
  parentPort?.on('message', ([name, ...args]) =>
    parentPort?.postMessage(Reflect.apply(kernels[name as keyof Kernels], undefined, args)),
  );
}

function* numbered(count: number, valueAt: (key: number) => number): Iterable<[number, number]> {
  for (let key = 0; key < count; key++) if (valueAt(key) > 0) yield [key, valueAt(key)];
}

async function drive(): Promise<void> {
  const workers = [0, 1].map(() => new Worker(new URL(import.meta.url)));
  const onBoth = <Name extends keyof Kernels>(name: Name, inputs: Inputs, shared?: Parameters<Kernels[Name]>[2]) =>
    Promise.all(
      workers.map(async (worker, half) => {
        worker.postMessage([name, inputs, half, shared]);
        return (await once(worker, 'message'))[0] as ReturnType<Kernels[Name]>;
      }),
    );
  const added = ([a, b]: number[]) => [a + b];

  await runRequested({
    pipeline: async (inputs) => added(await onBoth('pipeline', inputs)),
    async wordCount(inputs) {
      const [first, second] = await onBoth('wordCount', inputs);
      const counts = new Map(first);
      for (const [word, count] of second) counts.set(word, (counts.get(word) ?? 0) + count);
      return wordAnswer(counts);
    },
    async ratings(inputs) {
      const [a, b] = await onBoth('ratings', inputs);
      return keyedAnswer(
        numbered(MOST_USERS, (user) => (a[2 * user] + b[2 * user]) / (a[2 * user + 1] + b[2 * user + 1])),
      );
    },
    async manyKeys(inputs) {
      const [a, b] = await onBoth('manyKeys', inputs);
      let [distinct, squares] = [0, 0];
      for (let key = 0; key < a.length; key++) {
        const count = a[key] + b[key];
        distinct += Math.sign(count);
        squares += count * count;
      }
      return [distinct, squares];
    },
    async median(inputs) {
      const [a, b] = await onBoth('medians', inputs, await onBoth('readRatings', inputs));
      return keyedAnswer(numbered(MOST_USERS, (user) => a[user] + b[user]));
    },
    async join(inputs) {
      const left = new Int32Array(new SharedArrayBuffer(4 * inputs.joinRows));
      await onBoth('buildJoin', inputs, left);
      return added(await onBoth('probeJoin', inputs, left));
    },
    sort: async (inputs) => sortAnswer(await onBoth('sort', inputs)),
    async pageRank(inputs) {
      const { pages } = inputs;
      const targets = new Int32Array(new SharedArrayBuffer(4 * pages * LINKS_PER_PAGE));
      const [ranks, ...sums] = [0, 1, 2].map(() => new Float64Array(new SharedArrayBuffer(8 * pages)));
      ranks.fill(1);
      await onBoth('listLinks', inputs, targets);
      for (let round = 0; round < ROUNDS; round++) {
        await onBoth('spreadRanks', inputs, { targets, ranks, sums });
        for (let page = 0; page < pages; page++) {
          const sum = sums[0][page] + sums[1][page];
          ranks[page] = sum > 0 ? 0.15 + 0.85 * sum : 0;
        }
      }
      return keyedAnswer(numbered(pages, (page) => ranks[page]));
    },
    trivial: async (inputs) => added(await onBoth('trivial', inputs)),
  });
  for (const worker of workers) worker.unref();
}
