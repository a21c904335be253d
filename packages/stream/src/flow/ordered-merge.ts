import { sliceBatch } from '@threadfold/codec';
import { END_OF_INPUT } from '../operators/output.ts';
import type { VertexOf } from '../plan/vertex.ts';
import { type Chunk, interleaved, partOf, type Receiver, type Routine } from './chunk.ts';
import type { TaskContext } from './task-context.ts';

/** A worker's results, from `at` on. Their `watermarks` and `sequences` are their causes, as in `Output`. */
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
  const inbox = context.exchange.inboxOf(index);
  const parts: Part[] = [];
  for (let isLast = false; !isLast; ) {
    // Until every worker has spoken, any of them might have the next result.
    for (let worker = 0; worker < context.workers; worker++) {
      while (!parts[worker] || (isUsedUp(parts[worker]) && !parts[worker].chunk.endsMorsel)) {
        const message = inbox.find(({ from }) => from === worker);
        if (message) parts[worker] = { chunk: context.exchange.open(message) as Part['chunk'], at: 0 };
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

/** Until a worker with more to send runs out. */
function merged(all: Part[]) {
  const parts = all.filter((part) => !isUsedUp(part));
  const starts = parts.map(({ at }) => at);
  const most = parts.reduce((total, { chunk, at }) => total + chunk.batch.length - at, 0);
  const [subtasks, times, watermarks] = [new Int32Array(most), new Float64Array(most), new Float64Array(most)];
  const cursors = Int32Array.from(starts);
  const [causes, sequences, stamps] = (['watermarks', 'sequences', 'times'] as const).map((name) =>
    parts.map(({ chunk }) => chunk[name]),
  );
  const isLast = Uint8Array.from(parts, ({ chunk }) => Number(chunk.endsMorsel));
  const length = mergeOrder(causes, sequences, stamps, isLast, cursors, subtasks, times, watermarks);
  for (const [subtask, part] of parts.entries()) part.at = cursors[subtask];
  const batches = parts.map(({ chunk, at }, subtask) => sliceBatch(chunk.batch, starts[subtask], at));
  return {
    batch: interleaved(batches, subtasks.subarray(0, length)),
    times: times.subarray(0, length),
    watermarks: watermarks.subarray(0, length),
  };
}

/** Takes only typed arrays, so that V8 optimises it once. The first five are by worker, and the rest are filled in. */
function mergeOrder(
  causes: Float64Array[],
  sequences: Float64Array[],
  stamps: Float64Array[],
  isLast: Uint8Array,
  cursors: Int32Array,
  subtasks: Int32Array,
  times: Float64Array,
  watermarks: Float64Array,
): number {
  let mark = -Infinity;
  for (let length = 0; length < subtasks.length; ) {
    let best = 0;
    let bestAt = Infinity;
    let bestRank = Infinity;
    for (let subtask = 0; subtask < cursors.length; subtask++) {
      const row = cursors[subtask];
      if (row === causes[subtask].length) continue;
      const at = causes[subtask][row];
      if (at > bestAt || (at === bestAt && sequences[subtask][row] > bestRank)) continue;
      best = subtask;
      bestAt = at;
      bestRank = sequences[subtask][row];
    }
    // A timer's results go ahead of the watermark that fired it, so they are on time in the next window.
    if (bestAt !== END_OF_INPUT) mark = Math.max(mark, bestRank < 0 ? bestAt - 1 : bestAt);
    subtasks[length] = best;
    watermarks[length] = mark;
    times[length++] = stamps[best][cursors[best]++];
    if (cursors[best] === causes[best].length && isLast[best] === 0) return length;
  }
  return subtasks.length;
}
