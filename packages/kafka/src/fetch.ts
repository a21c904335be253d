import type { Connection, Reader } from '@platformatic/kafka';
import type { Kafka } from './client.ts';
import { READ_COMMITTED } from './cluster.ts';
import type { Position } from './types.ts';

const FETCH = { key: 1, version: 12 };
const OFFSET_OUT_OF_RANGE = 1;
/** Partitions share a response, as what is read of one may have to wait for all the others. */
const RESPONSE_BYTES = 4 << 20;
const PARTITION_BYTES = { least: 1 << 15, most: 1 << 20 };

/** What a broker has sent of one partition. */
export interface Fetched {
  topic: string;
  partition: number;
  isOutOfRange: boolean;
  /** The end of what is committed. */
  stableOffset: number;
  aborted: { producerId: bigint; firstOffset: number }[];
  /** Record batches. The last may be cut short. */
  records: Buffer;
}

/** Leaves the records as bytes: the client's own parsing of them takes longer than all the rest of a stream. */
export function fetchFrom(
  kafka: Kafka,
  connection: Connection,
  positions: Pick<Position, 'topic' | 'partition' | 'offset'>[],
  waitMs: number,
  among = positions.length,
): Promise<Fetched[]> {
  const share = Math.min(PARTITION_BYTES.most, Math.max(PARTITION_BYTES.least, Math.floor(RESPONSE_BYTES / among)));
  const topics = positions.map(({ topic, partition, offset }) => ({
    topicId: topic,
    partitions: [
      {
        partition,
        fetchOffset: BigInt(offset),
        currentLeaderEpoch: -1,
        lastFetchedEpoch: -1,
        partitionMaxBytes: share,
      },
    ],
  }));
  const request = () =>
    kafka.fetchV12.createRequest(waitMs, 1, RESPONSE_BYTES, READ_COMMITTED, 0, -1, topics as never, [], '');
  const parse = (_id: number, _key: number, _version: number, reader: Reader) =>
    responseIn(kafka, kafka.Reader.from(reader.buffer.buffer));
  return kafka.createAPI<[], Fetched[]>(FETCH.key, FETCH.version, request, parse).async(connection);
}

function responseIn(kafka: Kafka, reader: Reader): Fetched[] {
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
    Array.from({ length: reader.readUnsignedVarInt() - 1 }, () => {
      const item = read();
      skipTags();
      return item;
    });
  const partitionOf = (topic: string): Fetched => {
    const [partition, code] = [reader.readInt32(), reader.readInt16()];
    if (code !== OFFSET_OUT_OF_RANGE) check(code);
    const [, stableOffset] = [reader.readInt64(), Number(reader.readInt64()), reader.readInt64()] as const;
    const aborted = listOf(() => ({ producerId: reader.readInt64(), firstOffset: Number(reader.readInt64()) }));
    reader.readInt32();
    return {
      topic,
      partition,
      isOutOfRange: code !== 0,
      stableOffset,
      aborted,
      records: reader.readNullableBytes() ?? Buffer.alloc(0),
    };
  };
  reader.readInt32();
  check(reader.readInt16());
  reader.readInt32();
  return listOf(() => {
    const topic = reader.readString();
    return listOf(() => partitionOf(topic));
  }).flat();
}
