// Writes a sink's results in one transaction at a time. On threads, the sink has one writer. On a cluster, each attempt at a task
// has its own, and the driver commits those of the attempts that count (executor-transactions.ts).
import type { SinkWriter } from '@threadfold/stream';
import { Cluster } from './cluster.ts';
import { Encoder, type Encoding } from './encoding.ts';
import { transactionalIdOf, type WriteTarget } from './executor-transactions.ts';
import type { Access } from './options.ts';
import type { Compression } from './record-batch.ts';
import { Sender } from './sender.ts';
import { Transaction, type TransactionHandle } from './transaction.ts';

export interface WriterSettings extends Encoding {
  compression: Compression;
}

export class TransactionWriter {
  /** The open transaction. If there is none, the next write begins one. */
  transaction: Transaction | undefined;
  readonly #sender: Sender;
  #unkeyed = 0;

  constructor(
    private readonly cluster: Cluster,
    private readonly settings: WriterSettings,
    private readonly encoder: Encoder,
    private readonly begin: () => Promise<Transaction>,
  ) {
    this.#sender = new Sender((partitions) => this.#transactionFor(partitions), settings.compression);
  }

  async write(results: unknown[]): Promise<void> {
    const [cluster, encoder, sender, { topic }] = [this.cluster, this.encoder, this.#sender, this.settings];
    const { partitions } = await cluster.attempt(`find the topic ${topic}`, () => cluster.topic(topic));
    const [unkeyed, now] = [this.#unkeyed++, Date.now()];
    for (const result of results) {
      encoder.encode(result, now);
      sender.add((encoder.keyHash ?? unkeyed) % partitions.length, encoder);
    }
    await sender.send();
  }

  /** Sends all that is queued, and hands over the transaction. Undefined if nothing has been written. */
  async prepare(): Promise<TransactionHandle | undefined> {
    await this.#sender.flush();
    const { transaction } = this;
    if (!transaction || transaction.isEmpty) return undefined;
    // One that has expired must fail the stream before a checkpoint counts on it.
    await transaction.include();
    this.transaction = undefined;
    return transaction.ticket;
  }

  /** It waits for the requests in flight first, since a message after the abort could leave its partition in a transaction for ever. */
  async abort(): Promise<void> {
    await this.#sender.stop();
    if (this.transaction?.isEmpty === false) await this.transaction.abort();
  }

  async #transactionFor(partitions: number[]): Promise<Transaction> {
    if (this.transaction && (await this.transaction.include(partitions))) return this.transaction;
    this.transaction = await this.begin();
    return this.#transactionFor(partitions);
  }
}

type ExecutorSettings = WriterSettings & { access: Access };

/** A process keeps its connections and its registered schemas from batch to batch. */
const opened = new WeakMap<ExecutorSettings, [Cluster, Encoder]>();

export async function kafkaWriter(
  settings: ExecutorSettings,
  target: WriteTarget,
  { subtask, attempt }: { subtask: number; attempt: number },
): Promise<SinkWriter<unknown>> {
  if (!opened.has(settings)) {
    const cluster = await Cluster.open(settings.access);
    opened.set(settings, [cluster, await Encoder.open(settings, cluster.signal)]);
  }
  const [cluster, encoder] = opened.get(settings) as [Cluster, Encoder];
  const id = transactionalIdOf(target, subtask, attempt);
  const writer = new TransactionWriter(cluster, settings, encoder, () =>
    Transaction.begin(cluster, id, settings.topic, target.timeout),
  );
  return { write: (results) => writer.write(results), prepare: () => writer.prepare() };
}
