// Gathers a sink's messages in batches, and sends those in the background, as Java's producer does.
//
// One round of requests is under way at a time, and the messages that come meanwhile make up the next. So a slow stream's
// messages leave at once, and a fast stream's leave in large batches while it goes on encoding.
import type { Encoder } from './encoding.ts';
import { refusalOf } from './failures.ts';
import { type Compression, RecordBatch } from './record-batch.ts';
import type { Transaction } from './transaction.ts';

/** Half of the most that a broker takes by default. */
const BATCH_BYTES = 1 << 19;
/** With so much waiting, the stream is held back. */
const MOST_QUEUED_BYTES = 4 << 20;

export class Sender {
  /** By partition. */
  #queued = new Map<number, RecordBatch[]>();
  #queuedBytes = 0;
  /** It shrinks if the topic takes less. */
  #batchBytes = BATCH_BYTES;
  /** The round that is under way. One that has failed stays here, so that every later call fails too. */
  #round: Promise<void> | undefined;
  #hasFailed = false;

  /** `transactionFor` gives the open transaction, once the partitions have joined it. */
  constructor(
    private readonly transactionFor: (partitions: number[]) => Promise<Transaction>,
    private readonly compression: Compression,
  ) {}

  /** Queues the message that the encoder holds. */
  add(partition: number, { time, body }: Encoder): void {
    if (!this.#queued.has(partition)) this.#queued.set(partition, [new RecordBatch()]);
    const batches = this.#queued.get(partition) as RecordBatch[];
    const last = batches[batches.length - 1];
    if (last.count > 0 && last.bytes + body.length > this.#batchBytes) batches.push(new RecordBatch());
    batches[batches.length - 1].add(time, body, 0, body.length);
    this.#queuedBytes += body.length;
  }

  /** Starts sending what is queued, and resolves when there is room for more. */
  async send(): Promise<void> {
    this.#startRound();
    if (this.#hasFailed || this.#queuedBytes >= MOST_QUEUED_BYTES) await this.#round;
  }

  /** Resolves when the brokers have all messages. */
  async flush(): Promise<void> {
    for (this.#startRound(); this.#round; ) await this.#round;
  }

  /** Drops what is queued, and resolves when the round that is under way is over. */
  async stop(): Promise<void> {
    this.#queued.clear();
    await this.#round?.catch(() => {});
  }

  #startRound(): void {
    if (this.#round || this.#queued.size === 0) return;
    const queued = this.#queued;
    [this.#queued, this.#queuedBytes] = [new Map(), 0];
    this.#round = this.#sendAll(queued).then(() => {
      this.#round = undefined;
      this.#startRound();
    });
    this.#round.catch(() => (this.#hasFailed = true));
  }

  async #sendAll(queued: Map<number, RecordBatch[]>): Promise<void> {
    const transaction = await this.transactionFor([...queued.keys()]);
    await Promise.all(
      Array.from(queued, async ([partition, batches]) => {
        for (const batch of batches) await this.#sendBatch(transaction, partition, batch);
      }),
    );
  }

  /** A batch that is too large for the topic is sent in halves. The broker has kept nothing of it. */
  async #sendBatch(transaction: Transaction, partition: number, batch: RecordBatch): Promise<void> {
    try {
      await transaction.send(partition, batch, this.compression);
    } catch (error) {
      if (refusalOf(error) !== 'MESSAGE_TOO_LARGE' || batch.count === 1) throw error;
      this.#batchBytes = Math.min(this.#batchBytes, batch.bytes / 2);
      for (const half of batch.halves()) await this.#sendBatch(transaction, partition, half);
    }
  }
}
