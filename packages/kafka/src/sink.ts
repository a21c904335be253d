import { setTimeout } from 'node:timers/promises';
import { ThreadfoldError } from '@threadfold/codec';
import { milliseconds, misuse, originOf } from '@threadfold/engine';
import { committedForms, exclusive, optionsOf, type Sink, text } from '@threadfold/stream';
import { Cluster } from './cluster.ts';
import { Encoder, type Encoding } from './encoding.ts';
import {
  type Access,
  accessOf,
  CONNECTION_OPTIONS,
  checkFunctions,
  checkUnused,
  oneOf,
  registryAccessOf,
  schemaTextOf,
} from './options.ts';
import type { Compression } from './record-batch.ts';
import { Sender } from './sender.ts';
import { Transaction, type TransactionHandle } from './transaction.ts';
import type { KafkaSinkOptions } from './types.ts';

const OPTIONS = [
  'topic',
  'format',
  'schemaRegistry',
  'schema',
  'subject',
  'keySchema',
  'encode',
  'key',
  'headers',
  'timestamp',
  'compression',
  'transactionalId',
  'transactionTimeout',
  'onDataLoss',
] as const;
const ABORT_MS = 2000;
/** Brokers allow no more than the first by default. */
const TIMEOUT_MS = { checkpointed: 900_000, otherwise: 60_000 };

interface Settings extends Encoding, Pick<KafkaSinkOptions<unknown>, 'transactionalId' | 'onDataLoss'> {
  compression: Compression;
  timeout: number | undefined;
}

/** What a checkpoint holds of the sink. */
interface Prepared {
  prefix: string;
  ticket: TransactionHandle | undefined;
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
  const { schemaRegistry, schema, subject, keySchema } = options;
  const [format, access] = [
    oneOf(options.format, ['json', 'text', 'avro'], 'format', origin),
    accessOf(options, origin),
  ];
  const usesAvro = format === 'avro' || keySchema !== undefined;
  checkUnused({ schema, subject }, format === 'avro', "{ format: 'avro' }", origin);
  checkUnused({ schemaRegistry }, usesAvro, "{ format: 'avro' }", origin);
  checkUnused({ keySchema }, key !== undefined, 'the option key', origin);
  const settings = {
    ...{ format, encode, key, headers, timestamp },
    topic: text(options.topic, 'topic', origin),
    registry: registryAccessOf(schemaRegistry, usesAvro, access, origin),
    schema: schemaTextOf(schema, 'schema', origin),
    keySchema: schemaTextOf(keySchema, 'keySchema', origin),
    subject: subject === undefined ? undefined : text(subject, 'subject', origin),
    compression: oneOf(options.compression, ['none', 'gzip', 'snappy', 'lz4', 'zstd'], 'compression', origin),
    transactionalId: id === undefined ? undefined : text(id, 'transactionalId', origin),
    timeout: timeout === undefined ? undefined : milliseconds(timeout, 1, 'transactionTimeout', origin),
    onDataLoss: oneOf(options.onDataLoss, ['fail', 'skip'], 'onDataLoss', origin),
  };
  const sink = new KafkaSink(settings, access);
  committedForms.set(sink, ({ prefix }: Prepared): Prepared => ({ prefix, ticket: undefined }));
  return exclusive(sink, `kafka:${settings.topic}`);
}

/**
 * Transactions alternate between two ids. A restart commits the one in the checkpoint again, which under a single id
 * could commit the half-written one after it.
 */
class KafkaSink implements Sink<unknown, Prepared> {
  readonly #settings: Settings;
  readonly #access: Access;
  #cluster!: Cluster;
  #encoder!: Encoder;
  #sender!: Sender;
  #prefix = '';
  #timeout = 0;
  #open: Transaction | undefined;
  #lastId: string | undefined;
  #unkeyed = 0;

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
    if (!(await cluster.attempt(`find the topic ${topic}`, () => cluster.findTopic(topic))))
      throw cluster.notFound(topic);
    if (restored) await this.commit(restored);
    this.#encoder = await Encoder.open(this.#settings, cluster.signal);
    this.#sender = new Sender((partitions) => this.#transactionFor(cluster, partitions), this.#settings.compression);
    // What a killed run has left open would hold up every consumer until it expired.
    for (const id of this.#freeIds().reverse()) this.#open = await Transaction.begin(cluster, id, topic, this.#timeout);
  }

  async write(results: unknown[]): Promise<void> {
    const [cluster, encoder, sender, { topic }] = [this.#cluster, this.#encoder, this.#sender, this.#settings];
    const { partitions } = await cluster.attempt(`find the topic ${topic}`, () => cluster.topic(topic));
    const [unkeyed, now] = [this.#unkeyed++, Date.now()];
    for (const result of results) {
      encoder.encode(result, now);
      sender.add((encoder.keyHash ?? unkeyed) % partitions.length, encoder);
    }
    await sender.send();
  }

  async #transactionFor(cluster: Cluster, partitions: number[]): Promise<Transaction> {
    // A request that outlives its attempt must not use the transaction of the next one.
    cluster.signal.throwIfAborted();
    if (this.#open && (await this.#open.include(partitions))) return this.#open;
    this.#open = await Transaction.begin(cluster, this.#freeIds()[0], this.#settings.topic, this.#timeout);
    return this.#transactionFor(cluster, partitions);
  }

  async prepare(): Promise<Prepared> {
    await this.#sender.flush();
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
    // A message that arrived after the abort could leave its partition waiting for a transaction that nobody ends.
    const stopped = (this.#sender as Sender | undefined)?.stop();
    await Promise.race([stopped, setTimeout(ABORT_MS, 0, { ref: false })]);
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
}
