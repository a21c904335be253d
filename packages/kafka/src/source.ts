import { invalidArgument, milliseconds, misuse, type Origin, originOf } from '@threadfold/engine';
import { flag, optionsOf, type PartitionedSource, partitionedSource, text } from '@threadfold/stream';
import { Cluster } from './cluster.ts';
import {
  accessOf,
  CONNECTION_OPTIONS,
  checkFunctions,
  checkUnused,
  oneOf,
  registryAccessOf,
  schemaTextOf,
} from './options.ts';
import type { ReaderSettings } from './reader.ts';
import { rereadingOf } from './reread.ts';
import { Subscription } from './subscription.ts';
import type { Decode, KafkaMessage, KafkaSourceOptions } from './types.ts';

const OPTIONS = [
  'topics',
  'format',
  'keyFormat',
  'schemaRegistry',
  'schema',
  'int64',
  'decimals',
  'decode',
  'metadata',
  'from',
  'until',
  'groupId',
  'discoverEvery',
  'onBadRecord',
  'onDataLoss',
  'bigIntegers',
] as const;

/**
 * The committed messages of Kafka topics. The workers read the partitions, each of which has its own watermark.
 * `decode` makes an element of a message's bytes, and runs on the workers.
 */
export function kafkaSource<T>(options: KafkaSourceOptions & { decode: Decode<T> }): PartitionedSource<T>;
export function kafkaSource<T = unknown, Key = unknown>(
  options: KafkaSourceOptions & { metadata: true; keyFormat: 'avro' },
): PartitionedSource<KafkaMessage<T, string, Key>>;
export function kafkaSource<T = unknown>(
  options: KafkaSourceOptions & { metadata: true },
): PartitionedSource<KafkaMessage<T>>;
export function kafkaSource(options: KafkaSourceOptions & { format: 'text' }): PartitionedSource<string>;
export function kafkaSource(options: KafkaSourceOptions & { format: 'bytes' }): PartitionedSource<Uint8Array>;
export function kafkaSource<T = unknown>(options: KafkaSourceOptions): PartitionedSource<T>;
export function kafkaSource(given: KafkaSourceOptions & { decode?: Decode<unknown> }): PartitionedSource<unknown> {
  const origin = originOf('kafkaSource');
  const options = optionsOf(given, [...CONNECTION_OPTIONS, ...OPTIONS], origin);
  const { decode, groupId, discoverEvery = '10s' } = options;
  checkFunctions({ decode }, origin);
  if (decode && (options.format || options.metadata))
    throw misuse(origin, 'decode takes the place of format and metadata.');
  const wanted = {
    topics: topicsOf(options.topics, origin),
    from: pointOf(options.from ?? 'earliest', ['earliest', 'latest', 'committed'], 'from', origin),
    until: options.until === undefined ? undefined : pointOf(options.until, ['latest'], 'until', origin),
    groupId: groupId === undefined ? undefined : text(groupId, 'groupId', origin),
    every: milliseconds(discoverEvery, 1, 'discoverEvery', origin),
  };
  const settings = settingsOf(options, origin);
  return partitionedSource({
    connector: 'kafka',
    settings,
    rereading: rereadingOf(settings),
    coordinator: async ({ name, warn }) =>
      new Subscription(
        await Cluster.open(settings.access),
        { ...wanted, groupId: wanted.groupId ?? `threadfold-${name}` },
        warn,
      ),
  });
}

function settingsOf(
  options: Partial<KafkaSourceOptions & { decode: Decode<unknown> }>,
  origin: Origin,
): ReaderSettings {
  const { decode, schemaRegistry, schema, int64, decimals } = options;
  const format = oneOf(options.format, ['json', 'text', 'bytes', 'avro'], 'format', origin);
  const keyFormat = oneOf(options.keyFormat, ['text', 'avro'], 'keyFormat', origin);
  const [metadata, access] = [flag(options.metadata, 'metadata', origin), accessOf(options, origin)];
  const usesAvro = format === 'avro' || keyFormat === 'avro';
  checkUnused({ keyFormat: options.keyFormat }, metadata, '{ metadata: true }', origin);
  checkUnused({ schema }, format === 'avro', "{ format: 'avro' }", origin);
  checkUnused({ schemaRegistry, int64, decimals }, usesAvro, "{ format: 'avro' }", origin);
  return {
    ...{ decode, format, keyFormat, metadata, access },
    registry: registryAccessOf(schemaRegistry, usesAvro, access, origin),
    schema: schemaTextOf(schema, 'schema', origin),
    int64: oneOf(int64, ['bigint', 'number'], 'int64', origin),
    decimals: oneOf(decimals, [undefined, 'string', 'bigint', 'number'], 'decimals', origin),
    bigIntegers: oneOf(options.bigIntegers, [undefined, 'bigint', 'number'], 'bigIntegers', origin),
    onBadRecord: oneOf(options.onBadRecord, ['fail', 'skip'], 'onBadRecord', origin),
    onDataLoss: oneOf(options.onDataLoss, ['fail', 'skip'], 'onDataLoss', origin),
    isByPattern: options.topics instanceof RegExp,
  };
}

function topicsOf(topics: unknown, origin: Origin): string[] | RegExp {
  if (topics instanceof RegExp) return new RegExp(topics.source, topics.flags.replace(/[gy]/g, ''));
  const names = [topics].flat();
  if (names.length > 0 && names.every((name) => typeof name === 'string' && name !== ''))
    return [...new Set(names as string[])];
  throw invalidArgument(origin, 'topics', 'a name, a list of names or a regular expression', topics);
}

function pointOf<P>(point: P, words: string[], name: string, origin: Origin): P {
  const isOffset = (offset: unknown) => Number.isSafeInteger(offset) && (offset as number) >= 0;
  const isPoint =
    point instanceof Date
      ? point.getTime() >= 0
      : typeof point === 'object' && point !== null && Object.values(point).every(isOffset);
  if (isPoint || words.includes(point as string)) return point;
  throw invalidArgument(
    origin,
    name,
    `${words.map((word) => `'${word}'`).join(', ')}, a Date, or offsets such as { 'orders-0': 42 }`,
    point,
  );
}
