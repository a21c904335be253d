import { fork } from 'node:child_process';
import { on, once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { kafkaSink } from 'threadfold';
import { expect, test, vi } from 'vitest';
import { testContext, testFolder } from '../support/context.js';
import { testBroker } from './broker.js';

const kafka = await testBroker();
const { brokers } = kafka;
const sc = testContext();
const root = testFolder();
const valuesIn = async (topic) => (await kafka.read(topic)).map(({ value }) => JSON.parse(value));

test('through 20 kills, changes of worker count and a broker restart, every result is seen exactly once', async () => {
  const [from, to, dir] = [await kafka.topic(3), await kafka.topic(2), mkdtempSync(join(root, 'state-'))];
  const expected = new Map();
  let [time, isFeeding] = [0, true];
  const feed = async () => {
    for (; isFeeding; await setTimeout(25)) {
      const events = Array.from({ length: 150 }, () => ({
        key: `k${time % 7}`,
        time: time + 20 - (time % 17),
        n: time++ % 5,
      }));
      for (const { key, time, n } of events) {
        const window = `${key} ${time - (time % 100)}`;
        expected.set(window, (expected.get(window) ?? 0) + n);
      }
      await kafka.send(
        from,
        events.map((value, n) => ({ value, partition: n % 3 })),
      );
    }
  };
  const run = async (workers, isTime) => {
    const child = fork(new URL('job.js', import.meta.url), [JSON.stringify({ brokers, from, to, dir, workers })], {
      execArgv: [],
    });
    const exit = once(child, 'exit');
    for await (const [message] of on(child, 'message', { close: ['exit'] }))
      if (message.wrote && (await isTime(message))) break;
    child.kill('SIGKILL');
    expect(await exit).toEqual([null, 'SIGKILL']);
  };

  let feeding = feed();
  for (let round = 0; round < 20; round++) {
    let [left, restarts] = [1 + (round % 2), round === 9];
    await run(1 + (round % 3), async ({ step }) => {
      if (step !== ['write', 'prepare', 'commit', 'prepare'][round % 4]) return false;
      // The job must live through this, with a transaction open or prepared.
      if (restarts) {
        restarts = false;
        isFeeding = false;
        await feeding;
        await kafka.restart();
        isFeeding = true;
        feeding = feed();
        left += 3;
      }
      return --left === 0 && setTimeout(round % 5, true);
    });
  }
  isFeeding = false;
  await feeding;
  await kafka.send(
    from,
    [0, 1, 2].map((partition) => ({ partition, value: { key: 'last', time: 1e9, n: 0 } })),
  );
  await run(2, ({ step, results }) => step === 'commit' && results === expected.size && setTimeout(500, true));

  const sums = await valuesIn(to);
  expect(expected.size).toBeGreaterThan(1000);
  expect(sums.map(({ key, start, value }) => [`${key} ${start}`, value]).sort()).toEqual([...expected].sort());
  const starts = sums.filter(({ key }) => key === 'k0').map(({ start }) => start);
  expect(starts).toEqual(starts.toSorted((a, b) => a - b));
});

/** Writes a value and prepares it, as a run does that is killed once its checkpoint is stored. */
async function prepared(options, value, restored) {
  const sink = kafkaSink({ brokers, ...options });
  await sink.open({ restored, checkpointed: true });
  await sink.write([value]);
  const result = await sink.prepare();
  await sink.close();
  return result;
}

async function resume(options, restored) {
  const sink = kafkaSink({ brokers, ...options });
  await sink.open({ restored, checkpointed: true }).finally(() => sink.close());
}

test('a restart commits the transaction in its checkpoint, and never the one after it', async () => {
  const options = { topic: await kafka.topic() };
  const stored = await prepared(options, 'stored');
  await prepared(options, 'never stored', stored);
  await resume(options, stored);
  await resume(options, stored);
  expect(await valuesIn(options.topic)).toEqual(['stored']);
});

test('a transaction that expired after its checkpoint is an error by name, until the loss is accepted', async () => {
  const options = { topic: await kafka.topic(), transactionTimeout: 1000 };
  const stored = await prepared(options, 'lost');
  // The consumer gets past it only once it has been aborted.
  expect(await valuesIn(options.topic)).toEqual([]);
  await expect(resume(options, stored)).rejects.toMatchObject({ code: 'KAFKA_TRANSACTION_EXPIRED' });
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  await resume({ ...options, onDataLoss: 'skip' }, stored);
  expect(warn.mock.calls[0][1]).toMatch(/lacks the results/);
  warn.mockRestore();
});

test('a transaction that was committed and has since been forgotten is no error', async () => {
  const options = { topic: await kafka.topic(), transactionalId: 'forgotten' };
  const stored = await prepared(options, 'kept');
  await resume(options, stored);
  await resume(options, undefined);
  await resume(options, stored);
  expect(await valuesIn(options.topic)).toEqual(['kept']);
});

test('a transaction that expires before its checkpoint fails the stream, whose next run loses nothing', async () => {
  const [topic, checkpoint] = [await kafka.topic(), { dir: mkdtempSync(join(root, 'state-')) }];
  const source = (isSlow) => ({
    async *read(position) {
      if (position === undefined) yield { records: [1, 2], position: 2 };
      if (isSlow) await setTimeout(3000);
    },
  });
  const run = (isSlow) =>
    sc
      .stream(source(isSlow))
      .sinkTo(kafkaSink({ brokers, topic, transactionTimeout: isSlow ? 1000 : '1m' }), { checkpoint });
  await expect(run(true)).rejects.toMatchObject({ code: 'KAFKA_TRANSACTION_EXPIRED' });
  await run(false);
  expect(await valuesIn(topic)).toEqual([1, 2]);
});
