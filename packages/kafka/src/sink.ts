import { setTimeout } from 'node:timers/promises';
import { ThreadfoldError } from '@threadfold/codec';
import { milliseconds, misuse, originOf } from '@threadfold/engine';
import {
  committedForms,
  exclusive,
  optionsOf,
  type Sink,
  type SinkConnection,
  sinkConnections,
  text,
} from '@threadfold/stream';
import { Cluster } from './cluster.ts';
import { Encoder } from './encoding.ts';
import { abortWriters, type WriterIds, type WriteTarget } from './executor-transactions.ts';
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
import { Transaction, type TransactionHandle } from './transaction.ts';
import type { KafkaSinkOptions } from './types.ts';
import { TransactionWriter, type WriterSettings } from './writer.ts';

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

interface Settings extends WriterSettings, Pick<KafkaSinkOptions<unknown>, 'transactionalId' | 'onDataLoss'> {
  timeout: number | undefined;
}

/** What a checkpoint holds of the sink. */
interface Prepared {
  prefix: string;
  ticket: TransactionHandle | undefined;
  /** On a cluster: the executors' transactions, and the ids under which the next batch may leave some open. */
  transactions?: TransactionHandle[];
  writers?: WriterIds;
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
  committedForms.set(sink, ({ prefix, writers }: Prepared): Prepared => ({ prefix, ticket: undefined, writers }));
  sinkConnections.set(sink, sink.connection());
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
  #writer: TransactionWriter | undefined;
  #prefix = '';
  #timeout = 0;
  #lastId: string | undefined;
  /** Undefined until the stream has run on a cluster. */
  #writers: WriterIds | undefined;
  #isBatchOpen = false;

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
    this.#writers = restored?.writers;
    const begin = (id: string) => Transaction.begin(cluster, id, topic, this.#timeout);
    const writer = new TransactionWriter(
      cluster,
      this.#settings,
      await Encoder.open(this.#settings, cluster.signal),
      () => begin(this.#freeIds()[0]),
    );
    this.#writer = writer;
    // What a killed run has left open would hold up every consumer until it expired.
    for (const id of this.#freeIds().reverse()) writer.transaction = await begin(id);
    await this.#abortWriters();
  }

  async write(results: unknown[]): Promise<void> {
    await this.#writer?.write(results);
  }

  async prepare(): Promise<Prepared> {
    const ticket = await this.#writer?.prepare();
    this.#lastId = ticket?.id ?? this.#lastId;
    return { prefix: this.#prefix, ticket };
  }

  /** How the executors of a cluster write in place of `write`. */
  connection(): SinkConnection {
    const { transactionalId, timeout, onDataLoss, ...settings } = this.#settings;
    return {
      connector: 'kafka',
      settings: { ...settings, access: this.#access },
      open: (counts) => {
        this.#writers = { ...counts, set: this.#writers?.set ?? 0 };
        return this.#abortWriters();
      },
      begin: () => {
        this.#isBatchOpen = true;
        return this.#target;
      },
      discardOthers: (parts) => this.#abortWriters(handlesIn(parts)),
      prepare: (parts): Prepared => {
        const writers = this.#writers as WriterIds;
        [this.#writers, this.#isBatchOpen] = [{ ...writers, set: 1 - writers.set }, false];
        return { prefix: this.#prefix, ticket: undefined, transactions: handlesIn(parts), writers: this.#writers };
      },
    };
  }

  get #target(): WriteTarget {
    return { prefix: this.#prefix, set: this.#writers?.set ?? 0, timeout: this.#timeout };
  }

  async #abortWriters(kept?: TransactionHandle[]): Promise<void> {
    if (this.#writers) await abortWriters(this.#cluster, this.#target, this.#writers, kept);
  }

  async commit({ ticket, transactions = [] }: Prepared): Promise<void> {
    await Promise.all([...(ticket ? [ticket] : []), ...transactions].map((each) => this.#commit(each)));
  }

  async #commit(ticket: TransactionHandle): Promise<void> {
    const outcome = await new Transaction(this.#cluster, ticket).commit();
    if (outcome === 'committed') return;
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
    const [cluster, writer] = [this.#cluster as Cluster | undefined, this.#writer];
    this.#writer = undefined;
    // If the brokers are away, the next run aborts it.
    const aborted = writer && Promise.allSettled([writer.abort(), this.#isBatchOpen && this.#abortWriters()]);
    await Promise.race([aborted, setTimeout(ABORT_MS, 0, { ref: false })]);
    await cluster?.close();
  }

  #freeIds(): string[] {
    return [0, 1].map((n) => `${this.#prefix}-${n}`).filter((id) => id !== this.#lastId);
  }
}

/** A writer that was given no result has prepared nothing. */
const handlesIn = (parts: unknown[]) => parts.filter((part) => part !== undefined) as TransactionHandle[];
