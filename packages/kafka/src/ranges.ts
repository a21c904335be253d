// Picks the offsets that the next micro-batch on a cluster reads. As in Spark, each partition's share is in proportion to its lag,
// which keeps the partitions at about the same event time.
import type { Connection } from '@platformatic/kafka';
import type { PartitionRange } from '@threadfold/stream';
import { type Cluster, READ_COMMITTED, Special } from './cluster.ts';
import { isSameTopic } from './data-loss.ts';
import { nameOf, type Position } from './types.ts';

/** A deleted topic is noticed within this time, and so is one that has been created again. */
const METADATA_MS = 1000;

/** The end of what is committed, or else why that is not known. */
type Latest = number | 'gone' | 'replaced';

/** `mayBeGone` says that the topics are given by a regular expression, under which they may come and go. */
export async function nextRanges(
  cluster: Cluster,
  positions: (Position | undefined)[],
  records: number,
  mayBeGone: boolean,
): Promise<(PartitionRange | undefined)[]> {
  const wanted = positions.filter((position) => position !== undefined);
  const latest = await cluster.attempt('list the latest offsets', () => latestOffsets(cluster, wanted, mayBeGone));
  const lagOf = (position: Position) => {
    const offset = latest.get(nameOf(position));
    return typeof offset === 'number' ? Math.max(0, Math.min(offset, position.end) - position.offset) : 0;
  };
  const share = Math.min(1, records / wanted.reduce((total, position) => total + lagOf(position), 0));
  return positions.map((position) => {
    if (!position) return undefined;
    const [name, { offset, end, untilTime = Infinity }, lag] = [nameOf(position), position, lagOf(position)];
    const [found, length] = [latest.get(name) as Latest, Math.ceil(lag * share)];
    const isGone = found === 'gone' && end === Infinity;
    // Only a reader can say that the partition has ended or has lost messages, so it is given a range of one offset to try.
    const needsCheck =
      !isGone && (typeof found !== 'number' || found < offset || offset >= end || Date.now() >= untilTime);
    const size = length || Number(needsCheck);
    return { end: size > 0 ? offset + size : undefined, records: length, lag: [name, lag - length], isGone };
  });
}

/** With one request for each leader. */
async function latestOffsets(
  cluster: Cluster,
  positions: Position[],
  mayBeGone: boolean,
): Promise<Map<string, Latest>> {
  const [latest, byLeader] = [new Map<string, Latest>(), new Map<Connection, Position[]>()];
  for (const position of positions) {
    const topic =
      (await cluster.findTopic(position.topic, METADATA_MS)) ??
      (mayBeGone ? undefined : await cluster.topic(position.topic));
    if (!topic?.partitions[position.partition]) latest.set(nameOf(position), mayBeGone ? 'gone' : 'replaced');
    else if (!isSameTopic(position, topic)) latest.set(nameOf(position), 'replaced');
    else {
      const leader = await cluster.leaderOf(position, topic);
      byLeader.set(leader, [...(byLeader.get(leader) ?? []), position]);
    }
  }
  const ask = async ([leader, own]: [Connection, Position[]]) => {
    const wanted = [...new Set(own.map(({ topic }) => topic))].map((name) => ({
      name,
      partitions: own
        .filter(({ topic }) => topic === name)
        .map(({ partition }) => ({
          partitionIndex: partition,
          currentLeaderEpoch: -1,
          timestamp: BigInt(Special.latest),
        })),
    }));
    const { topics } = await cluster.request('listOffsets', Promise.resolve(leader), -1, READ_COMMITTED, wanted);
    for (const { name: topic, partitions } of topics)
      for (const { partitionIndex: partition, offset } of partitions)
        latest.set(nameOf({ topic, partition }), Number(offset));
  };
  await Promise.all([...byLeader].map(ask));
  return latest;
}
