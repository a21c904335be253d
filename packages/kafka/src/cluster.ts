// A Kafka cluster: its connections, its cached metadata, and retries.
//
// Only the client's connections and request encodings are used. Its own consumer cannot be told which partitions to read, its
// producer cannot finish another process's transaction, and its metadata call fails if any one partition has no leader.
import { setMaxListeners } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import type { Broker, Connection, ConnectionPool, metadataV12 } from '@platformatic/kafka';
import { ThreadfoldError } from '@threadfold/codec';
import { type Apis, negotiate } from './api-versions.ts';
import { type Kafka, loadClient } from './client.ts';
import { isRetriable, kafkaFailure, retriable } from './failures.ts';
import type { Access } from './options.ts';
import { nameOf, type TopicPartition } from './types.ts';

const TIMEOUT_MS = 30_000;
/** A cluster that has never answered is more likely a wrong address than a restart. */
const FIRST_CONTACT_MS = 5000;
const LONGEST_PAUSE_MS = 1000;
const METADATA_MAX_AGE_MS = 60_000;
const UNKNOWN_TOPIC = 3;
const COORDINATOR_TYPES = { group: 0, transaction: 1 };

/** Times that stand for a partition's ends in `offsetAt`. */
export const Special = { latest: -1, earliest: -2 } as const;
export const READ_UNCOMMITTED = 0;
export const READ_COMMITTED = 1;

export interface Topic {
  /** A topic that is deleted and created again gets another. It is empty if the brokers are too old to have ids. */
  id: string;
  /** `epoch` rises with each election of a leader. */
  partitions: { leader: Broker | undefined; epoch: number }[];
}

type Call<Name extends keyof Apis> = Apis[Name]['api']['async'];
type ArgumentsOf<Name extends keyof Apis> = Parameters<Call<Name>> extends [Connection, ...infer Rest] ? Rest : never;

export class Cluster {
  readonly #connections: ConnectionPool;
  readonly #closing = new AbortController();
  /** Is aborted when the cluster is closed. */
  readonly signal: AbortSignal = this.#closing.signal;
  readonly #topics = new Map<string, { topic: Promise<Topic | undefined>; askedAt: number }>();
  readonly #coordinators = new Map<string, Broker>();
  /** Those in the latest metadata, by node id. */
  #brokers = new Map<number, Broker>();
  #hasAnswered = false;
  #failures = 0;

  private constructor(
    readonly kafka: Kafka,
    private readonly access: Access,
  ) {
    const { clientId, tls, sasl } = access;
    this.#connections = new kafka.ConnectionPool(clientId, { tls, sasl, requestTimeout: TIMEOUT_MS } as never);
    // A request for each partition may be waiting for its retry.
    setMaxListeners(0, this.signal);
  }

  static async open(access: Access): Promise<Cluster> {
    return new Cluster(await loadClient(), access);
  }

  /** Retries the work, with fresh metadata, for as long as its error is retriable. `what` completes "Kafka could not". */
  async attempt<R>(what: string, work: () => Promise<R>): Promise<R> {
    for (let [since, pause] = [Number.NaN, 10]; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
      const failures = this.#failures;
      try {
        return await work();
      } catch (error) {
        if (error instanceof ThreadfoldError) throw error;
        since ||= performance.now();
        const patience = Math.min(this.access.retryFor, this.#hasAnswered ? Infinity : FIRST_CONTACT_MS);
        if (!isRetriable(error) || performance.now() - since > patience)
          throw kafkaFailure(this.access.brokers, what, error);
        // Requests that fail together count once, or the rotation could skip the one broker that works.
        this.#failures = Math.max(this.#failures, failures + 1);
        this.#topics.clear();
        this.#coordinators.clear();
        await setTimeout(pause, undefined, { signal: this.signal });
      }
    }
  }

  async request<Name extends keyof Apis>(
    name: Name,
    broker: Promise<Connection>,
    ...args: ArgumentsOf<Name>
  ): Promise<Awaited<ReturnType<Call<Name>>>> {
    const connection = await broker;
    const { api } = await negotiate(this.kafka, connection, name);
    return Reflect.apply(api.async, api, [connection, ...args]);
  }

  /** Undefined if there is no such topic. */
  findTopic(name: string, maxAgeMs = METADATA_MAX_AGE_MS): Promise<Topic | undefined> {
    const [cached, now] = [this.#topics.get(name), performance.now()];
    if (cached && now - cached.askedAt < maxAgeMs) return cached.topic;
    const topic = this.#metadata([name]).then(([found]) => this.#topicOf(found));
    this.#topics.set(name, { topic, askedAt: now });
    return topic;
  }

  /** For a topic that was there earlier. If it is missing now, that is retriable, since it may be created again. */
  async topic(name: string): Promise<Topic> {
    return (await this.findTopic(name)) ?? Promise.reject(retriable(`Unknown topic ${name}.`));
  }

  notFound(topic: string): Error {
    const message = `Kafka at ${this.access.brokers.join(', ')} has no topic ${topic}. Create it first.`;
    return new ThreadfoldError('KAFKA_TOPIC_NOT_FOUND', message);
  }

  async topicNames(): Promise<string[]> {
    return (await this.#metadata(null)).flatMap(({ name, isInternal }) => (isInternal ? [] : [name as string]));
  }

  async leaderOf(place: TopicPartition, known?: Topic): Promise<Connection> {
    const leader = (known ?? (await this.topic(place.topic))).partitions[place.partition]?.leader;
    if (!leader) throw retriable(`${nameOf(place)} has no leader.`);
    return this.#connections.get(leader);
  }

  async coordinatorOf(type: keyof typeof COORDINATOR_TYPES, id: string): Promise<Connection> {
    const broker =
      this.#coordinators.get(id) ??
      (await this.request('findCoordinator', this.#anyBroker(), COORDINATOR_TYPES[type], [id])).coordinators[0];
    this.#coordinators.set(id, broker);
    return this.#connections.get(broker);
  }

  /** The offset of the first message at or after the time, or else the end of what is committed. */
  async offsetAt(place: TopicPartition, time: number, isolation = READ_COMMITTED): Promise<number> {
    const partitions = [{ partitionIndex: place.partition, currentLeaderEpoch: -1, timestamp: BigInt(time) }];
    const { topics } = await this.attempt(`list the offsets of ${place.topic}`, () =>
      this.request('listOffsets', this.leaderOf(place), -1, isolation, [{ name: place.topic, partitions }]),
    );
    const offset = Number(topics[0].partitions[0].offset);
    return offset >= 0 ? offset : this.offsetAt(place, Special.latest);
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#connections.close();
  }

  /** Null asks for all topics. Each has its own error code, so one topic's trouble does not affect the others. */
  async #metadata(names: string[] | null): Promise<metadataV12.MetadataResponseTopic[]> {
    const { brokers, topics }: metadataV12.MetadataResponse = await this.request(
      'metadata',
      this.#anyBroker(),
      names,
      false,
      false,
    ).catch((error) => (error.response?.topics ? error.response : Promise.reject(error)));
    // A broker that has just started knows no other broker and no topic, which must not be taken for a deletion.
    if (brokers.length === 0) throw retriable('The broker has no metadata yet.');
    this.#brokers = new Map(brokers.map((broker) => [broker.nodeId, broker]));
    this.#hasAnswered = true;
    return topics;
  }

  #topicOf({ errorCode, topicId, partitions }: metadataV12.MetadataResponseTopic): Topic | undefined {
    if (errorCode === UNKNOWN_TOPIC) return undefined;
    if (errorCode !== 0) throw new this.kafka.ProtocolError(errorCode);
    return {
      id: /[1-9a-f]/.test(topicId ?? '') ? topicId : '',
      partitions: partitions
        .toSorted((a, b) => a.partitionIndex - b.partitionIndex)
        .map(({ leaderId, leaderEpoch }) => ({ leader: this.#brokers.get(leaderId), epoch: leaderEpoch })),
    };
  }

  /** Each failure moves on to the next broker, because a proxy in front of a dead one still accepts connections. */
  #anyBroker(): Promise<Connection> {
    const all = [...this.access.brokers.map((address) => this.kafka.parseBroker(address)), ...this.#brokers.values()];
    const first = this.#failures % all.length;
    return this.#connections.getFirstAvailable([...all.slice(first), ...all.slice(0, first)]);
  }
}
