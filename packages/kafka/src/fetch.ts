// The Fetch request. Its records are left as bytes, because the client's own parsing of them takes longer than all the rest
// of a stream.
import type { Connection, Reader } from '@platformatic/kafka';
import { negotiate } from './api-versions.ts';
import type { Kafka } from './client.ts';
import { READ_COMMITTED } from './cluster.ts';
import type { TopicPartition } from './types.ts';

/** From this version on, lengths are varints and each structure ends in tagged fields. */
const FIRST_FLEXIBLE = 12;
const OFFSET_OUT_OF_RANGE = 1;
/** Partitions share a response, as what is read of one may have to wait for all the others. */
const RESPONSE_BYTES = 4 << 20;
const PARTITION_BYTES = { least: 1 << 15, most: 1 << 20 };

export interface FetchTarget extends TopicPartition {
  offset: number;
  /** If it is given and the leader has another, the broker refuses with a retriable error. */
  leaderEpoch?: number;
}

/** What a broker has sent of one partition. */
export interface Fetched extends TopicPartition {
  isOutOfRange: boolean;
  /** The end of what is committed. */
  stableOffset: number;
  aborted: { producerId: bigint; firstOffset: number }[];
  /** Record batches. The last may be cut short. */
  records: Buffer;
}

/** `among` is the number of partitions that share the size of a response. */
export async function fetchFrom(
  kafka: Kafka,
  connection: Connection,
  targets: FetchTarget[],
  waitMs: number,
  among = targets.length,
): Promise<Fetched[]> {
  const share = Math.min(PARTITION_BYTES.most, Math.max(PARTITION_BYTES.least, Math.floor(RESPONSE_BYTES / among)));
  const topics = targets.map(({ topic, partition, offset, leaderEpoch = -1 }) => ({
    topicId: topic,
    partitions: [
      {
        partition,
        fetchOffset: BigInt(offset),
        currentLeaderEpoch: leaderEpoch,
        lastFetchedEpoch: -1,
        partitionMaxBytes: share,
      },
    ],
  }));
  const { api, createRequest } = await negotiate(kafka, connection, 'fetch');
  const isFlexible = api.version >= FIRST_FLEXIBLE;
  const request = () => createRequest(waitMs, 1, RESPONSE_BYTES, READ_COMMITTED, 0, -1, topics as never, [], '');
  const parse = (_id: number, _key: number, _version: number, reader: Reader) =>
    responseIn(kafka, kafka.Reader.from(reader.buffer.buffer), isFlexible);
  return kafka.createAPI<[], Fetched[]>(api.key, api.version, request, parse, isFlexible, isFlexible).async(connection);
}

function responseIn(kafka: Kafka, reader: Reader, isFlexible: boolean): Fetched[] {
  const check = (code: number) => {
    if (code !== 0) throw new kafka.ProtocolError(code);
  };
  const skipTags = () => {
    for (let left = reader.readUnsignedVarInt(); left > 0; left--) {
      reader.readUnsignedVarInt();
      reader.skip(reader.readUnsignedVarInt());
    }
  };
  const listOf = <T>(read: () => T): T[] =>
    Array.from({ length: isFlexible ? reader.readUnsignedVarInt() - 1 : reader.readInt32() }, () => {
      const item = read();
      if (isFlexible) skipTags();
      return item;
    });
  const partitionOf = (topic: string): Fetched => {
    const [partition, code] = [reader.readInt32(), reader.readInt16()];
    if (code !== OFFSET_OUT_OF_RANGE) check(code);
    const [_highWatermark, stableOffset, _logStart] = [reader.readInt64(), reader.readInt64(), reader.readInt64()];
    const aborted = listOf(() => ({ producerId: reader.readInt64(), firstOffset: Number(reader.readInt64()) }));
    const [_preferredReplica, records] = [reader.readInt32(), reader.readNullableBytes(isFlexible)];
    return {
      topic,
      partition,
      isOutOfRange: code !== 0,
      stableOffset: Number(stableOffset),
      aborted,
      records: records ?? Buffer.alloc(0),
    };
  };
  const [_throttleMs, code, _session] = [reader.readInt32(), reader.readInt16(), reader.readInt32()];
  check(code);
  return listOf(() => {
    const topic = reader.readString(isFlexible);
    return listOf(() => partitionOf(topic));
  }).flat();
}
