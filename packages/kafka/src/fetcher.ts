// Fetches one worker's partitions. Each leader has at most one request under way.
//
// It prefetches: a partition that the stream has paused is asked for along with the others, and its answer is kept. Without
// that, a stream that merges many partitions by time would resume them one at a time, and wait a round trip for each.
import { setTimeout } from 'node:timers/promises';
import type { Connection } from '@platformatic/kafka';
import type { Cluster, Topic } from './cluster.ts';
import type { LogChecks, Recovery } from './data-loss.ts';
import { type Fetched, type FetchTarget, fetchFrom } from './fetch.ts';
import { nameOf, type Position, stopOf } from './types.ts';

/** A broker holds a request this long if it has nothing. */
export const WAIT_MS = 100;
/** A partition that has been deleted is looked for this often. */
export const GONE_MS = 1000;
/** An answer that is not taken within this time is dropped, as it keeps its whole response in memory. */
const KEPT_MS = 1000;

/** `index` is the partition's number in the stream. `position` is where it was when it was asked for. */
interface Asked {
  index: number;
  position: Position;
}

/** `waitedMs` is how long the broker held the request, and `askedAt` the clock's reading from before it. */
export type Answer = Asked & ({ recovery: Recovery } | { fetched: Fetched; waitedMs: number; askedAt: number });

export class Fetcher {
  readonly #requests = new Map<Connection, Promise<void>>();
  /** By partition: where it goes on, and the answer that has not been taken yet. */
  readonly #positions = new Map<number, Position>();
  readonly #answers = new Map<number, { answer: Answer; at: number }>();
  /** For each partition that has been deleted, when it was last looked for. */
  readonly #gone = new Map<number, number>();
  /** The error of a request in the background. The next call of `take` deals with it. */
  #failure: { error: unknown } | undefined;
  #starting: Promise<void> | undefined;
  #rounds = 0;

  constructor(
    private readonly cluster: Cluster,
    private readonly checks: LogChecks,
  ) {}

  /** Waits a short while for answers at these positions. */
  take(wanted: Map<number, Position>): Promise<Answer[]> {
    for (const [index, position] of wanted) this.#positions.set(index, position);
    return this.cluster.attempt('be read', async () => {
      const kept = this.#takeKept(wanted);
      if (kept.length > 0) return kept;
      await this.#startRequests();
      const hasNews = this.#failure || [...wanted.keys()].some((index) => this.#answers.has(index));
      if (!hasNews && this.#requests.size > 0) await Promise.race(this.#requests.values());
      else if (!hasNews) await setTimeout(WAIT_MS, undefined, { signal: this.cluster.signal });
      const failure = this.#failure;
      this.#failure = undefined;
      if (failure) throw failure.error;
      return this.#takeKept(wanted);
    });
  }

  /** Starts fetching from where these partitions have got to. */
  prefetch(reached: Map<number, Position>): void {
    for (const [index, position] of reached) this.#positions.set(index, position);
    void this.#startRequests();
  }

  #takeKept(wanted: Map<number, Position>): Answer[] {
    const [answers, now] = [[] as Answer[], performance.now()];
    for (const [index, { answer, at }] of this.#answers) {
      const position = wanted.get(index);
      if (!position && now - at < KEPT_MS) continue;
      this.#answers.delete(index);
      // A partition whose answer is taken or has expired is not fetched again until the reader gives it a position.
      if (!position || isSamePlace(position, answer.position)) this.#positions.delete(index);
      if (position && isSamePlace(position, answer.position)) answers.push({ ...answer, position });
    }
    return answers;
  }

  #startRequests(): Promise<void> {
    this.#starting ??= this.#targetsByLeader()
      .then((byLeader) => {
        for (const [leader, targets] of byLeader) {
          if (this.#requests.has(leader)) continue;
          const done = () => void this.#requests.delete(leader);
          this.#requests.set(leader, this.#fetch(leader, targets).catch(this.#fail).then(done));
        }
      }, this.#fail)
      .then(() => (this.#starting = undefined));
    return this.#starting;
  }

  readonly #fail = (error: unknown): void => {
    this.#failure ??= { error };
  };

  async #targetsByLeader(): Promise<Map<Connection, (Asked & FetchTarget)[]>> {
    const byLeader = new Map<Connection, (Asked & FetchTarget)[]>();
    const all = [...this.#positions].filter(
      ([index, position]) => position.offset < stopOf(position) && !this.#answers.has(index),
    );
    // A full response leaves out the last partitions, so their order rotates.
    const first = this.#rounds++ % all.length;
    for (const [index, position] of [...all.slice(first), ...all.slice(0, first)]) {
      const goneAt = this.#gone.get(index);
      if (goneAt !== undefined && performance.now() - goneAt < GONE_MS) continue;
      const topic = await this.cluster.findTopic(position.topic, goneAt === undefined ? undefined : GONE_MS);
      const recovery = await this.checks.beforeFetch(position, topic);
      this.#gone.delete(index);
      if (recovery) {
        this.#keep({ index, position, recovery });
        continue;
      }
      const [leader, { topic: name, partition, offset }] = [await this.cluster.leaderOf(position, topic), position];
      const leaderEpoch = (topic as Topic).partitions[partition].epoch;
      if (!byLeader.has(leader)) byLeader.set(leader, []);
      byLeader.get(leader)?.push({ index, position, topic: name, partition, offset, leaderEpoch });
    }
    return byLeader;
  }

  async #fetch(leader: Connection, targets: (Asked & FetchTarget)[]): Promise<void> {
    const [since, askedAt] = [performance.now(), Date.now()];
    const results = await fetchFrom(
      this.cluster.kafka,
      leader,
      targets,
      WAIT_MS,
      Math.max(targets.length, this.#positions.size),
    );
    const waitedMs = Math.min(performance.now() - since, WAIT_MS);
    const byName = new Map(results.map((fetched) => [nameOf(fetched), fetched]));
    for (const { index, position } of targets) {
      const fetched = byName.get(nameOf(position));
      if (fetched?.isOutOfRange) {
        // The cached metadata may still be that of a topic which has been replaced.
        const recovery = await this.checks.beforeFetch(position, await this.cluster.findTopic(position.topic, 0));
        this.#keep({ index, position, recovery: recovery ?? (await this.checks.outOfRange(position)) });
      } else if (fetched) this.#keep({ index, position, fetched, waitedMs, askedAt });
    }
  }

  #keep(answer: Answer): void {
    const at = performance.now();
    if ('recovery' in answer && answer.recovery.isGone) this.#gone.set(answer.index, at);
    this.#answers.set(answer.index, { answer, at });
  }
}

/** An answer may be out of date if its partition's leader has changed, and both leaders were asked. */
const isSamePlace = (a: Position, b: Position) => a.offset === b.offset && a.topicId === b.topicId;
