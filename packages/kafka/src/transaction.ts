import { ThreadfoldError } from '@threadfold/codec';
import type { Cluster } from './cluster.ts';
import { refusalOf } from './failures.ts';
import { fetchFrom } from './fetch.ts';
import { produce } from './produce.ts';
import type { Compression, Producer, RecordBatch } from './record-batch.ts';
import { messagesIn } from './records.ts';

const SEQUENCES = 2 ** 31;
/** What a broker says of a transaction that it has given up, or given to another producer. */
const GONE =
  /^(PRODUCER_FENCED|INVALID_PRODUCER_EPOCH|INVALID_TXN_STATE|INVALID_PRODUCER_ID_MAPPING|TRANSACTION_ABORTABLE)$/;

/** All that any process needs to end a transaction. Stream checkpoints store it. */
export interface TransactionHandle extends Producer {
  id: string;
  topic: string;
  /** One of its messages, by which to tell what became of it once the brokers have forgotten. */
  witness?: { partition: number; offset: number };
}

type Outcome = 'committed' | 'aborted' | 'unknown';

export class Transaction {
  /** By partition. */
  readonly #sequences = new Map<number, number>();

  constructor(
    private readonly cluster: Cluster,
    readonly ticket: TransactionHandle,
  ) {}

  /** This aborts whatever was left open under the id, and fences off whoever had it. */
  static async begin(cluster: Cluster, id: string, topic: string, timeout: number): Promise<Transaction> {
    const { producerId, producerEpoch: epoch } = await cluster.attempt(
      `begin a transaction with a transactionTimeout of ${timeout} ms`,
      () => cluster.request('initProducerId', cluster.coordinatorOf('transaction', id), id, timeout, -1n, -1),
    );
    return new Transaction(cluster, { id, producerId, epoch, topic });
  }

  get isEmpty(): boolean {
    return this.#sequences.size === 0;
  }

  /**
   * Partitions must join before they are written to. With none given, this checks that the transaction still lives. It gives
   * false if the brokers have forgotten the id while nothing was written, so that another transaction must take its place.
   */
  async include(partitions?: number[]): Promise<boolean> {
    const [{ cluster }, { id, producerId, epoch, topic }] = [this, this.ticket];
    const wanted = partitions?.filter((partition) => !this.#sequences.has(partition)) ?? [...this.#sequences.keys()];
    if (wanted.length === 0) return true;
    const wasEmpty = this.isEmpty;
    for (const partition of wanted) this.#sequences.set(partition, this.#sequences.get(partition) ?? 0);
    const request = [
      {
        transactionalId: id,
        producerId,
        producerEpoch: epoch,
        verifyOnly: false,
        topics: [{ name: topic, partitions: wanted }],
      },
    ];
    try {
      await this.#attempt(() =>
        cluster.request('addPartitionsToTxn', cluster.coordinatorOf('transaction', id), request),
      );
      return true;
    } catch (error) {
      // Any other refusal may mean that another stream has taken the id, which must not be fenced off in turn.
      if (wasEmpty && refusalOf(error) === 'INVALID_PRODUCER_ID_MAPPING') return false;
      throw error;
    }
  }

  /** One at a time for each partition. A batch that is sent again has the same sequence number, so it is kept once. */
  async send(partition: number, batch: RecordBatch, compression: Compression): Promise<void> {
    const [{ cluster, ticket }, sequence] = [this, this.#sequences.get(partition) as number];
    const [place, bytes] = [{ ...ticket, partition }, batch.encode(cluster.kafka, ticket, sequence, compression)];
    const offset = await this.#attempt(async () => produce(cluster.kafka, await cluster.leaderOf(place), place, bytes));
    this.#sequences.set(partition, (sequence + batch.count) % SEQUENCES);
    ticket.witness = { partition, offset };
  }

  async abort(): Promise<void> {
    await this.#end(false);
  }

  /** Doing it again does no harm. */
  async commit(): Promise<Outcome> {
    try {
      await this.#end(true);
      return 'committed';
    } catch (error) {
      if (!GONE.test(refusalOf(error) ?? '')) throw error;
      return this.#outcomeInTopic();
    }
  }

  #end(commits: boolean): Promise<unknown> {
    const [{ cluster }, { id, producerId, epoch }] = [this, this.ticket];
    return cluster.attempt('end a transaction', () =>
      cluster.request('endTxn', cluster.coordinatorOf('transaction', id), id, producerId, epoch, commits),
    );
  }

  async #outcomeInTopic(): Promise<Outcome> {
    const [{ cluster }, { topic, witness }] = [this, this.ticket];
    if (!witness) return 'aborted';
    const place = { topic, ...witness };
    const [fetched] = await cluster.attempt(`read ${topic}`, async () =>
      fetchFrom(cluster.kafka, await cluster.leaderOf(place), [place], 0),
    );
    if (fetched.isOutOfRange) return 'unknown';
    let isFound = false;
    messagesIn(cluster.kafka, fetched, place.offset, place.offset + 1).messages(() => (isFound = true));
    return isFound ? 'committed' : 'aborted';
  }

  async #attempt<R>(request: () => Promise<R>): Promise<R> {
    try {
      return await this.cluster.attempt(`write to ${this.ticket.topic}`, request);
    } catch (error) {
      if (!GONE.test(refusalOf(error) ?? '')) throw error;
      const message = `Kafka has aborted the transaction ${this.ticket.id}: it was open for longer than its transactionTimeout, or another stream has the same transactionalId. A stream with checkpoints writes those results again when it is next run. Keep checkpoint.every well below the timeout.`;
      throw Object.assign(new ThreadfoldError('KAFKA_TRANSACTION_EXPIRED', message), { refusal: refusalOf(error) });
    }
  }
}
