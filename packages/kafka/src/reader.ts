import type { Connection } from '@platformatic/kafka';
import { batchOf, type Demand, show, ThreadfoldError } from '@threadfold/codec';
import { Flaw } from '@threadfold/io';
import type { Arrival, PartitionReader } from '@threadfold/stream';
import { Cluster, Special } from './cluster.ts';
import { Decoder, type Decoding } from './decoding.ts';
import { type Fetched, fetchFrom } from './fetch.ts';
import { withTimesResolved } from './future-times.ts';
import type { Access } from './options.ts';
import { bodyOf, messagesIn, type RawMessage } from './records.ts';
import { type KafkaSourceOptions, nameOf, type Position } from './types.ts';

/** A broker holds a request so long if it has nothing. A partition that is taken up again waits at most as long. */
const WAIT_MS = 100;
/** A silent partition says so at most this often. */
const SILENCE_MS = 20;

export interface ReaderSettings extends Decoding, Pick<KafkaSourceOptions, 'onBadRecord' | 'onDataLoss'> {
  access: Access;
}

/** What the stream calls a partition, and where it was asked for. */
type Asked = [index: number, position: Position];
type Answer = { asked: Asked; fetched?: Fetched; waited?: number; askedAt?: number; restart?: Position };

export async function kafkaReader(settings: ReaderSettings, demand: Demand): Promise<PartitionReader> {
  return new KafkaReader(await Cluster.open(settings.access), settings, new Decoder(settings, demand));
}

/** A worker's partitions, with one request under way to each of their leaders. */
class KafkaReader implements PartitionReader {
  readonly #requests = new Map<Connection, Promise<{ leader: Connection; answers: Promise<Answer[]> }>>();
  /** By partition, when it last said something, and whether that was all it had. */
  readonly #heard = new Map<number, { at: number; wasAll: boolean }>();
  #rounds = 0;

  constructor(
    private readonly cluster: Cluster,
    private readonly settings: ReaderSettings,
    private readonly decoder: Decoder,
  ) {}

  async poll(given: Map<number, unknown>): Promise<Iterable<Arrival>> {
    const positions = given as Map<number, Position>;
    const done = [...positions].filter(([, { offset, end }]) => offset >= end);
    if (done.length > 0)
      return done.map(([partition, position]) => ({ partition, position, ended: true, lag: [nameOf(position), 0] }));
    const answers = await this.cluster.attempt('be read', () => this.#nextAnswers([...positions]));
    // A partition may have been read elsewhere meanwhile, if its leader changed.
    return this.#arrivals(answers.filter(({ asked: [index, { offset }] }) => positions.get(index)?.offset === offset));
  }

  async #nextAnswers(all: Asked[]): Promise<Answer[]> {
    const byLeader = new Map<Connection, Asked[]>();
    // A full response leaves out the last partitions, so they take turns at being first.
    const first = this.#rounds++ % all.length;
    for (const asked of [...all.slice(first), ...all.slice(0, first)]) {
      const topic = await this.cluster.topic(asked[1].topic);
      if (topic.id !== asked[1].topicId) return [await this.#lost(asked, 'has been deleted and made again')];
      const leader = await this.cluster.leaderOf(asked[1], topic);
      byLeader.set(leader, [...(byLeader.get(leader) ?? []), asked]);
    }
    for (const [leader, asked] of byLeader) {
      if (this.#requests.has(leader)) continue;
      const answers = this.#ask(leader, asked);
      const settled = () => ({ leader, answers });
      this.#requests.set(leader, answers.then(settled, settled));
    }
    const { leader, answers } = await Promise.race(this.#requests.values());
    this.#requests.delete(leader);
    return answers;
  }

  async #ask(leader: Connection, all: Asked[]): Promise<Answer[]> {
    const [since, askedAt] = [performance.now(), Date.now()];
    const results = await fetchFrom(
      this.cluster.kafka,
      leader,
      all.map(([, position]) => position),
      WAIT_MS,
      Math.max(all.length, this.#heard.size),
    );
    const waited = Math.min(performance.now() - since, WAIT_MS);
    const answerTo = (asked: Asked) => {
      const fetched = results.find((each) => nameOf(each) === nameOf(asked[1]));
      return fetched?.isOutOfRange
        ? this.#lost(asked, `no longer has offset ${asked[1].offset}`)
        : { asked, fetched, waited, askedAt };
    };
    return Promise.all(all.map(answerTo));
  }

  async #lost(asked: Asked, what: string): Promise<Answer> {
    const [earliest, latest] = await Promise.all(
      [Special.earliest, Special.latest].map((time) => this.cluster.offsetAt(asked[1], time)),
    );
    if (this.settings.onDataLoss === 'skip')
      return {
        asked,
        restart: { ...asked[1], offset: earliest, topicId: (await this.cluster.topic(asked[1].topic)).id },
      };
    throw new ThreadfoldError(
      'KAFKA_DATA_LOST',
      `${nameOf(asked[1])} ${what}, and now has the offsets from ${earliest} up to ${latest}. Messages were removed before the stream had read them. To go on from ${earliest}, pass { onDataLoss: 'skip' }; to prevent this, raise the topic's retention.`,
    );
  }

  *#arrivals(answers: Answer[]): Iterable<Arrival> {
    for (const { asked, fetched, waited = 0, askedAt = 0, restart } of answers) {
      const [partition, from] = asked;
      if (restart) {
        const message = `${nameOf(from)} no longer has offset ${from.offset}, so the stream goes on from ${restart.offset}.`;
        yield { partition, position: restart, events: [{ kind: 'warning', topic: message, message }] };
      } else if (fetched) {
        const position = withTimesResolved(this.cluster.kafka, from, fetched, askedAt);
        // Reading reports no new position if it finds no message.
        if (position !== from) yield { partition, position, ended: position.offset >= position.end };
        if (position.offset < position.end) yield* this.#read([partition, position], fetched, waited);
      }
    }
  }

  *#read([partition, from]: Asked, fetched: Fetched, waited: number): Iterable<Arrival> {
    const { messages, next } = messagesIn(this.cluster.kafka, fetched, from.offset, from.end);
    const at = (offset: number) => {
      const lag: Arrival['lag'] = [nameOf(from), Math.max(0, Math.min(from.end, fetched.stableOffset) - offset)];
      return { partition, position: { ...from, offset }, ended: offset >= from.end, lag };
    };
    const [now, heard, isAll] = [performance.now(), this.#heard.get(partition), next >= fetched.stableOffset];
    const isEmpty = next === from.offset && heard !== undefined;
    if (isEmpty && (now - heard.at < SILENCE_MS || !isAll)) return;
    this.#heard.set(partition, { at: now, wasAll: isAll });
    // The wait for messages counts too, or a busy partition of which a filter keeps nothing would never be idle.
    const silence = isEmpty ? Math.min(now - heard.at, 2 * WAIT_MS) : heard?.wasAll && isAll ? waited : 0;
    if (silence > 0) yield { ...at(from.offset), silence };
    if (isEmpty) return;
    const batch = this.decoder.all(messages, from);
    if (batch) return yield { ...at(next), batch };
    const [records, events]: [unknown[], NonNullable<Arrival['events']>] = [[], []];
    let skipped = 0;
    let failure = undefined as { error: Error; offset: number } | undefined;
    messages((message) => {
      try {
        if (!failure) records.push(this.decoder.one(message, from));
      } catch (cause) {
        const error = badMessage(message, from, cause);
        if (this.settings.onBadRecord === 'fail' || error.code === 'AMBIGUOUS_DATA')
          failure = { error, offset: message.offset };
        else if (skipped++ === 0) {
          const text = `skipped ${error.message.replace(/\n.*$/, '')}\nThe metric droppedRecords counts such messages.`;
          events.push({ kind: 'warning', topic: 'skipped', message: text });
        }
      }
    });
    yield { ...at(failure?.offset ?? next), batch: batchOf(records), skipped, events };
    if (failure) throw failure.error;
  }

  close(): Promise<void> {
    return this.cluster.close();
  }
}

function badMessage(message: RawMessage, place: Position, cause: unknown): ThreadfoldError {
  const { code, reason } = cause instanceof Flaw ? cause : new Flaw(`decode threw ${cause}`);
  const text = `${nameOf(place)}, offset ${message.offset}: ${reason}.\n  ${show(bodyOf(message)?.toString('utf8', 0, 200))}`;
  const way = code === 'AMBIGUOUS_DATA' ? '' : "\nTo go on without such messages, pass { onBadRecord: 'skip' }.";
  return new ThreadfoldError(code, text + way, cause instanceof Error ? { cause } : undefined);
}
