import { sliceBatch } from '@threadfold/codec';
import { END_OF_INPUT } from '../operators/output.ts';
import type { VertexOf } from '../plan/vertex.ts';
import { type Chunk, interleaved, partOf, type Receiver, type Routine } from './chunk.ts';
import type { Site } from './site.ts';

/** A worker's results, from `at` on. Their `marks` and `ranks` are their causes, as in `Output`. */
interface Part {
  chunk: Chunk & Required<Pick<Chunk, 'times' | 'marks' | 'ranks'>>;
  at: number;
}

const isUsedUp = ({ chunk, at }: Part) => at === chunk.batch.length;

/** Merges the workers' answers to one chunk into the order that a single worker would have given. */
export function* gather(site: Site, index: number, { isTimed }: VertexOf<'gather'>, next: Receiver): Routine {
  const inbox = site.post.inboxOf(index);
  const parts: Part[] = [];
  for (let isLast = false; !isLast; ) {
    // Until every worker has spoken, any of them might have the next result.
    for (let worker = 0; worker < site.workers; worker++) {
      while (!parts[worker] || (isUsedUp(parts[worker]) && !parts[worker].chunk.endsTurn)) {
        const letter = inbox.find(({ from }) => from === worker);
        if (letter) parts[worker] = { chunk: site.post.open(letter) as Part['chunk'], at: 0 };
        else yield;
      }
    }
    isLast = parts.every(({ chunk }) => chunk.endsTurn);
    const { batch, times, marks } = merged(parts);
    const elements = {
      batch,
      ranks: undefined,
      times: isTimed ? times : undefined,
      marks: isTimed ? marks : undefined,
    };
    const { chunk } = parts[0];
    if (isLast) yield* next({ ...chunk, ...elements, notes: parts.flatMap((part) => part.chunk.notes ?? []) });
    else yield* next(partOf(chunk, elements));
  }
}

/** Until a worker with more to send runs out. */
function merged(all: Part[]) {
  const parts = all.filter((part) => !isUsedUp(part));
  const starts = parts.map(({ at }) => at);
  const most = parts.reduce((total, { chunk, at }) => total + chunk.batch.length - at, 0);
  const [lanes, times, marks] = [new Int32Array(most), new Float64Array(most), new Float64Array(most)];
  const cursors = Int32Array.from(starts);
  const [causes, ranks, stamps] = (['marks', 'ranks', 'times'] as const).map((name) =>
    parts.map(({ chunk }) => chunk[name]),
  );
  const isLast = Uint8Array.from(parts, ({ chunk }) => Number(chunk.endsTurn));
  const length = mergeOrder(causes, ranks, stamps, isLast, cursors, lanes, times, marks);
  for (const [lane, part] of parts.entries()) part.at = cursors[lane];
  const batches = parts.map(({ chunk, at }, lane) => sliceBatch(chunk.batch, starts[lane], at));
  return {
    batch: interleaved(batches, lanes.subarray(0, length)),
    times: times.subarray(0, length),
    marks: marks.subarray(0, length),
  };
}

/** Takes only typed arrays, so that V8 optimises it once. The first five are by worker, and the rest are filled in. */
function mergeOrder(
  causes: Float64Array[],
  ranks: Float64Array[],
  stamps: Float64Array[],
  isLast: Uint8Array,
  cursors: Int32Array,
  lanes: Int32Array,
  times: Float64Array,
  marks: Float64Array,
): number {
  let mark = -Infinity;
  for (let length = 0; length < lanes.length; ) {
    let best = 0;
    let bestAt = Infinity;
    let bestRank = Infinity;
    for (let lane = 0; lane < cursors.length; lane++) {
      const row = cursors[lane];
      if (row === causes[lane].length) continue;
      const at = causes[lane][row];
      if (at > bestAt || (at === bestAt && ranks[lane][row] > bestRank)) continue;
      best = lane;
      bestAt = at;
      bestRank = ranks[lane][row];
    }
    // A timer's results go ahead of the watermark that fired it, so they are on time in the next window.
    if (bestAt !== END_OF_INPUT) mark = Math.max(mark, bestRank < 0 ? bestAt - 1 : bestAt);
    lanes[length] = best;
    marks[length] = mark;
    times[length++] = stamps[best][cursors[best]++];
    if (cursors[best] === causes[best].length && isLast[best] === 0) return length;
  }
  return lanes.length;
}
