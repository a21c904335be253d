// Reads one worker's partitions: turns what the fetcher gets into elements, positions and reports of silence.
import type { Arrival, PartitionReader, ReaderOptions } from '@threadfold/stream';
import { Cluster } from './cluster.ts';
import { LogChecks, type LossPolicy, type Recovery } from './data-loss.ts';
import { Decoder, type Decoding } from './decoding.ts';
import type { Fetched } from './fetch.ts';
import { type Answer, Fetcher, GONE_MS, WAIT_MS } from './fetcher.ts';
import { withTimesResolved } from './future-times.ts';
import type { Access } from './options.ts';
import { messagesIn } from './records.ts';
import { nameOf, type Position, stopOf } from './types.ts';

/** A silent partition says so at most this often. */
const SILENCE_MS = 20;

export interface ReaderSettings extends Decoding, LossPolicy {
  access: Access;
}

export async function kafkaReader(settings: ReaderSettings, options: ReaderOptions): Promise<PartitionReader> {
  const cluster = await Cluster.open(settings.access);
  return new KafkaReader(
    cluster,
    new Fetcher(cluster, new LogChecks(cluster, settings)),
    new Decoder(settings, options, cluster.signal),
  );
}

class KafkaReader implements PartitionReader {
  /** By partition: when it last reported, and whether it had been read to its end then. */
  readonly #reported = new Map<number, { at: number; wasAtEnd: boolean }>();

  constructor(
    private readonly cluster: Cluster,
    private readonly fetcher: Fetcher,
    private readonly decoder: Decoder,
  ) {}

  async poll(given: Map<number, unknown>): Promise<Iterable<Arrival>> {
    const positions = given as Map<number, Position>;
    const done = [...positions].filter(([, { offset, end }]) => offset >= end);
    if (done.length > 0)
      return done.map(([partition, position]) => ({ partition, position, ended: true, lag: [nameOf(position), 0] }));
    await this.decoder.loadSchemas();
    return this.#arrivals(await this.fetcher.take(positions));
  }

  /** The driver measures silence, so reports of it are left out. */
  async *readRanges(ranges: Map<number, { position: unknown; end: number }>): AsyncIterable<Arrival> {
    const wanted = new Map(
      Array.from(ranges, ([partition, { position, end }]) => [partition, { ...(position as Position), limit: end }]),
    );
    while (wanted.size > 0)
      for (const arrival of await this.poll(wanted)) {
        const [{ limit = 0, ...position }, { partition = 0, ended, isIdle, lag }] = [
          arrival.position as Position,
          arrival,
        ];
        // A range may end past the partition's last message, if it only asks for the position to be checked.
        if (ended || isIdle || position.offset >= limit || lag?.[1] === 0) wanted.delete(partition);
        else wanted.set(partition, { ...position, limit });
        yield { ...arrival, position, silence: undefined };
      }
  }

  *#arrivals(answers: Answer[]): Iterable<Arrival> {
    const reached = new Map<number, Position>();
    for (const answer of answers) {
      reached.set(answer.index, answer.position);
      for (const arrival of this.#arrivalsOf(answer)) {
        reached.set(answer.index, arrival.position as Position);
        yield arrival;
      }
    }
    this.fetcher.prefetch(reached);
  }

  *#arrivalsOf(answer: Answer): Iterable<Arrival> {
    if ('recovery' in answer) return yield recovered(answer.index, answer.recovery);
    const { index: partition, fetched, waitedMs, askedAt } = answer;
    const position = withTimesResolved(this.cluster.kafka, answer.position, fetched, askedAt);
    // Reading reports no new position if it finds no message.
    if (position !== answer.position) yield { partition, position, ended: position.offset >= position.end };
    if (position.offset < position.end) yield* this.#read(partition, position, fetched, waitedMs);
  }

  *#read(partition: number, from: Position, fetched: Fetched, waitedMs: number): Iterable<Arrival> {
    const { messages, next, epoch = from.epoch } = messagesIn(this.cluster.kafka, fetched, from.offset, stopOf(from));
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
    const { failure, ...decoded } = this.decoder.decode(messages, from, next);
    // The epoch of the message before a bad one is not known here, and no epoch is safer than a wrong one.
    yield { ...(failure ? at(failure.offset, undefined) : at(next, epoch)), ...decoded };
    if (failure) throw failure.error;
  }

  close(): Promise<void> {
    return this.cluster.close();
  }
}

/** A partition that is gone is idle, and not ended, since its topic may be created again. */
function recovered(partition: number, { position, warning, isGone }: Recovery): Arrival {
  const events: Arrival['events'] = [{ kind: 'warning', topic: warning, message: warning }];
  if (!isGone || position.offset >= position.end) return { partition, position, events };
  return { partition, position, events, isIdle: true, silence: GONE_MS, lag: [nameOf(position), 0] };
}
