// The Produce request, for record batches that are already encoded.
import type { Connection, produceV9 } from '@platformatic/kafka';
import { negotiate } from './api-versions.ts';
import type { Kafka } from './client.ts';

/** From this version on, lengths are varints and each structure ends in tagged fields. */
const FIRST_FLEXIBLE = 9;
const ALL_REPLICAS = -1;
const PRODUCE_MS = 25_000;

/** Resolves, once all in-sync replicas have the batch, with the offset of its first message. */
export async function produce(
  kafka: Kafka,
  connection: Connection,
  { id, topic, partition }: { id: string; topic: string; partition: number },
  batch: Buffer,
): Promise<number> {
  const { api, parseResponse } = await negotiate(kafka, connection, 'produce');
  const isFlexible = api.version >= FIRST_FLEXIBLE;
  const request = () => {
    const writer = kafka.Writer.create().appendString(id, isFlexible).appendInt16(ALL_REPLICAS).appendInt32(PRODUCE_MS);
    const listOfOne = (write: () => void) => writer.appendArray([0], write, isFlexible, isFlexible);
    listOfOne(() => {
      writer.appendString(topic, isFlexible);
      listOfOne(() => writer.appendInt32(partition).appendBytes(batch, isFlexible));
    });
    return isFlexible ? writer.appendTaggedFields() : writer;
  };
  const { responses } = await kafka
    .createAPI<[], produceV9.ProduceResponse>(api.key, api.version, request, parseResponse, isFlexible, isFlexible)
    .async(connection);
  return Number(responses[0].partitionResponses[0].baseOffset);
}
