// Reads one worker's partitions. Each leader has at most one fetch under way, and `poll` gives the first that is answered.
import { setTimeout } from 'node:timers/promises';
import type { Connection } from '@platformatic/kafka';
import type { Arrival, PartitionReader, ReaderOptions } from '@threadfold/stream';
import { Cluster, type Topic } from './cluster.ts';
import { LogChecks, type LossPolicy, type Recovery } from './data-loss.ts';
import { Decoder, type Decoding } from './decoding.ts';
import { type Fetched, type FetchTarget, fetchFrom } from './fetch.ts';
import { withTimesResolved } from './future-times.ts';
import type { Access } from './options.ts';
import { messagesIn } from './records.ts';
import { nameOf, type Position } from './types.ts';

/** A broker holds a request this long if it has nothing. A partition that is resumed waits at most as long. */
const WAIT_MS = 100;
/** A silent partition says so at most this often. */
const SILENCE_MS = 20;
/** A partition that has been deleted is looked for this often. */
const GONE_MS = 1000;

export interface ReaderSettings extends Decoding, LossPolicy {
  access: Access;
}

/** `index` is the partition's number in the stream. `position` is where it was when it was asked for. */
interface Asked {
  index: number;
  position: Position;
}

/** `waitedMs` is how long the broker held the request, and `askedAt` the clock's reading from before it. */
type Answer = Asked & ({ recovery: Recovery } | { fetched: Fetched | undefined; waitedMs: number; askedAt: number });

export async function kafkaReader(settings: ReaderSettings, options: ReaderOptions): Promise<PartitionReader> {
  const cluster = await Cluster.open(settings.access);
  return new KafkaReader(cluster, new LogChecks(cluster, settings), new Decoder(settings, options, cluster.signal));
}

class KafkaReader implements PartitionReader {
  readonly #requests = new Map<Connection, Promise<{ leader: Connection; answers: Promise<Answer[]> }>>();
  /** By partition: when it last reported, and whether it had been read to its end then. */
  readonly #reported = new Map<number, { at: number; wasAtEnd: boolean }>();
  /** For each partition that has been deleted, when it was last looked for. */
  readonly #gone = new Map<number, number>();
  #rounds = 0;

  constructor(
    private readonly cluster: Cluster,
    private readonly checks: LogChecks,
    private readonly decoder: Decoder,
  ) {}

  async poll(given: Map<number, unknown>): Promise<Iterable<Arrival>> {
    const positions = given as Map<number, Position>;
    const done = [...positions].filter(([, { offset, end }]) => offset >= end);
    if (done.length > 0)
      return done.map(([partition, position]) => ({ partition, position, ended: true, lag: [nameOf(position), 0] }));
    await this.decoder.loadSchemas();
    const all = Array.from(positions, ([index, position]) => ({ index, position }));
    const answers = await this.cluster.attempt('be read', () => this.#nextAnswers(all));
    // A partition may have moved on meanwhile, if its leader changed.
    const isCurrent = ({ index, position }: Asked) =>
      positions.get(index)?.offset === position.offset && positions.get(index)?.topicId === position.topicId;
    return this.#arrivals(answers.filter(isCurrent));
  }

  async #nextAnswers(all: Asked[]): Promise<Answer[]> {
    const [byLeader, recoveries] = [new Map<Connection, (Asked & FetchTarget)[]>(), [] as Answer[]];
    // A full response leaves out the last partitions, so their order rotates.
    const first = this.#rounds++ % all.length;
    for (const asked of [...all.slice(first), ...all.slice(0, first)]) {
      const [{ index, position }, goneAt] = [asked, this.#gone.get(asked.index)];
      if (goneAt !== undefined && performance.now() - goneAt < GONE_MS) continue;
      const topic = await this.cluster.findTopic(position.topic, goneAt === undefined ? undefined : GONE_MS);
      const recovery = await this.checks.beforeFetch(position, topic);
      if (recovery) {
        recoveries.push({ ...asked, recovery });
        continue;
      }
      this.#gone.delete(index);
      const leader = await this.cluster.leaderOf(position, topic);
      const { topic: name, partition, offset } = position;
      if (!byLeader.has(leader)) byLeader.set(leader, []);
      const leaderEpoch = (topic as Topic).partitions[partition].epoch;
      byLeader.get(leader)?.push({ index, position, topic: name, partition, offset, leaderEpoch });
    }
    if (recoveries.length > 0) return recoveries;
    for (const [leader, targets] of byLeader) {
      if (this.#requests.has(leader)) continue;
      const answers = this.#fetch(leader, targets);
      const settled = () => ({ leader, answers });
      this.#requests.set(leader, answers.then(settled, settled));
    }
    if (this.#requests.size === 0) return setTimeout(WAIT_MS, [], { signal: this.cluster.signal });
    const { leader, answers } = await Promise.race(this.#requests.values());
    this.#requests.delete(leader);
    return answers;
  }

  async #fetch(leader: Connection, targets: (Asked & FetchTarget)[]): Promise<Answer[]> {
    const [since, askedAt, among] = [performance.now(), Date.now(), Math.max(targets.length, this.#reported.size)];
    const results = await fetchFrom(this.cluster.kafka, leader, targets, WAIT_MS, among);
    const waitedMs = Math.min(performance.now() - since, WAIT_MS);
    const byName = new Map(results.map((fetched) => [nameOf(fetched), fetched]));
    return Promise.all(
      targets.map(async ({ index, position }) => {
        const fetched = byName.get(nameOf(position));
        if (!fetched?.isOutOfRange) return { index, position, fetched, waitedMs, askedAt };
        // The cached metadata may still be that of a topic which has been replaced.
        const recovery = await this.checks.beforeFetch(position, await this.cluster.findTopic(position.topic, 0));
        return { index, position, recovery: recovery ?? (await this.checks.outOfRange(position)) };
      }),
    );
  }

  *#arrivals(answers: Answer[]): Iterable<Arrival> {
    for (const answer of answers) {
      if ('recovery' in answer) yield this.#recovered(answer.index, answer.recovery);
      else if (answer.fetched) {
        const { index: partition, fetched, waitedMs, askedAt } = answer;
        const position = withTimesResolved(this.cluster.kafka, answer.position, fetched, askedAt);
        // Reading reports no new position if it finds no message.
        if (position !== answer.position) yield { partition, position, ended: position.offset >= position.end };
        if (position.offset < position.end) yield* this.#read(partition, position, fetched, waitedMs);
      }
    }
  }

  /** A partition that is gone is idle, and not ended, since its topic may be created again. */
  #recovered(partition: number, { position, warning, isGone }: Recovery): Arrival {
    const events: Arrival['events'] = [{ kind: 'warning', topic: warning, message: warning }];
    if (isGone) this.#gone.set(partition, performance.now());
    else this.#gone.delete(partition);
    if (!isGone || position.offset >= position.end) return { partition, position, events };
    return { partition, position, events, isIdle: true, silence: GONE_MS, lag: [nameOf(position), 0] };
  }

  *#read(partition: number, from: Position, fetched: Fetched, waitedMs: number): Iterable<Arrival> {
    const { messages, next, epoch = from.epoch } = messagesIn(this.cluster.kafka, fetched, from.offset, from.end);
    if (this.decoder.lacksSchemas(messages)) return;
    const at = (offset: number, lastEpoch: number | undefined) => {
      const lag: Arrival['lag'] = [nameOf(from), Math.max(0, Math.min(from.end, fetched.stableOffset) - offset)];
      return { partition, position: { ...from, offset, epoch: lastEpoch }, ended: offset >= from.end, lag };
    };
    const [now, reported, isAtEnd] = [performance.now(), this.#reported.get(partition), next >= fetched.stableOffset];
    const isEmpty = next === from.offset && reported !== undefined;
    if (isEmpty && (now - reported.at < SILENCE_MS || !isAtEnd)) return;
    this.#reported.set(partition, { at: now, wasAtEnd: isAtEnd });
    // The wait for messages counts too, or a busy partition of which a filter keeps nothing would never be idle.
    const silence = isEmpty ? Math.min(now - reported.at, 2 * WAIT_MS) : reported?.wasAtEnd && isAtEnd ? waitedMs : 0;
    if (silence > 0) yield { ...at(from.offset, from.epoch), silence };
    if (isEmpty) return;
    const { failure, ...decoded } = this.decoder.decode(messages, from);
    // The epoch of the message before a bad one is not known here, and no epoch is safer than a wrong one.
    yield { ...(failure ? at(failure.offset, undefined) : at(next, epoch)), ...decoded };
    if (failure) throw failure.error;
  }

  close(): Promise<void> {
    return this.cluster.close();
  }
}
