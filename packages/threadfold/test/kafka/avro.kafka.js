import { readFileSync } from 'node:fs';
import avro from 'avsc';
import { kafkaSink, kafkaSource } from 'threadfold';
import { expect, onTestFinished, test, vi } from 'vitest';
import { recordOf } from '../formats/avro-files.js';
import { testContext } from '../support/context.js';
import { testBroker } from './broker.js';
import { guidOf, LOGIN, testRegistry } from './registry.js';

const [kafka, registry] = [await testBroker(), await testRegistry()];
const sc = testContext();
const common = { brokers: kafka.brokers, format: 'avro', schemaRegistry: { url: registry.url, ...LOGIN } };
const source = (topics, options) => sc.stream(kafkaSource({ ...common, topics, until: 'latest', ...options }));
const write = (topic, values, options) => sc.stream(values).sinkTo(kafkaSink({ ...common, topic, ...options }));
const framed = (id, body) => Buffer.concat([Buffer.of(0, 0, 0, 0, id), body]);
const bodyOf = (schema, value) => avro.Type.forSchema(schema).toBuffer(value);

const V1 = recordOf({ id: 'int', name: 'string' });
const V2 = {
  ...V1,
  fields: [
    { name: 'id', type: 'long' },
    { name: 'tier', type: 'string', default: 'basic' },
  ],
};

test("fastavro's messages are read with exact longs, and written again byte for byte", async () => {
  const fixture = new URL('../../../io/test/fixtures/data/avro-messages.json', import.meta.url);
  const { schema, messages } = JSON.parse(readFileSync(fixture));
  const values = messages.map((hex) => framed(registry.register('orders', schema), Buffer.from(hex, 'hex')));
  const [from, to] = [await kafka.topic(1, values), await kafka.topic()];
  expect(
    await source(from)
      .map((order) => order.id)
      .collect(),
  ).toEqual([-(2n ** 63n), 2n ** 63n - 1n]);
  await source(from, { decimals: 'string' }).sinkTo(kafkaSink({ ...common, topic: to, subject: 'orders' }));
  expect((await kafka.read(to, {})).map(({ value }) => value)).toEqual(values);
});

test("messages of two schemas keep their own form, or are resolved into the reader's", async () => {
  const topic = await kafka.topic();
  const many = Array.from({ length: 20_000 }, (_, id) => ({ id, name: `n${id}` }));
  await write(topic, many, { schema: V1 });
  await write(topic, [{ id: 2n ** 60n, tier: 'gold' }, { id: 1 }, null], { schema: JSON.stringify(V2) });
  const later = [{ id: 2n ** 60n, tier: 'gold' }, { id: 1n, tier: 'basic' }, null];
  expect(await source(topic).collect()).toEqual([...many, ...later]);
  expect(await source(topic, { schema: V2 }).collect()).toEqual([
    ...many.map(({ id }) => ({ id: BigInt(id), tier: 'basic' })),
    ...later,
  ]);
  await expect(source(topic, { schema: V1, onBadRecord: 'skip' }).collect()).rejects.toMatchObject({
    code: 'SCHEMA_MISMATCH',
    message: expect.stringMatching(/offset \d+: .*the field id is long there, and cannot be read as int/),
  });
  await expect(write(topic, [], { schema: recordOf({ other: 'int' }) })).rejects.toMatchObject({
    code: 'SCHEMA_REGISTRY_REFUSED',
    message: expect.stringContaining('incompatible with an earlier schema'),
  });
});

test('keys may be Avro too', async () => {
  const topic = await kafka.topic();
  await write(topic, [{ id: 300, name: 'a' }], { schema: V1, key: (row) => row.id, keySchema: 'long' });
  expect(await source(topic, { metadata: true, keyFormat: 'avro', int64: 'number' }).collect()).toMatchObject([
    { key: 300, value: { id: 300, name: 'a' } },
  ]);
});

test('a schema may refer to others, and be named by a GUID or in a header', async () => {
  const point = recordOf({ x: 'int' }, 'geo.Point');
  registry.register('point', point);
  const references = [{ name: 'geo.Point', subject: 'point', version: 1 }];
  const id = registry.register('route', recordOf({ from: 'geo.Point' }), { references });
  const [body, byGuid] = [bodyOf(point, { x: 5 }), Buffer.from(`01${guidOf(id).replaceAll('-', '')}`, 'hex')];
  const topic = await kafka.topic(1, [framed(id, body), Buffer.concat([byGuid, body])]);
  await kafka.send(topic, [{ value: body, headers: { __value_schema_id: byGuid } }]);
  expect(await source(topic).collect()).toEqual(Array(3).fill({ from: { x: 5 } }));
});

test('bad messages are named or skipped, and the good ones around them are kept', async () => {
  vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => vi.restoreAllMocks());
  const good = framed(registry.register('bad', V1), bodyOf(V1, { id: 1, name: 'abc' }));
  for (const [bad, reason] of [
    [good.subarray(0, -1), 'cut short'],
    [Buffer.concat([good, Buffer.of(0)]), 'bytes after its value'],
    [Buffer.from('{"id":1}'), 'does not start with the id of a schema'],
    [framed(250, Buffer.of(2)), 'schema 250, which the registry does not have'],
  ]) {
    const topic = await kafka.topic(1, [good, bad, good]);
    await expect(source(topic).collect()).rejects.toThrow(new RegExp(`offset 1: .*${reason}`));
    expect(await source(topic, { onBadRecord: 'skip' }).collect()).toEqual(Array(2).fill({ id: 1, name: 'abc' }));
  }
});

test("the registry's trouble is never taken for bad messages, and no error shows its password", async () => {
  const topic = await kafka.topic();
  await write(topic, [{ id: 1, name: 'a' }], { schema: V1 });
  const read = (schemaRegistry, more) => source(topic, { onBadRecord: 'skip', schemaRegistry, ...more }).collect();
  const withLogin = (password) => ({
    url: registry.url.replace('//', `//${LOGIN.username}:${encodeURIComponent(password)}@`),
  });
  registry.failures = 3;
  expect(await read(withLogin(LOGIN.password))).toEqual([{ id: 1, name: 'a' }]);
  const refused = await read(withLogin('dummy-wrong')).catch((error) => error);
  expect(refused).toMatchObject({ code: 'SCHEMA_REGISTRY_REFUSED', message: expect.stringContaining('401') });
  expect(refused.stack).not.toContain('dummy-wrong');
  await expect(read({ url: `${registry.url}/elsewhere`, ...LOGIN })).rejects.toThrow(/HTTP 404/);
  registry.failures = Infinity;
  await expect(read(common.schemaRegistry, { retryFor: 300 })).rejects.toMatchObject({
    code: 'SCHEMA_REGISTRY_UNAVAILABLE',
  });
  registry.failures = 0;
});

test('options that do not go together are refused', async () => {
  const topic = await kafka.topic();
  expect(() => source(topic, { schemaRegistry: undefined })).toThrow(/Avro needs a registry/);
  expect(() => source(topic, { format: 'json' })).toThrow(/the option schemaRegistry needs { format: 'avro' }/);
  await expect(write(topic, [1])).rejects.toThrow(/subject topic\d+-value: it has none/);
  await expect(write(topic, [1], { schema: { type: 'nonsense' } })).rejects.toThrow(
    /The option schema is not a valid Avro schema/,
  );
});
