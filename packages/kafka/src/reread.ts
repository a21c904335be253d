// Reads single messages again, whole, when a checkpoint holds too few of their fields for a job that has been edited.
// See run/pruned-elements.ts in the stream package.
import { recordsOf, WHOLE } from '@threadfold/codec';
import type { Rereading } from '@threadfold/stream';
import { Cluster, Special } from './cluster.ts';
import { dataLost, isSameTopic } from './data-loss.ts';
import { Decoder } from './decoding.ts';
import { fetchFrom } from './fetch.ts';
import type { ReaderSettings } from './reader.ts';
import { type Messages, messagesIn } from './records.ts';
import { nameOf, type Position } from './types.ts';

/** Undefined if the source's elements never lose fields. */
export function rereadingOf(settings: ReaderSettings): Rereading | undefined {
  const { decode, metadata, format } = settings;
  if (decode || (!metadata && format !== 'json' && format !== 'avro')) return undefined;
  return {
    form: { metadata, ...(format !== 'avro' && { format }) },
    async read(form, wanted, warn) {
      const cluster = await Cluster.open(settings.access);
      try {
        const options = { demand: WHOLE, addsOffsets: false, savesSkipped: false } as const;
        const decoder = new Decoder({ ...settings, ...(form as object) }, options, cluster.signal);
        const lost = (position: Position) => {
          const problem = `The stream now reads more fields than its checkpoint has of some messages of ${nameOf(position)}, and those have been removed.`;
          if (settings.onDataLoss === 'skip') return warn(`${problem} The stream goes on without them.`);
          throw dataLost(problem, 'without them', 'let the earlier code catch up before it is changed');
        };
        const found: Map<number, unknown>[] = [];
        for (const { position, offsets } of wanted)
          found.push(await elementsAt(cluster, decoder, position as Position, offsets, lost));
        return found;
      } finally {
        await cluster.close();
      }
    },
  };
}

/** A message that compaction has removed is left out, as it would have been if the stream had come to it later. */
async function elementsAt(
  cluster: Cluster,
  decoder: Decoder,
  position: Position,
  given: number[],
  lost: (position: Position) => void,
): Promise<Map<number, unknown>> {
  const elements = new Map<number, unknown>();
  if (given.length === 0) return elements;
  const topic = await cluster.attempt(`find the topic ${position.topic}`, () => cluster.findTopic(position.topic));
  // Only the last ascending run of offsets is valid. Earlier ones are from a log that has since been truncated or created again.
  const first = given.findLastIndex((offset, n) => offset >= (given[n + 1] ?? position.offset)) + 1;
  const earliest =
    topic && isSameTopic(position, topic) ? await cluster.offsetAt(position, Special.earliest) : Infinity;
  const offsets = given.slice(first).filter((offset) => offset >= earliest);
  if (offsets.length < given.length) lost(position);
  const [wanted, end] = [new Set(offsets), (offsets.at(-1) ?? -1) + 1];
  for (let offset = offsets[0] ?? end; offset < end; ) {
    const [fetched] = await cluster.attempt(`read ${position.topic}`, async () =>
      fetchFrom(cluster.kafka, await cluster.leaderOf(position), [{ ...position, offset }], 0),
    );
    const { messages: all, next } = messagesIn(cluster.kafka, fetched, offset, end);
    if (next === offset) {
      lost(position);
      break;
    }
    const messages: Messages = (visit) => all((message) => wanted.has(message.offset) && visit(message));
    decoder.lacksSchemas(messages);
    await decoder.loadSchemas();
    // One at a time, so that each element is known by its offset even if another is skipped.
    messages((message) => {
      const { batch, failure } = decoder.decode((visit) => visit(message), position);
      if (failure) throw failure.error;
      for (const element of recordsOf(batch)) elements.set(message.offset, element);
    });
    offset = next;
  }
  return elements;
}
