import { setTimeout } from 'node:timers/promises';
import { ThreadfoldError } from '@threadfold/codec';
import type { Coordinator, PartitionRange } from '@threadfold/stream';
import { type Cluster, READ_UNCOMMITTED, Special } from './cluster.ts';
import { deletionOf } from './data-loss.ts';
import { nextRanges } from './ranges.ts';
import { type KafkaSourceOptions, nameOf, type Position } from './types.ts';

interface Wanted extends Pick<KafkaSourceOptions, 'from' | 'until'> {
  topics: string[] | RegExp;
  groupId: string;
  every: number;
}

/** A stream that has ended waits this long for its last offsets to reach the group. */
const LAST_COMMIT_MS = 3000;

type Place = Omit<Position, 'offset' | 'end'>;

/** Finds a source's partitions and where each starts, and tells the consumer group how far they have been read. */
export class Subscription implements Coordinator {
  readonly every: number;
  #isReading = false;
  #committed = '';
  /** The latest positions that have not been sent yet. */
  #uncommitted: Position[] | undefined;
  #committing = Promise.resolve();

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
    const places = (await this.#places(known)).filter((place) => !names.has(nameOf(place)));
    if (known.length > 0) {
      // All that is in a new partition came after the stream's start.
      return until === undefined ? Promise.all(places.map((place) => this.#positionOf(place, 'earliest'))) : [];
    }
    for (const point of [from, until]) checkNames(point, places);
    return Promise.all(places.map((place) => this.#positionOf(place, from)));
  }

  async nextRanges(positions: (Position | undefined)[], records: number): Promise<(PartitionRange | undefined)[]> {
    const ranges = await nextRanges(this.cluster, positions, records, !Array.isArray(this.wanted.topics));
    for (const [n, range] of ranges.entries())
      if (range?.isGone) this.warn(`${deletionOf(positions[n] as Position, true)} The stream goes on.`);
    return ranges;
  }

  async #places(known: Position[]): Promise<Place[]> {
    const [{ cluster, wanted }, isRunning] = [this, known.length > 0];
    const places = await cluster.attempt('list the partitions', async () => {
      const { topics } = wanted;
      const names = Array.isArray(topics) ? topics : (await cluster.topicNames()).filter((name) => topics.test(name));
      const found = await Promise.all(
        names.toSorted().map(async (name) => {
          const topic = await cluster.findTopic(name, 0);
          // The readers deal with a topic that has been deleted under them.
          const mayBeMissing = !Array.isArray(topics) || (this.#isReading && known.some((each) => each.topic === name));
          if (!topic && !mayBeMissing) throw cluster.notFound(name);
          return topic?.partitions.map((_, partition) => ({ topic: name, topicId: topic.id, partition })) ?? [];
        }),
      );
      return found.flat();
    });
    this.#isReading = true;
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
    if (typeof from === 'object' && nameOf(place) in from) await this.#checkOffset(place, offset);
    const [fromTime, untilTime] = [from, until].map((point) =>
      point instanceof Date && point.getTime() > Date.now() ? point.getTime() : undefined,
    );
    const end = until === undefined || untilTime ? Infinity : await at(until, Special.latest);
    return { ...place, offset, end, ...(fromTime && { fromTime }), ...(untilTime && { untilTime }) };
  }

  async #checkOffset(place: Place, offset: number): Promise<void> {
    const end = await this.cluster.offsetAt(place, Special.latest, READ_UNCOMMITTED);
    if (offset <= end) return;
    throw new ThreadfoldError(
      'INVALID_ARGUMENT',
      `The option from gives ${nameOf(place)} the offset ${offset}, but that partition ends at ${end}. Give at most that, or 'latest'.`,
    );
  }

  #committedOffset({ topic, partition }: Place): Promise<number> {
    const [{ cluster }, { groupId }] = [this, this.wanted];
    return cluster.attempt(`read the offsets of the group ${groupId}`, async () => {
      const wanted = [{ groupId, memberEpoch: -1, topics: [{ name: topic, partitionIndexes: [partition] }] }];
      const response = await cluster.request('offsetFetch', cluster.coordinatorOf('group', groupId), wanted, true);
      // Older versions of the request are about a single group.
      const { topics } = response.groups[0] ?? response;
      return Number(topics[0].partitions[0].committedOffset);
    });
  }

  /** Only other tools read these offsets, so the stream neither waits for the group nor stops if that refuses. */
  async commit(positions: Position[]): Promise<void> {
    const isQueued = this.#uncommitted !== undefined;
    this.#uncommitted = positions;
    if (isQueued) return;
    this.#committing = this.#committing.then(() => {
      const latest = this.#uncommitted as Position[];
      this.#uncommitted = undefined;
      return this.#send(latest);
    });
  }

  async #send(positions: Position[]): Promise<void> {
    const [{ cluster }, { groupId }] = [this, this.wanted];
    const offsets = positions.map(({ offset }) => offset).join();
    if (offsets === this.#committed) return;
    try {
      await cluster.attempt(`commit offsets to the group ${groupId}`, async () => {
        const topics = await this.#offsetsByTopic(positions);
        await cluster.request('offsetCommit', cluster.coordinatorOf('group', groupId), groupId, -1, '', null, topics);
      });
      this.#committed = offsets;
    } catch (error) {
      if (error instanceof ThreadfoldError)
        this.warn(
          `${error.message}\nThe stream goes on, but lag tools will be behind. Give it a groupId that no consumer is in.`,
        );
    }
  }

  /** Partitions that have been deleted are left out, since the group would refuse them. */
  #offsetsByTopic(positions: Position[]) {
    return Promise.all(
      [...new Set(positions.map(({ topic }) => topic))].map(async (name) => {
        const present = await this.cluster.findTopic(name);
        const partitions = positions
          .filter(({ topic, partition }) => topic === name && present?.partitions[partition])
          .map(({ partition, offset, epoch = -1 }) => ({
            partitionIndex: partition,
            committedOffset: BigInt(offset),
            committedLeaderEpoch: epoch,
            committedMetadata: null,
          }));
        return { name, partitions };
      }),
    ).then((topics) => topics.filter(({ partitions }) => partitions.length > 0));
  }

  async close(): Promise<void> {
    await Promise.race([this.#committing, setTimeout(LAST_COMMIT_MS, 0, { ref: false })]);
    await this.cluster.close();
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
