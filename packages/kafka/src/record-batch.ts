// Builds Kafka's record batches, of format 2. The client's own builder makes several buffers for each message, which would
// be most of a sink's time.
import { VarintWriter, varintLength } from '@threadfold/io';
import type { Kafka } from './client.ts';
import { At, Attribute, Cursor } from './records.ts';
import type { KafkaSinkOptions } from './types.ts';

/** From this length on, a call into Node copies faster than a loop. */
const LONG_RECORD = 256;

export type Compression = NonNullable<KafkaSinkOptions<unknown>['compression']>;

export interface Producer {
  producerId: bigint;
  epoch: number;
}

/** The messages that go to one partition in one request. */
export class RecordBatch {
  count = 0;
  readonly #records = new VarintWriter();
  #firstTime = 0;
  #latestTime = 0;

  get bytes(): number {
    return this.#records.length;
  }

  /** The range of `source` has a message's key, value and headers, as a record stores them. */
  add(time: number, source: VarintWriter, start: number, end: number): void {
    const out = this.#records;
    if (this.count === 0) this.#firstTime = time;
    if (time > this.#latestTime) this.#latestTime = time;
    const delay = time - this.#firstTime;
    out.varint(1 + varintLength(delay) + varintLength(this.count) + end - start);
    // A record's attributes are unused.
    out.varint(0);
    out.varint(delay);
    out.varint(this.count++);
    if (end - start < LONG_RECORD) out.add(source.view, start, end);
    else out.raw(source.bytes.subarray(start, end));
  }

  halves(): RecordBatch[] {
    const [halves, cursor] = [[new RecordBatch(), new RecordBatch()], new Cursor(this.#records.bytes, 0)];
    for (let n = 0; n < this.count; n++) {
      const end = cursor.number() + cursor.at;
      const [_attributes, delay, _offset] = [cursor.number(), cursor.number(), cursor.number()];
      halves[n < this.count >> 1 ? 0 : 1].add(this.#firstTime + delay, this.#records, cursor.at, end);
      cursor.at = end;
    }
    return halves;
  }

  /** The batch as part of a transaction. `sequence` numbers its first message, so that a broker can drop a repeated one. */
  encode(kafka: Kafka, { producerId, epoch }: Producer, sequence: number, compression: Compression): Buffer {
    const { bitmask, compressSync } = kafka.compressionsAlgorithms[compression];
    const batch = Buffer.concat([Buffer.alloc(At.records), compressSync(this.#records.bytes.subarray(0, this.bytes))]);
    batch.writeInt32BE(batch.length - At.leaderEpoch, At.length);
    batch.writeInt32BE(-1, At.leaderEpoch);
    batch[At.magic] = 2;
    batch.writeInt16BE(bitmask | Attribute.transactional, At.attributes);
    batch.writeInt32BE(this.count - 1, At.lastOffset);
    batch.writeBigInt64BE(BigInt(this.#firstTime), At.firstTime);
    batch.writeBigInt64BE(BigInt(this.#latestTime), At.lastTime);
    batch.writeBigInt64BE(producerId, At.producer);
    batch.writeInt16BE(epoch, At.producerEpoch);
    batch.writeInt32BE(sequence, At.sequence);
    batch.writeInt32BE(this.count, At.count);
    batch.writeUInt32BE(kafka.crc32c(batch.subarray(At.attributes)) >>> 0, At.checksum);
    return batch;
  }
}
