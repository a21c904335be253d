import { serialize } from 'node:v8';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { joinFrames } from '../src/storage/frames.ts';
import {
  AMPLE,
  batchesOf,
  codec,
  joinArrays,
  joinKeys,
  origin,
  Point,
  pipelineOf,
  runPipeline,
  textOf,
} from './support.js';

const VALUE_KINDS = {
  number: (n) => n / 2,
  repeatedString: (n) => `shop ${n % 3}`,
  accentedString: (n) => `é ${n}`,
  row: (n) => ({ id: BigInt(n), day: new Date(n), open: n % 2 === 0, name: n % 5 ? `a long name, number ${n}` : null }),
  list: (n) => Array.from({ length: n % 4 }, (_, i) => `tag ${i}`),
  nothing: () => undefined,
  uneven: (n) => (n % 2 ? { a: n } : { b: n }),
  lateUneven: (n) => (n < 150 ? { a: n } : { b: n }),
};

/** A host whose tasks share what the first one builds, as a copy that has only plain data. */
function machine(build, maxBytes = AMPLE) {
  const bytes = joinFrames(Array.from(batchesOf(build, { length: 100 }), (batch) => codec.encode(batch)));
  const state = { fetches: 0, built: new Map() };
  const host = {
    fetchShared: async () => ++state.fetches && bytes,
    async buildOnce(name, make) {
      if (!state.built.has(name)) state.built.set(name, structuredClone(await make(maxBytes)));
      return state.built.get(name);
    },
  };
  return { state, host };
}

async function probe(pairs, { type, build }, host) {
  const table = { source: { kind: 'collection', payload: { id: 'table' } }, steps: [] };
  const inputs = build === 'left' ? [table, pipelineOf(pairs)] : [pipelineOf(pairs), table];
  const kind =
    type === 'semi' || type === 'anti'
      ? { kind: 'semiJoin', isAnti: type === 'anti' }
      : { kind: 'join', keepLeft: type === 'left', keepRight: type === 'right', buildsLeft: build === 'left' };
  const { records, failure } = await runPipeline(
    { source: { ...kind, inputs, origin, isBroadcast: true }, steps: [] },
    host,
  );
  expect(failure).toBeUndefined();
  return records;
}

const joins = fc.constantFrom(
  ...['inner', 'left', 'semi', 'anti'].map((type) => ({ type, build: 'right' })),
  ...['inner', 'right'].map((type) => ({ type, build: 'left' })),
);
const hasInstances = (sides) => sides.some((keys) => keys[0] instanceof Point);

test('tasks that share a table give the rows of a join of arrays, and leave the table unchanged', async () => {
  const keys = joinKeys.filter((sides) => !hasInstances(sides));
  const values = fc.constantFrom(...Object.keys(VALUE_KINDS));
  let shared = 0;
  const property = fc.asyncProperty(keys, values, joins, async ([probeKeys, buildKeys], kind, options) => {
    const probed = probeKeys.map((key, n) => [key, n]);
    const built = buildKeys.map((key, n) => [key, VALUE_KINDS[kind](n)]);
    const expected = joinArrays(...(options.build === 'left' ? [built, probed] : [probed, built]), options);
    const { state, host } = machine(built);
    await probe([], options, host);
    const before = serialize(state.built);
    expect(textOf(await probe(probed, options, host))).toBe(textOf(expected));
    expect(serialize(state.built).equals(before)).toBe(true);
    shared += state.fetches === 1;
  });
  await fc.assert(property, { numRuns: 250 });
  expect(shared).toBeGreaterThan(125);
});

test.each([
  ['integers', (n) => n],
  ['fractions', (n) => n / 4],
  ['strings', (n) => `é ${n}`],
  ['tuples', (n) => [BigInt(n), new Date(n)]],
])('a table with %s as keys is built once, and needs none of the memory of a task', async (_, keyOf) => {
  const built = Array.from({ length: 5000 }, (_, n) => [keyOf(n), VALUE_KINDS.row(n)]);
  const probed = built.map(([key], n) => [key, n]).reverse();
  const { state, host } = machine(built);
  for (let task = 0; task < 3; task++) {
    const rows = await probe(probed, { type: 'inner' }, { ...host, memory: 20_000 });
    expect(textOf(rows)).toBe(textOf(joinArrays(probed, built, { type: 'inner' })));
  }
  expect(state.fetches).toBe(1);
});

test('each task builds its own table if a shared one would be too large', async () => {
  const built = Array.from({ length: 5000 }, (_, n) => [n, n]);
  const { state, host } = machine(built, 1000);
  expect(await probe([[7, 'x']], { type: 'inner' }, host)).toEqual([[7, ['x', 7]]]);
  expect([...state.built.values()]).toEqual([undefined]);
});
