import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encode, messageReader } from '../src/frames.ts';
import { DEEPEST_LINEAGE, Ledger } from '../src/ledger.ts';
import { coresOf } from '../src/settings.ts';

test('messages arrive whole wherever the stream is cut', () => {
  const message = fc.record({ header: fc.record({ type: fc.string() }), parts: fc.array(fc.uint8Array()) });
  fc.assert(
    fc.property(fc.array(message), fc.integer({ min: 1, max: 40 }), (messages, size) => {
      const bytes = Buffer.concat(messages.flatMap(({ header, parts }) => encode(header, parts)));
      const received = [];
      const feed = messageReader(({ header, parts }) =>
        received.push({ header, parts: parts.map((part) => new Uint8Array(part)) }),
      );
      for (let at = 0; at < bytes.length; at += size) feed(bytes.subarray(at, at + size));
      expect(received).toEqual(messages);
    }),
  );
});

function store(ledger, id, inputs, { dataset = id, isShuffle = true, writers = [0, 1] } = {}) {
  const lineage = ledger.lineageOf(
    id,
    inputs.map((stage) => ({ stage, index: 0 })),
  );
  ledger.add({ id, dataset, isShuffle, writers, lineage });
  return lineage;
}

test('a cache that two stages filled is read from both, and both are released with it', () => {
  const released = [];
  const ledger = new Ledger((stage) => released.push(stage));
  store(ledger, 1, [], { dataset: 7, isShuffle: false, writers: [2] });
  store(ledger, 2, [], { dataset: 7, isShuffle: false, writers: [0, 3] });
  const places = [0, 1, 2, 3].map((n) => ledger.placeOf({ dataset: 7, bucket: 0, writers: [n, n + 1] }));
  expect(places).toEqual([{ stage: 2, index: 0 }, undefined, { stage: 1, index: 0 }, { stage: 2, index: 1 }]);
  ledger.drop(7);
  expect([released, ledger.has(7, 2)]).toEqual([[1, 2], false]);
});

test('a long lineage is cut, and losing the cut forgets exactly what was computed from it', () => {
  const ledger = new Ledger(() => {});
  const chain = Array.from({ length: DEEPEST_LINEAGE + 2 }, (_, id) => id);
  const cuts = chain.filter((id) => store(ledger, id, id > 0 ? [id - 1] : []).depth === 0);
  expect(cuts).toEqual([DEEPEST_LINEAGE - 1]);
  store(ledger, 100, [0]);
  ledger.lose(cuts[0]);
  expect([...chain, 100].filter((id) => !ledger.has(id, 0))).toEqual(chain.slice(-3));
});

test.each([
  ['spark://a:1', {}, undefined],
  ['spark://a:1', { 'spark.cores.max': '12' }, 12],
  ['spark://a:1', { 'spark.cores.max': '12', 'spark.default.parallelism': '30' }, 30],
  ['yarn', { 'spark.executor.instances': '5', 'spark.executor.cores': '4' }, 20],
  ['local-cluster[3, 2, 1024]', {}, 6],
])('the cores of %s with %o are %s', (master, conf, cores) => {
  expect(coresOf(master, conf)).toBe(cores);
});
