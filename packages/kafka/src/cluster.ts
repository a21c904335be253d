import { setMaxListeners } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import type { Base, Broker, ClusterTopicMetadata, Connection } from '@platformatic/kafka';
import { ThreadfoldError } from '@threadfold/codec';
import { type Kafka, loadClient } from './client.ts';
import type { Access } from './options.ts';
import type { Position } from './types.ts';

const TIMEOUT_MS = 30_000;
/** A cluster that has never answered is more likely a wrong address than a restart. */
const FIRST_CONTACT_MS = 5000;
const LONGEST_PAUSE_MS = 1000;
/** A rejected batch has a reason for each of its records. */
const MOST_REASONS = 8;
const PASSING = /^(CONCURRENT_TRANSACTIONS|PLT_KFK_NETWORK|PLT_KFK_TIMEOUT)$/;

export const Special = { latest: -1, earliest: -2 } as const;
export const READ_UNCOMMITTED = 0;
export const READ_COMMITTED = 1;

type Partition = Pick<Position, 'topic' | 'partition'>;
type Topic = ClusterTopicMetadata & { brokers: Map<number, Broker> };
type Fault = Error & {
  apiId?: string;
  serverErrorMessage?: string | null;
  code?: string;
  canRetry?: boolean;
  errors?: Fault[];
  cause?: Fault;
};

/** The innermost errors, which say what happened. */
function faultsOf(error: unknown): Fault[] {
  const fault = error as Fault;
  return fault.errors?.length ? fault.errors.flatMap(faultsOf) : [fault];
}

/** The protocol's name for what a broker refused, such as `OFFSET_OUT_OF_RANGE`. */
export const refusalOf = (error: unknown) =>
  (error as { refusal?: string }).refusal ?? faultsOf(error).find(({ apiId }) => apiId)?.apiId;

/**
 * Finds the broker for a request, and makes it again for as long as its failure may pass. The client's own consumer
 * and producer can neither be told their partitions nor finish another process's transaction.
 */
export class Cluster {
  readonly #client: Base;
  readonly #closing = new AbortController();
  readonly #coordinators = new Map<string, Broker>();
  #hasAnswered = false;
  #failures = 0;

  private constructor(
    readonly kafka: Kafka,
    private readonly access: Access,
  ) {
    const { brokers, clientId, tls, sasl } = access;
    const options = {
      clientId,
      bootstrapBrokers: brokers,
      tls,
      sasl,
      retries: 0,
      requestTimeout: TIMEOUT_MS,
      metadataMaxAge: 60_000,
    };
    this.#client = new kafka.Base(options as never);
    // The client moves on to its next broker only in its own retries, which are off. A proxy in front of a dead broker
    // accepts connections, and so would be asked for ever.
    const connect = this.#client[kafka.kGetBootstrapConnection].bind(this.#client);
    this.#client[kafka.kGetBootstrapConnection] = (callback) => connect(callback, this.#failures);
    // Whoever waits for an answer hears of it too.
    this.#client.on('error', () => {});
    // A request for each partition may be waiting to be made again.
    setMaxListeners(0, this.#closing.signal);
  }

  static async open(access: Access): Promise<Cluster> {
    return new Cluster(await loadClient(), access);
  }

  /** `what` completes "Kafka could not". */
  async attempt<R>(what: string, request: () => Promise<R>): Promise<R> {
    for (let [since, pause] = [Number.NaN, 10]; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
      const failures = this.#failures;
      try {
        const result = await request();
        this.#hasAnswered = true;
        return result;
      } catch (error) {
        if (error instanceof ThreadfoldError) throw error;
        const faults = faultsOf(error);
        const isPassing =
          faults.every(({ canRetry, apiId, code }) => canRetry || PASSING.test(apiId ?? code ?? '')) &&
          !isAboutTrust(faults);
        since ||= performance.now();
        const patience = Math.min(this.access.retryFor, this.#hasAnswered ? Infinity : FIRST_CONTACT_MS);
        if (!isPassing || performance.now() - since > patience) throw this.#failure(what, faults, isPassing);
        // Requests that fail together count once, or they could skip the broker that works.
        this.#failures = Math.max(this.#failures, failures + 1);
        this.#client.clearMetadata();
        this.#coordinators.clear();
        await setTimeout(pause, undefined, { signal: this.#closing.signal });
      }
    }
  }

  /** The client's errors are not kept as causes, since they refer to its options, secrets and all. */
  #failure(what: string, faults: Fault[], isPassing: boolean): Error {
    // The client reports the broker's reason for rejecting a record under the id UNKNOWN_SERVER_ERROR.
    const isReason = ({ apiId, serverErrorMessage }: Fault) => apiId === 'UNKNOWN_SERVER_ERROR' && serverErrorMessage;
    const refusal = (faults.find((fault) => fault.apiId && !isReason(fault)) ?? faults.find(({ apiId }) => apiId))
      ?.apiId;
    const reasons = faults
      .slice(-MOST_REASONS)
      .map((fault) =>
        (isReason(fault)
          ? [fault.serverErrorMessage]
          : [fault.apiId, fault.message, fault.serverErrorMessage, fault.cause?.message]
        )
          .filter(Boolean)
          .join(': '),
      );
    const fix = isPassing ? 'Check the brokers, tls and sasl; to wait longer for a restart, raise retryFor.' : '';
    const message = `Kafka at ${this.access.brokers.join(', ')} could not ${what}: ${[...new Set(reasons)].join('; ')} ${fix}`;
    return Object.assign(new ThreadfoldError(isPassing ? 'KAFKA_UNAVAILABLE' : 'KAFKA_REFUSED', message.trim()), {
      refusal,
    });
  }

  async topic(name: string, isFresh = false): Promise<Topic> {
    try {
      const { topics, brokers } = await this.#client.metadata({ topics: [name], forceUpdate: isFresh });
      return { ...(topics.get(name) as ClusterTopicMetadata), brokers };
    } catch (error) {
      if (!/^Unknown topic/.test((error as Error).message)) throw error;
      // A broker that has just started may not know it yet.
      if (this.#hasAnswered && !isFresh) throw Object.assign(new Error((error as Error).message), { canRetry: true });
      throw new ThreadfoldError(
        'KAFKA_TOPIC_NOT_FOUND',
        `Kafka at ${this.access.brokers.join(', ')} has no topic ${name}. Create it first.`,
      );
    }
  }

  async topicNames(): Promise<string[]> {
    const { topics } = await this.kafka.metadataV9.api.async(await this.#anyBroker(), null, false, false, false);
    return topics.flatMap(({ name, isInternal }) => (isInternal ? [] : [name as string]));
  }

  async leaderOf({ topic, partition }: Partition, known?: Topic): Promise<Connection> {
    const { partitions, brokers } = known ?? (await this.topic(topic));
    return this.#client.connections.get(brokers.get(partitions[partition]?.leader) as Broker);
  }

  async coordinatorOf(type: 'GROUP' | 'TRANSACTION', id: string): Promise<Connection> {
    const ask = async () =>
      this.kafka.findCoordinatorV4.api.async(await this.#anyBroker(), this.kafka.FindCoordinatorKeyTypes[type], [id]);
    const broker = this.#coordinators.get(id) ?? (await ask()).coordinators[0];
    this.#coordinators.set(id, broker);
    return this.#client.connections.get(broker);
  }

  /** Of the first message at or after the time, or else the end of what is committed. */
  async offsetAt(place: Partition, time: number, isolation = READ_COMMITTED): Promise<number> {
    const wanted = [
      {
        name: place.topic,
        partitions: [{ partitionIndex: place.partition, currentLeaderEpoch: -1, timestamp: BigInt(time) }],
      },
    ];
    const { topics } = await this.attempt(`list the offsets of ${place.topic}`, async () =>
      this.kafka.listOffsetsV7.api.async(await this.leaderOf(place), -1, isolation, wanted),
    );
    const offset = Number(topics[0].partitions[0].offset);
    return offset >= 0 ? offset : this.offsetAt(place, Special.latest);
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#client.close();
  }

  #anyBroker(): Promise<Connection> {
    return new Promise((resolve, reject) =>
      this.#client[this.kafka.kGetBootstrapConnection]((error, connection) =>
        error ? reject(error) : resolve(connection as Connection),
      ),
    );
  }
}

/** The client reports a refused password or certificate as a broken connection. */
function isAboutTrust(faults: Fault[]): boolean {
  return faults.some(({ cause }) => /AUTHENTICATION|CERT|SELF_SIGNED|VERIFY/.test(String(cause?.code)));
}
