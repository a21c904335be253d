// Brings together the morsels that the workers of a keyed operator have made of one message of input. The ordered form is a
// sort-preserving merge by each result's watermark and sequence number (see operators/output.ts).
import { sliceBatch } from '@threadfold/codec';
import { END_OF_INPUT } from '../operators/output.ts';
import type { VertexOf } from '../plan/vertex.ts';
import { type Chunk, interleaved, NO_ELEMENTS, partOf, type Receiver, type Routine } from './chunk.ts';
import type { TaskContext } from './task-context.ts';

/** A worker's results, from `at` on. */
interface Part {
  chunk: Chunk & Required<Pick<Chunk, 'times' | 'watermarks' | 'sequences'>>;
  at: number;
}

const isUsedUp = ({ chunk, at }: Part) => at === chunk.batch.length;

/** Merges the workers' answers to one chunk into the order that a single worker would have given. */
export function* orderedMerge(
  context: TaskContext,
  index: number,
  { isTimed }: VertexOf<'orderedMerge'>,
  next: Receiver,
): Routine {
  const inbox = context.exchange.queueOf(index);
  const parts: Part[] = [];
  for (let isLast = false; !isLast; ) {
    // Until there is a chunk from every worker, any of them might have the next result.
    for (let worker = 0; worker < context.workers; worker++) {
      while (!parts[worker] || (isUsedUp(parts[worker]) && !parts[worker].chunk.endsMorsel)) {
        const message = inbox.find(({ from }) => from === worker);
        if (message) parts[worker] = { chunk: context.exchange.consume(message) as Part['chunk'], at: 0 };
        else yield;
      }
    }
    isLast = parts.every(({ chunk }) => chunk.endsMorsel);
    const { batch, times, watermarks } = merged(parts);
    const elements = {
      batch,
      sequences: undefined,
      times: isTimed ? times : undefined,
      watermarks: isTimed ? watermarks : undefined,
    };
    const { chunk } = parts[0];
    if (isLast) yield* next({ ...chunk, ...elements, events: parts.flatMap((part) => part.chunk.events ?? []) });
    else yield* next(partOf(chunk, elements));
  }
}

/** For `ordered: false`: passes each worker's results on as they come. */
export function* unorderedMerge({ exchange, workers }: TaskContext, index: number, next: Receiver): Routine {
  const [queue, lasts] = [exchange.queueOf(index), new Map<number, Chunk>()];
  while (lasts.size < workers) {
    const message = queue.find(({ from }) => !lasts.has(from));
    const chunk = message ? exchange.consume(message) : yield;
    if (!message || !chunk) continue;
    if (chunk.batch.length > 0) yield* next(partOf(chunk, { batch: chunk.batch }));
    if (chunk.endsMorsel) lasts.set(message.from, chunk);
    else if (chunk.events) yield* next({ ...partOf(chunk, { batch: NO_ELEMENTS }), events: chunk.events });
  }
  const events = [...lasts.values()].flatMap((chunk) => chunk.events ?? []);
  yield* next({ ...(lasts.get(0) as Chunk), batch: NO_ELEMENTS, events });
}

/** Merges until a worker that has more to send runs out. */
function merged(all: Part[]) {
  const parts = all.filter((part) => !isUsedUp(part));
  const starts = parts.map(({ at }) => at);
  const most = parts.reduce((total, { chunk, at }) => total + chunk.batch.length - at, 0);
  const [sources, times, watermarks] = [new Int32Array(most), new Float64Array(most), new Float64Array(most)];
  const cursors = Int32Array.from(starts);
  const [sortTimes, sequences, timestamps] = (['watermarks', 'sequences', 'times'] as const).map((name) =>
    parts.map(({ chunk }) => chunk[name]),
  );
  const isLast = Uint8Array.from(parts, ({ chunk }) => Number(chunk.endsMorsel));
  const length = mergeOrder(sortTimes, sequences, timestamps, isLast, cursors, sources, times, watermarks);
  for (const [worker, part] of parts.entries()) part.at = cursors[worker];
  const batches = parts.map(({ chunk, at }, worker) => sliceBatch(chunk.batch, starts[worker], at));
  return {
    batch: interleaved(batches, sources.subarray(0, length)),
    times: times.subarray(0, length),
    watermarks: watermarks.subarray(0, length),
  };
}

/** Takes only typed arrays, so that V8 optimises it once. The first five are by worker, and the rest are filled in. */
function mergeOrder(
  sortTimes: Float64Array[],
  sequences: Float64Array[],
  timestamps: Float64Array[],
  isLast: Uint8Array,
  cursors: Int32Array,
  sources: Int32Array,
  times: Float64Array,
  watermarks: Float64Array,
): number {
  let watermark = -Infinity;
  for (let length = 0; length < sources.length; ) {
    let best = 0;
    let bestAt = Infinity;
    let bestSequence = Infinity;
    for (let worker = 0; worker < cursors.length; worker++) {
      const row = cursors[worker];
      if (row === sortTimes[worker].length) continue;
      const at = sortTimes[worker][row];
      if (at > bestAt || (at === bestAt && sequences[worker][row] > bestSequence)) continue;
      best = worker;
      bestAt = at;
      bestSequence = sequences[worker][row];
    }
    // A timer's results go ahead of the watermark that fired it, so they are on time in the next window.
    if (bestAt !== END_OF_INPUT) watermark = Math.max(watermark, bestSequence < 0 ? bestAt - 1 : bestAt);
    sources[length] = best;
    watermarks[length] = watermark;
    times[length++] = timestamps[best][cursors[best]++];
    if (cursors[best] === sortTimes[best].length && isLast[best] === 0) return length;
  }
  return sources.length;
}
