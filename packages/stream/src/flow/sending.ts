import { hashesOf } from '@threadfold/codec';
import { arrange, asPairs, type Origin } from '@threadfold/engine';
import { ownersOf } from '../state/key-groups.ts';
import { type Chunk, NO_ELEMENTS, type Receiver, type Routine } from './chunk.ts';
import { Parcel } from './parcel.ts';
import type { Address } from './post.ts';
import { blaming, type Site } from './site.ts';

/** Parcels reach sinks, whose writes should be short. */
const LONGEST = { parcel: 1 << 13, share: 1 << 17 };

/** Sends each turn to one of the threads. `stays` is for elements that need not be able to travel. */
export function forwarding(
  { post }: Site,
  address: Address,
  threads: number[],
  origin: Origin,
  stays: boolean,
): Receiver {
  const parcel = new Parcel(LONGEST.parcel);
  return function* (chunk) {
    parcel.add(chunk);
    if (!chunk.endsTurn && !parcel.isFull) return;
    const to = threads[chunk.turn % threads.length];
    while (post.roomAt(address, to) <= 0) yield;
    blaming([origin], () => post.send(address, to, parcel.take(chunk), stays));
  };
}

/** Sends each pair to the worker of its key. Every worker gets a share each time, if only for the watermark. */
export function scattering({ workers, post, now }: Site, address: Address, origin: Origin): Receiver {
  const parcels = Array.from({ length: workers }, () => new Parcel(LONGEST.share));
  let [count, lastMark] = [0, -Infinity];
  function* send(chunk: Chunk): Routine {
    // A worker that has its share may wait for the others' results, so all shares go at once.
    while (parcels.some((_, worker) => post.roomAt(address, worker) <= 0)) yield;
    const common = { ...chunk, count, now: now(), watermark: Math.max(chunk.watermark, lastMark) };
    count = 0;
    for (const [worker, parcel] of parcels.entries())
      blaming([origin], () => post.send(address, worker, parcel.take(common)));
  }
  return function* (chunk) {
    const batch = asPairs(chunk.batch, origin);
    const hashes = blaming([origin], () => hashesOf(batch.keys, batch.length));
    const { starts, positions } = arrange(ownersOf(hashes, workers), workers);
    for (const [worker, parcel] of parcels.entries())
      parcel.add(
        { ...chunk, batch, notes: worker === 0 ? chunk.notes : undefined },
        positions.subarray(starts[worker], starts[worker + 1]),
        count,
      );
    count += batch.length;
    if (batch.length > 0) lastMark = chunk.marks?.[batch.length - 1] ?? lastMark;
    // Every worker must know the last watermark before the end, whichever elements it has.
    if (chunk.watermark === Infinity && count > 0)
      yield* send({ batch: NO_ELEMENTS, watermark: lastMark, turn: chunk.turn, endsTurn: false });
    if (chunk.endsTurn || parcels.some(({ isFull }) => isFull)) yield* send(chunk);
  };
}
