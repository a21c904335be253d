// Parses Kafka's record batches, of format 2, without making an object for each message.
import { ThreadfoldError } from '@threadfold/codec';
import type { Kafka } from './client.ts';
import type { Fetched } from './fetch.ts';
import { nameOf } from './types.ts';

/** Where a batch has its fields. */
export const At = {
  length: 8,
  leaderEpoch: 12,
  magic: 16,
  checksum: 17,
  attributes: 21,
  lastOffset: 23,
  firstTime: 27,
  lastTime: 35,
  producer: 43,
  producerEpoch: 51,
  sequence: 53,
  count: 57,
  records: 61,
};
export const Attribute = { compression: 7, brokersTime: 8, transactional: 16, control: 32 };
const ABORT = 0;

/** A message, still in its batch's bytes. A length of -1 is null. */
export interface RawMessage {
  bytes: Buffer;
  offset: number;
  timestamp: number;
  keyStart: number;
  keyLength: number;
  /** Of the value. The headers follow it. */
  start: number;
  length: number;
}

export class Cursor {
  constructor(
    readonly bytes: Buffer,
    public at: number,
  ) {}

  /** A zigzag varint. Arithmetic keeps a timestamp's 53 bits, where shifts would keep 32. */
  number(): number {
    let byte = this.bytes[this.at++];
    if (byte < 128) return (byte >> 1) ^ -(byte & 1);
    let value = byte & 127;
    for (let scale = 128; byte > 127; scale *= 128) {
      byte = this.bytes[this.at++];
      value += (byte & 127) * scale;
    }
    if (value < 2 ** 31) return (value >> 1) ^ -(value & 1);
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  field(): Buffer | null {
    const length = this.number();
    this.at += Math.max(0, length);
    return length < 0 ? null : this.bytes.subarray(this.at - length, this.at);
  }
}

/** Visits messages in order. One object stands for each in turn, as making them all would cost more than parsing. */
export type Messages = (visit: (message: RawMessage) => void) => void;

/** The committed messages from `from` up to `end`, the offset after all that was looked at, and the last batch's leader epoch. */
export function messagesIn(
  kafka: Kafka,
  fetched: Fetched,
  from: number,
  end: number,
): { messages: Messages; next: number; epoch: number | undefined } {
  const { records } = fetched;
  const aborted = fetched.aborted.toSorted((a, b) => a.firstOffset - b.firstOffset);
  const aborting = new Set<bigint>();
  const committed: Messages[] = [];
  let [next, epoch] = [from, -1];
  for (let at = 0; at + At.records <= records.length && next < end; ) {
    const size = At.length + 4 + records.readInt32BE(at + At.length);
    if (at + size > records.length) break;
    const batch = records.subarray(at, at + size);
    at += size;
    const first = int64At(batch, 0);
    if (
      batch[At.magic] !== 2 ||
      kafka.crc32c(batch.subarray(At.attributes)) >>> 0 !== batch.readUInt32BE(At.checksum)
    ) {
      const message = `The messages of ${nameOf(fetched)} at offset ${first} are damaged, or in a format older than Kafka 0.11.`;
      throw new ThreadfoldError('BAD_RECORD', message);
    }
    const [last, attributes] = [first + batch.readInt32BE(At.lastOffset), batch.readInt16BE(At.attributes)];
    const producer = attributes & Attribute.transactional ? batch.readBigInt64BE(At.producer) : -1n;
    while (aborted.length > 0 && aborted[0].firstOffset <= last) aborting.add(aborted.shift()?.producerId as bigint);
    if (attributes & Attribute.control) {
      const markers = messagesOf(kafka, records, batch, 0, Infinity);
      markers(({ bytes, keyStart }) => bytes.readInt16BE(keyStart + 2) === ABORT && aborting.delete(producer));
    } else if (!aborting.has(producer)) committed.push(messagesOf(kafka, records, batch, from, end));
    next = Math.max(next, Math.min(last + 1, end));
    epoch = batch.readInt32BE(At.leaderEpoch);
  }
  const messages: Messages = (visit) => {
    for (const each of committed) each(visit);
  };
  return { messages, next, epoch: epoch < 0 ? undefined : epoch };
}

/** Offsets and times fit a number, which is quicker to make than a BigInt. */
const int64At = (bytes: Buffer, at: number) => bytes.readInt32BE(at) * 2 ** 32 + bytes.readUInt32BE(at + 4);

/** The messages of uncompressed batches all refer to the `response`, so that a decoder needs only one view of them. */
function messagesOf(kafka: Kafka, response: Buffer, batch: Buffer, from: number, end: number): Messages {
  const attributes = batch.readInt16BE(At.attributes);
  const method = attributes & Attribute.compression;
  const bytes: Buffer =
    method === 0 ? response : kafka.compressionsAlgorithmsByBitmask[method].decompressSync(batch.subarray(At.records));
  const start = method === 0 ? batch.byteOffset - response.byteOffset + At.records : 0;
  const firstOffset = int64At(batch, 0);
  const hasOwnTimes = (attributes & Attribute.brokersTime) === 0;
  const time = int64At(batch, hasOwnTimes ? At.firstTime : At.lastTime);
  const count = batch.readInt32BE(At.count);
  return (visit) => {
    const cursor = new Cursor(bytes, start);
    const message = { bytes, offset: firstOffset, timestamp: time, keyStart: 0, keyLength: 0, start: 0, length: 0 };
    for (let left = count; left > 0; left--) {
      const size = cursor.number();
      const after = cursor.at++ + size;
      const delay = cursor.number();
      if (hasOwnTimes) message.timestamp = time + delay;
      message.offset = firstOffset + cursor.number();
      message.keyLength = cursor.number();
      message.keyStart = cursor.at;
      cursor.at += Math.max(0, message.keyLength);
      message.length = cursor.number();
      message.start = cursor.at;
      if (message.offset >= from && message.offset < end) visit(message);
      cursor.at = after;
    }
  };
}

export const keyOf = ({ bytes, keyStart, keyLength }: RawMessage) =>
  keyLength < 0 ? null : bytes.subarray(keyStart, keyStart + keyLength);
export const bodyOf = ({ bytes, start, length }: RawMessage) =>
  length < 0 ? null : bytes.subarray(start, start + length);

export function headersOf<T>(
  { bytes, start, length }: RawMessage,
  convert: (value: Buffer | null) => T,
): Record<string, T> {
  const cursor = new Cursor(bytes, start + Math.max(0, length));
  return Object.fromEntries(
    Array.from({ length: cursor.number() }, () => [String(cursor.field()), convert(cursor.field())]),
  );
}
