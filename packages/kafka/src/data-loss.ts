// Checks that a partition's log is still the one that a position refers to. It may not be, in three ways:
//
//   - Retention has removed the position's offset. A fetch then says that it is out of range.
//   - The topic was deleted, and perhaps created again. Its id then differs.
//   - An unclean leader election has truncated the log, and other messages now have the same offsets. After each election,
//     the new leader is therefore asked where the epoch of the last batch that was read ends, as Java's consumer does.
import { ThreadfoldError } from '@threadfold/codec';
import { type Cluster, Special, type Topic } from './cluster.ts';
import { retriable } from './failures.ts';
import { type KafkaSourceOptions, nameOf, type Position } from './types.ts';

export interface LossPolicy extends Pick<KafkaSourceOptions, 'onDataLoss'> {
  /** Whether the topics are given by a regular expression, under which they may come and go. */
  isByPattern: boolean;
}

/** Where to go on after a loss. `isGone` says that the partition does not exist at present. */
export interface Recovery {
  position: Position;
  warning: string;
  isGone?: boolean;
}

export const isSameTopic = ({ topicId }: Position, { id }: Topic) => id === topicId || !id || !topicId;

export class LogChecks {
  /** By partition, the leader epoch under which its position was last checked. */
  readonly #checked = new Map<string, number>();

  constructor(
    private readonly cluster: Cluster,
    private readonly policy: LossPolicy,
  ) {}

  /** Undefined if the position may be fetched. Throws if messages are lost and the policy does not accept that. */
  async beforeFetch(position: Position, topic: Topic | undefined): Promise<Recovery | undefined> {
    if (!topic || !isSameTopic(position, topic)) return this.#deleted(position, topic);
    const [name, leaderEpoch] = [nameOf(position), topic.partitions[position.partition]?.epoch];
    if (position.epoch === undefined || !(leaderEpoch > position.epoch) || this.#checked.get(name) === leaderEpoch)
      return undefined;
    const partitions = [
      { partitionIndex: position.partition, currentLeaderEpoch: leaderEpoch, leaderEpoch: position.epoch },
    ];
    const { topics } = await this.cluster.request('offsetForLeaderEpoch', this.cluster.leaderOf(position, topic), -1, [
      { name: position.topic, partitions },
    ]);
    const offset = Number(topics[0].partitions[0].endOffset);
    if (offset < 0 || offset >= position.offset) return void this.#checked.set(name, leaderEpoch);
    return this.#accepted(
      { ...position, offset, epoch: undefined },
      `${name} was truncated at offset ${offset}, after the stream had read up to ${position.offset}. Other messages may now have those offsets.`,
      'turn off unclean.leader.election.enable',
    );
  }

  async outOfRange(position: Position): Promise<Recovery> {
    const [earliest, latest] = await Promise.all(
      [Special.earliest, Special.latest].map((time) => this.cluster.offsetAt(position, time)),
    );
    return this.#accepted(
      { ...position, offset: earliest, epoch: undefined },
      `${nameOf(position)} no longer has offset ${position.offset}, and now has the offsets from ${earliest} up to ${latest}. Messages were removed before the stream had read them.`,
      "raise the topic's retention",
    );
  }

  async #deleted(position: Position, topic: Topic | undefined): Promise<Recovery> {
    const [name, isBounded] = [nameOf(position), position.end < Infinity];
    // A topic that is given by name is waited for.
    if (!topic && !this.policy.isByPattern) throw retriable(`Unknown topic ${position.topic}.`);
    const isGone = !topic?.partitions[position.partition];
    const problem = deletionOf(position, isGone);
    const restart = isGone
      ? { ...position, end: isBounded ? position.offset : Infinity }
      : {
          ...position,
          topicId: topic.id,
          epoch: undefined,
          offset: await this.cluster.offsetAt(position, Special.earliest),
        };
    this.#checked.delete(name);
    // Only a stream with an end knows that it has missed messages.
    if (this.policy.isByPattern && !isBounded)
      return { position: restart, warning: `${problem} The stream goes on.`, isGone };
    return { ...this.#accepted(restart, problem, 'delete a topic only once it has been read'), isGone };
  }

  #accepted(position: Position, problem: string, prevention: string): Recovery {
    if (this.policy.onDataLoss === 'skip')
      return { position, warning: `${problem} The stream goes on from ${position.offset}.` };
    throw dataLost(problem, `from ${position.offset}`, prevention);
  }
}

export function deletionOf(position: Position, isGone: boolean): string {
  return `${nameOf(position)} has been deleted${isGone ? '' : ' and made again'}, after the stream had read up to offset ${position.offset}.`;
}

export function dataLost(problem: string, how: string, prevention: string): ThreadfoldError {
  const message = `${problem} To go on ${how}, pass { onDataLoss: 'skip' }; to prevent this, ${prevention}.`;
  return new ThreadfoldError('KAFKA_DATA_LOST', message);
}
