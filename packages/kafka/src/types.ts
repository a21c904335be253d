import type { Duration } from '@threadfold/engine';

export interface KafkaConnection {
  /** Some of the cluster's brokers, as `host:port`. */
  brokers: string | readonly string[];
  /** `true`, or the options of `tls.connect`. */
  tls?: boolean | object;
  /** As @platformatic/kafka takes it, such as `{ mechanism: 'SCRAM-SHA-256', username, password }`. */
  sasl?: { mechanism: string; [setting: string]: unknown };
  /** Default: `'threadfold'`. */
  clientId?: string;
  /** How long brokers that have answered before may be away until the stream fails. Default: `'2m'`. */
  retryFor?: Duration;
}

/** A registry with Confluent's API, which keeps the schemas of Avro messages. */
export interface SchemaRegistryOptions {
  url: string | URL;
  /** For HTTP basic authentication. They may also be in the URL. */
  username?: string;
  password?: string;
  /** Sent with each request, as in `{ authorization: 'Bearer …' }`. */
  headers?: Record<string, string>;
}

export interface KafkaMessage<Value = unknown, Text = string, Key = Text> {
  topic: string;
  partition: number;
  offset: number;
  /** In milliseconds. */
  timestamp: number;
  key: Key | null;
  /** Of a name that comes twice, the later counts. */
  headers: Record<string, Text | null>;
  value: Value;
}

/** A point in every partition: the first message at or after a time, or offsets by names such as `orders-0`. */
export type Point = Date | Record<string, number>;

export interface KafkaSourceOptions extends KafkaConnection {
  topics: string | readonly string[] | RegExp;
  /** How a message's value is read. A message with none gives null. Default: `'json'`. */
  format?: 'json' | 'text' | 'bytes' | 'avro';
  /** How a message's key is read, with `metadata`. Default: `'text'`. */
  keyFormat?: 'text' | 'avro';
  /** Required for Avro. */
  schemaRegistry?: SchemaRegistryOptions;
  /** An Avro schema, as an object or as JSON, into which every value is resolved. Default: each message's own. */
  schema?: string | object;
  /** The type of Avro's longs. With `'number'`, one that does not fit exactly is an error. Default: `'bigint'`. */
  int64?: 'bigint' | 'number';
  /** Avro's decimals as exact text, as BigInts times 10^scale, or rounded. By default they are numbers, and never lose digits unseen. */
  decimals?: 'string' | 'bigint' | 'number';
  /** Gives each element as a `KafkaMessage`, with its key and headers as text, and not just the value. */
  metadata?: boolean;
  /** Where to start unless there is a checkpoint. `'committed'` is the group's offsets. Default: `'earliest'`. */
  from?: 'earliest' | 'latest' | 'committed' | Point;
  /** Where to end, exclusive. `'latest'` is the end when the stream first starts. Default: never. */
  until?: 'latest' | Point;
  /** The consumer group that offsets are committed to. Default: `threadfold-` and the stream's name. */
  groupId?: string;
  /** How often new partitions and topics are looked for. Default: `'10s'`. */
  discoverEvery?: Duration;
  /** What to do with a message that cannot be decoded. Default: `'fail'`. */
  onBadRecord?: 'fail' | 'skip';
  /** What to do if messages were removed before they were read. Default: `'fail'`. */
  onDataLoss?: 'fail' | 'skip';
  /** What a JSON integer becomes that a number cannot hold. Default: an error. */
  bigIntegers?: 'bigint' | 'number';
}

export type Decode<T> = (message: KafkaMessage<Uint8Array | null, Uint8Array>) => T;

export interface KafkaSinkOptions<T> extends KafkaConnection {
  topic: string;
  /** With `'text'`, strings and bytes are written as they are. Default: `'json'`. */
  format?: 'json' | 'text' | 'avro';
  /** Required for Avro. */
  schemaRegistry?: SchemaRegistryOptions;
  /** The values' Avro schema, as an object or as JSON. It is registered if it is new. Default: the subject's latest. */
  schema?: string | object;
  /** The subject of the values' schema in the registry. Default: the topic's name and `-value`. */
  subject?: string;
  /** Writes the keys as Avro, with this schema under the subject of the topic's name and `-key`. */
  keySchema?: string | object;
  /** The message's value, in place of `format`. Null is a tombstone. */
  encode?(result: T): string | Uint8Array | null;
  /** Chooses the partition, as Java's producer does. What is neither text nor bytes is written as JSON. */
  key?(result: T): unknown;
  headers?(result: T): Record<string, unknown>;
  /** Default: the time of writing. */
  timestamp?(result: T): number | Date;
  compression?: 'none' | 'gzip' | 'snappy' | 'lz4' | 'zstd';
  /** The start of the transactional ids, for access rules. No two streams may share one. Default: a random one. */
  transactionalId?: string;
  /** A stream that is killed must be back within this. Default: `'15m'`, or `'1m'` without checkpoints. */
  transactionTimeout?: Duration;
  /** What to do if the transaction in a checkpoint has expired, with its results. Default: `'fail'`. */
  onDataLoss?: 'fail' | 'skip';
}

export interface TopicPartition {
  topic: string;
  partition: number;
}

/** Of one partition. Stream checkpoints store it. */
export interface Position extends TopicPartition {
  /** A topic that is deleted and created again has another. It is empty if the brokers have no ids. */
  topicId: string;
  /** The leader epoch in which the last batch that was read had been written. */
  epoch?: number;
  /** Of the next message. */
  offset: number;
  end: number;
  /** On a cluster, while a task reads: the end of its batch's range. */
  limit?: number;
  /** Set while a Date in `from` or `until` that lay in the future has not been reached in this partition. */
  fromTime?: number;
  untilTime?: number;
}

export const nameOf = ({ topic, partition }: TopicPartition) => `${topic}-${partition}`;

/** The offset before which reading stops for now. */
export const stopOf = ({ end, limit = end }: Position) => Math.min(end, limit);
