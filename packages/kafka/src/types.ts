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

export interface KafkaMessage<Value = unknown, Text = string> {
  topic: string;
  partition: number;
  offset: number;
  /** In milliseconds. */
  timestamp: number;
  key: Text | null;
  /** Of a name that comes twice, the later counts. */
  headers: Record<string, Text | null>;
  value: Value;
}

/** A point in every partition: the first message at or after a time, or offsets by names such as `orders-0`. */
export type Point = Date | Record<string, number>;

export interface KafkaSourceOptions extends KafkaConnection {
  topics: string | readonly string[] | RegExp;
  /** How a message's value is read. A message with none gives null. Default: `'json'`. */
  format?: 'json' | 'text' | 'bytes';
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
  format?: 'json' | 'text';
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

/** Of one partition. Stream checkpoints store it. */
export interface Position {
  topic: string;
  /** A topic that is deleted and made again has another. */
  topicId: string;
  partition: number;
  /** Of the next message. */
  offset: number;
  end: number;
  /** Set while a Date in `from` or `until` that lay in the future has not been reached in this partition. */
  fromTime?: number;
  untilTime?: number;
}

export const nameOf = ({ topic, partition }: Pick<Position, 'topic' | 'partition'>) => `${topic}-${partition}`;
