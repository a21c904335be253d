import { setTimeout } from 'node:timers/promises';
import type { MessageRecord } from '@platformatic/kafka';
import { show, ThreadfoldError } from '@threadfold/codec';
import { milliseconds, misuse, originOf } from '@threadfold/engine';
import { textOf, toJson, wellFormed } from '@threadfold/io';
import { committedForms, exclusive, optionsOf, type Sink, text } from '@threadfold/stream';
import { Cluster, refusalOf } from './cluster.ts';
import { type Access, accessOf, CONNECTION_OPTIONS, checkFunctions, oneOf } from './options.ts';
import { type Ticket, Transaction } from './transaction.ts';
import type { KafkaSinkOptions } from './types.ts';

const OPTIONS = [
  'topic',
  'format',
  'encode',
  'key',
  'headers',
  'timestamp',
  'compression',
  'transactionalId',
  'transactionTimeout',
  'onDataLoss',
] as const;
/** Half of the most that a broker takes by default. */
const BATCH_BYTES = 1 << 19;
const MESSAGE_OVERHEAD = 24;
/** The client garbles a timestamp that is further from its batch's first. */
const LONGEST_DELAY = 2 ** 31;
const ABORT_MS = 2000;
/** Brokers allow no more than the first by default. */
const TIMEOUT_MS = { checkpointed: 900_000, otherwise: 60_000 };

interface Settings
  extends Pick<KafkaSinkOptions<unknown>, 'key' | 'headers' | 'timestamp' | 'transactionalId' | 'onDataLoss'> {
  topic: string;
  encode(result: unknown): string | Uint8Array | null;
  compression: string;
  timeout: number | undefined;
}

/** What a checkpoint holds of the sink. */
interface Prepared {
  prefix: string;
  ticket: Ticket | undefined;
}

/**
 * Writes each result to a Kafka topic, in transactions. With checkpoints, a `read_committed` consumer sees every
 * result exactly once, as each checkpoint completes.
 */
export function kafkaSink<T>(given: KafkaSinkOptions<T>): Sink<T> {
  const origin = originOf('kafkaSink');
  const options = optionsOf(given as KafkaSinkOptions<unknown>, [...CONNECTION_OPTIONS, ...OPTIONS], origin);
  const { encode, key, headers, timestamp, transactionalId: id, transactionTimeout: timeout } = options;
  checkFunctions({ encode, key, headers, timestamp }, origin);
  if (encode && options.format) throw misuse(origin, 'encode takes the place of format.');
  const asText = (result: unknown) => (result instanceof Uint8Array ? result : textOf(result));
  const settings = {
    ...{ key, headers, timestamp },
    topic: text(options.topic, 'topic', origin),
    encode: encode ?? (oneOf(options.format, ['json', 'text'], 'format', origin) === 'json' ? toJson : asText),
    compression: oneOf(options.compression, ['none', 'gzip', 'snappy', 'lz4', 'zstd'], 'compression', origin),
    transactionalId: id === undefined ? undefined : text(id, 'transactionalId', origin),
    timeout: timeout === undefined ? undefined : milliseconds(timeout, 1, 'transactionTimeout', origin),
    onDataLoss: oneOf(options.onDataLoss, ['fail', 'skip'], 'onDataLoss', origin),
  };
  const sink = new KafkaSink(settings, accessOf(options, origin));
  committedForms.set(sink, ({ prefix }: Prepared): Prepared => ({ prefix, ticket: undefined }));
  return exclusive(sink, `kafka:${settings.topic}`);
}

/**
 * Transactions take turns under two ids. A restart commits the one in the checkpoint again, which under a single id
 * could commit the half-written one after it.
 */
class KafkaSink implements Sink<unknown, Prepared> {
  readonly #settings: Settings;
  readonly #access: Access;
  #cluster!: Cluster;
  #prefix = '';
  #timeout = 0;
  #open: Transaction | undefined;
  #lastId: string | undefined;
  #unkeyed = 0;
  /** It shrinks if the topic takes less. */
  #batchBytes = BATCH_BYTES;

  constructor(settings: Settings, access: Access) {
    this.#settings = settings;
    this.#access = access;
  }

  async open({ restored, checkpointed }: { restored: Prepared | undefined; checkpointed: boolean }): Promise<void> {
    await this.close();
    const { topic, transactionalId, timeout } = this.#settings;
    const cluster = await Cluster.open(this.#access);
    this.#cluster = cluster;
    this.#timeout = timeout ?? TIMEOUT_MS[checkpointed ? 'checkpointed' : 'otherwise'];
    this.#prefix = restored?.prefix ?? transactionalId ?? `threadfold-${crypto.randomUUID()}`;
    this.#lastId = restored?.ticket?.id;
    await cluster.attempt(`find the topic ${topic}`, () => cluster.topic(topic, true));
    if (restored) await this.commit(restored);
    // What a killed run has left open would hold up every consumer until it expired.
    for (const id of this.#freeIds().reverse()) this.#open = await Transaction.begin(cluster, id, topic, this.#timeout);
  }

  async write(results: unknown[]): Promise<void> {
    const [cluster, { topic }] = [this.#cluster, this.#settings];
    const { partitionsCount } = await cluster.attempt(`find the topic ${topic}`, () => cluster.topic(topic));
    const batches = new Map<number, { messages: MessageRecord[]; bytes: number }[]>();
    const unkeyed = this.#unkeyed++;
    for (const result of results) {
      const message = this.#messageOf(result);
      message.partition = (message.key ? cluster.kafka.murmur2(message.key) & 0x7fffffff : unkeyed) % partitionsCount;
      const bytes = [message.key, message.value, ...[...(message.headers ?? [])].flat()].reduce(
        (total, part) => total + (part?.length ?? 0),
        MESSAGE_OVERHEAD,
      );
      const own = batches.get(message.partition) ?? [];
      const last = own.at(-1);
      const delay = Math.abs(Number(message.timestamp) - Number(last?.messages[0].timestamp));
      if (!last || last.bytes + bytes > this.#batchBytes || delay >= LONGEST_DELAY)
        own.push({ messages: [], bytes: 0 });
      own[own.length - 1].messages.push(message);
      own[own.length - 1].bytes += bytes;
      batches.set(message.partition, own);
    }
    const transaction = await this.#transactionFor([...batches.keys()]);
    await Promise.all(
      Array.from(batches, async ([partition, own]) => {
        for (const { messages, bytes } of own) await this.#send(transaction, partition, messages, bytes);
      }),
    );
  }

  async #transactionFor(partitions: number[]): Promise<Transaction> {
    if (this.#open && (await this.#open.include(partitions))) return this.#open;
    this.#open = await Transaction.begin(this.#cluster, this.#freeIds()[0], this.#settings.topic, this.#timeout);
    return this.#transactionFor(partitions);
  }

  /** A batch that is too large for the topic is sent in halves. The broker has kept nothing of it. */
  async #send(transaction: Transaction, partition: number, messages: MessageRecord[], bytes: number): Promise<void> {
    try {
      await transaction.send(partition, messages, this.#settings.compression);
    } catch (error) {
      if (refusalOf(error) !== 'MESSAGE_TOO_LARGE' || messages.length === 1) throw error;
      this.#batchBytes = Math.min(this.#batchBytes, bytes / 2);
      const middle = messages.length >> 1;
      for (const half of [messages.slice(0, middle), messages.slice(middle)])
        await this.#send(transaction, partition, half, bytes / 2);
    }
  }

  async prepare(): Promise<Prepared> {
    const transaction = this.#open?.isEmpty ? undefined : this.#open;
    // One that has expired must fail the stream before a checkpoint counts on it.
    await transaction?.include();
    if (transaction) [this.#open, this.#lastId] = [undefined, transaction.ticket.id];
    return { prefix: this.#prefix, ticket: transaction?.ticket };
  }

  async commit({ ticket }: Prepared): Promise<void> {
    const outcome = ticket && (await new Transaction(this.#cluster, ticket).commit());
    if (!ticket || outcome === 'committed') return;
    const problem =
      outcome === 'aborted'
        ? `The transaction ${ticket.id} expired before it was committed, so ${ticket.topic} lacks the results of one checkpoint interval.`
        : `It is not known whether the transaction ${ticket.id} was committed: the brokers have forgotten it, and retention has removed its messages from ${ticket.topic}. If it was not, consumers never got the results of one checkpoint interval.`;
    if (this.#settings.onDataLoss === 'skip') return console.warn('%s', `threadfold: ${problem}`);
    if (outcome === 'unknown')
      throw new ThreadfoldError(
        'KAFKA_TRANSACTION_EXPIRED',
        `${problem} To go on, pass { onDataLoss: 'skip' }. To prevent this, stop the stream cleanly before a long pause.`,
      );
    throw new ThreadfoldError(
      'KAFKA_TRANSACTION_EXPIRED',
      `${problem} To go on without them, pass { onDataLoss: 'skip' }; to write all again, delete the checkpoint. To prevent this, restart within transactionTimeout, or raise it.`,
    );
  }

  async close(): Promise<void> {
    const [cluster, transaction] = [this.#cluster as Cluster | undefined, this.#open];
    this.#open = undefined;
    // If the brokers are away, the next run aborts it.
    if (transaction?.isEmpty === false)
      await Promise.race([transaction.abort().catch(() => {}), setTimeout(ABORT_MS, 0, { ref: false })]);
    await cluster?.close();
  }

  #freeIds(): string[] {
    return [0, 1].map((n) => `${this.#prefix}-${n}`).filter((id) => id !== this.#lastId);
  }

  #messageOf(result: unknown): MessageRecord {
    const { topic, encode, key, headers, timestamp } = this.#settings;
    const [value, time] = [encode(result), timestamp ? timestamp(result) : Date.now()];
    const milliseconds = time instanceof Date ? time.getTime() : time;
    if (!Number.isFinite(milliseconds) || milliseconds < 0)
      throw new ThreadfoldError(
        'INVALID_TIMESTAMP',
        `The timestamp of kafkaSink gave ${show(time)} for ${show(result)}. Return a Date or milliseconds since 1970.`,
      );
    if (value !== null && typeof value !== 'string' && !(value instanceof Uint8Array))
      throw new ThreadfoldError(
        'INVALID_ARGUMENT',
        `The encode of kafkaSink gave ${show(value)} for ${show(result)}. Return text, bytes or null.`,
      );
    const named = Object.entries(headers?.(result) ?? {}).map(
      ([name, header]) => [bytesOf(name), bytesOf(header)] as const,
    );
    const message = { topic, key: bytesOf(key?.(result)), value: bytesOf(value), headers: new Map(named) };
    return { ...message, timestamp: BigInt(Math.floor(milliseconds)) } as MessageRecord;
  }
}

function bytesOf(value: unknown): Buffer | null {
  if (value === undefined || value === null) return null;
  if (value instanceof Uint8Array) return Buffer.from(value.buffer, value.byteOffset, value.length);
  return Buffer.from(wellFormed(typeof value === 'string' ? value : toJson(value)));
}
