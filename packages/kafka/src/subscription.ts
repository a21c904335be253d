import { ThreadfoldError } from '@threadfold/codec';
import type { Coordinator } from '@threadfold/stream';
import { type Cluster, Special } from './cluster.ts';
import { type KafkaSourceOptions, nameOf, type Position } from './types.ts';

interface Wanted extends Pick<KafkaSourceOptions, 'from' | 'until'> {
  topics: string[] | RegExp;
  groupId: string;
  every: number;
}

type Place = Omit<Position, 'offset' | 'end'>;

/** Finds a source's partitions and where each starts, and tells the consumer group how far they have been read. */
export class Subscription implements Coordinator {
  readonly every: number;
  #committed = '';

  constructor(
    private readonly cluster: Cluster,
    private readonly wanted: Wanted,
    private readonly warn: (message: string) => void,
  ) {
    this.every = wanted.until === undefined ? wanted.every : Infinity;
  }

  async discover(known: Position[]): Promise<Position[]> {
    const { topics, from, until } = this.wanted;
    const stranger = known.find(({ topic }) => (Array.isArray(topics) ? !topics.includes(topic) : !topics.test(topic)));
    if (stranger) {
      const message = `The checkpoint is of a stream that reads the topic ${stranger.topic}, and this one does not. Topics may be added, but not removed.`;
      throw new ThreadfoldError('CHECKPOINT_MISMATCH', message);
    }
    const names = new Set(known.map(nameOf));
    const places = (await this.#places(known.length > 0)).filter((place) => !names.has(nameOf(place)));
    if (known.length > 0) {
      // All that is in a new partition came after the stream's start.
      return until === undefined ? Promise.all(places.map((place) => this.#positionOf(place, 'earliest'))) : [];
    }
    for (const point of [from, until]) checkNames(point, places);
    return Promise.all(places.map((place) => this.#positionOf(place, from)));
  }

  async #places(isRunning: boolean): Promise<Place[]> {
    const { cluster, wanted } = this;
    const places = await cluster.attempt('list the partitions', async () => {
      const { topics } = wanted;
      const names = Array.isArray(topics) ? topics : (await cluster.topicNames()).filter((name) => topics.test(name));
      const found = await Promise.all(
        names.toSorted().map(async (topic) => ({ topic, ...(await cluster.topic(topic, true)) })),
      );
      return found.flatMap(({ topic, id, partitionsCount }) =>
        Array.from({ length: partitionsCount }, (_, partition) => ({ topic, topicId: id, partition })),
      );
    });
    if (places.length > 0 || isRunning) return places;
    throw new ThreadfoldError('KAFKA_TOPIC_NOT_FOUND', `No topic matches ${wanted.topics}. Create one first.`);
  }

  async #positionOf(place: Place, from: Wanted['from']): Promise<Position> {
    const at = (point: Wanted['from'], otherwise: number) => {
      const given = typeof point === 'object' && !(point instanceof Date) ? point[nameOf(place)] : undefined;
      return (
        given ??
        this.cluster.offsetAt(
          place,
          point instanceof Date ? point.getTime() : point === 'latest' ? Special.latest : otherwise,
        )
      );
    };
    const { until } = this.wanted;
    const committed = from === 'committed' ? await this.#committedOffset(place) : -1;
    const offset = committed >= 0 ? committed : await at(from, Special.earliest);
    return { ...place, offset, end: until === undefined ? Infinity : await at(until, Special.latest) };
  }

  #committedOffset({ topic, partition }: Place): Promise<number> {
    const [{ cluster }, { groupId }] = [this, this.wanted];
    return cluster.attempt(`read the offsets of the group ${groupId}`, async () => {
      const wanted = [{ groupId, memberEpoch: -1, topics: [{ name: topic, partitionIndexes: [partition] }] }];
      const { groups } = await cluster.kafka.offsetFetchV8.api.async(
        await cluster.coordinatorOf('GROUP', groupId),
        wanted,
        true,
      );
      return Number(groups[0].topics[0].partitions[0].committedOffset);
    });
  }

  /** Only other tools read these offsets, so a refusal stops nothing. */
  async commit(positions: Position[]): Promise<void> {
    const [{ cluster }, { groupId }] = [this, this.wanted];
    const offsets = positions.map(({ offset }) => offset).join();
    if (offsets === this.#committed) return;
    const topics = [...new Set(positions.map(({ topic }) => topic))].map((name) => ({
      name,
      partitions: positions
        .filter(({ topic }) => topic === name)
        .map(({ partition, offset }) => ({
          partitionIndex: partition,
          committedOffset: BigInt(offset),
          committedLeaderEpoch: -1,
          committedMetadata: null,
        })),
    }));
    try {
      await cluster.attempt(`commit offsets to the group ${groupId}`, async () =>
        cluster.kafka.offsetCommitV8.api.async(
          await cluster.coordinatorOf('GROUP', groupId),
          groupId,
          -1,
          '',
          null,
          topics,
        ),
      );
      this.#committed = offsets;
    } catch (error) {
      if (error instanceof ThreadfoldError)
        this.warn(
          `${error.message}\nThe stream goes on, but lag tools will be behind. Give it a groupId that no consumer is in.`,
        );
    }
  }

  close(): Promise<void> {
    return this.cluster.close();
  }
}

function checkNames(point: Wanted['from'], places: Place[]): void {
  const names = places.map(nameOf);
  const unknown = typeof point === 'object' ? Object.keys(point).find((name) => !names.includes(name)) : undefined;
  if (unknown !== undefined)
    throw new ThreadfoldError(
      'INVALID_ARGUMENT',
      `kafkaSource was given an offset for ${unknown}, but its partitions are ${names.join(', ')}.`,
    );
}
