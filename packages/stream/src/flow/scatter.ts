import { type Batch, batchOf, columnOf, hashesOf, pick } from '@threadfold/codec';
import { arrange, asPairs, hashBuckets } from '@threadfold/engine';
import type { Vertex } from '../plan/vertex.ts';
import { type Chunk, NO_ELEMENTS, partOf, picked, type Receiver, type Routine } from './chunk.ts';
import type { Address } from './post.ts';
import { blaming, type Site } from './site.ts';

/** Sends each pair to the worker of its key. All workers get a share of every chunk, if only for its watermark. */
export function scattering(site: Site, address: Address, { origin }: Vertex): Receiver {
  const { workers, post } = site;
  const everyone = [...Array(workers).keys()];
  function* scatter(chunk: Chunk): Routine {
    // A worker that has its share may wait for the others' results, so all shares go at once.
    while (everyone.some((worker) => post.roomAt(address, worker) <= 0)) yield;
    const { times, marks } = chunk;
    const batch = asPairs(chunk.batch, origin);
    const now = site.now();
    blaming([origin], () => {
      const hashes = hashesOf(batch.keys, batch.length);
      const { starts, positions } = arrange(hashBuckets(hashes, workers), workers);
      for (const worker of everyone) {
        const rows = positions.subarray(starts[worker], starts[worker + 1]);
        post.send(address, worker, {
          ...chunk,
          batch: shareOf(batch, rows),
          times: times && picked(times, rows),
          marks: marks && picked(marks, rows),
          ranks: new Float64Array(rows),
          count: batch.length,
          notes: worker === 0 ? chunk.notes : undefined,
          now,
        });
      }
    });
  }
  return function* (chunk) {
    if (chunk.watermark < Infinity || !chunk.marks?.length) return yield* scatter(chunk);
    // Every worker must know the last watermark before the end, whichever elements it has.
    const { batch, times, marks } = chunk;
    yield* scatter({ ...partOf(chunk, batch, undefined, false), times, marks, watermark: marks[marks.length - 1] });
    yield* scatter(partOf(chunk, NO_ELEMENTS, undefined, true));
  };
}

function shareOf(batch: Batch, rows: Int32Array): Batch {
  if (rows.length === 0) return NO_ELEMENTS;
  return rows.length === batch.length ? batch : batchOf(pick(columnOf(batch), rows), rows.length);
}
