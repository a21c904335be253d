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
  let [length, mark] = [0, -Infinity];
  while (length < most) {
    let [best, bestAt, bestRank] = [0, Infinity, 0];
    for (let lane = 0; lane < parts.length; lane++) {
      const { chunk, at } = parts[lane];
      if (
        at === chunk.marks.length ||
        chunk.marks[at] > bestAt ||
        (chunk.marks[at] === bestAt && chunk.ranks[at] > bestRank)
      )
        continue;
      best = lane;
      bestAt = chunk.marks[at];
      bestRank = chunk.ranks[at];
    }
    const part = parts[best];
    // A timer's results go ahead of the watermark that fired it, so they are on time in the next window.
    if (bestAt !== END_OF_INPUT) mark = Math.max(mark, bestRank < 0 ? bestAt - 1 : bestAt);
    lanes[length] = best;
    marks[length] = mark;
    times[length++] = part.chunk.times[part.at++];
    if (part.at === part.chunk.marks.length && !part.chunk.endsTurn) break;
  }
  const batches = parts.map(({ chunk, at }, lane) => sliceBatch(chunk.batch, starts[lane], at));
  return {
    batch: interleaved(batches, lanes.subarray(0, length)),
    times: times.subarray(0, length),
    marks: marks.subarray(0, length),
  };
}
