import { hashesOf } from '@threadfold/codec';
import { arrange, asPairs, type Origin } from '@threadfold/engine';
import { ownersOf } from '../state/key-groups.ts';
import { type Chunk, NO_ELEMENTS, type Receiver, type Routine } from './chunk.ts';
import type { Address } from './exchange.ts';
import { OutputBuffer } from './output-buffer.ts';
import { attributing, type TaskContext } from './task-context.ts';

/** Parcels reach sinks, whose writes should be short. */
const LONGEST = { buffer: 1 << 13, share: 1 << 17 };

/** Sends each morsel to one of the threads. `stays` is for elements that need not be able to travel. */
export function forwarding(
  { exchange }: TaskContext,
  address: Address,
  threads: number[],
  origin: Origin,
  stays: boolean,
): Receiver {
  const buffer = new OutputBuffer(LONGEST.buffer);
  return function* (chunk) {
    buffer.add(chunk);
    if (!chunk.endsMorsel && !buffer.isFull) return;
    const to = threads[chunk.morsel % threads.length];
    while (exchange.roomAt(address, to) <= 0) yield;
    attributing([origin], () => exchange.send(address, to, buffer.take(chunk), stays));
  };
}

/** Sends each pair to the worker of its key. Every worker gets a share each time, if only for the watermark. */
export function scattering({ workers, exchange, now }: TaskContext, address: Address, origin: Origin): Receiver {
  const buffers = Array.from({ length: workers }, () => new OutputBuffer(LONGEST.share));
  let [count, lastMark] = [0, -Infinity];
  function* send(chunk: Chunk): Routine {
    // A worker that has its share may wait for the others' results, so all shares go at once.
    while (buffers.some((_, worker) => exchange.roomAt(address, worker) <= 0)) yield;
    const common = { ...chunk, count, now: now(), watermark: Math.max(chunk.watermark, lastMark) };
    count = 0;
    for (const [worker, buffer] of buffers.entries())
      attributing([origin], () => exchange.send(address, worker, buffer.take(common)));
  }
  return function* (chunk) {
    const batch = asPairs(chunk.batch, origin);
    const hashes = attributing([origin], () => hashesOf(batch.keys, batch.length));
    const { starts, positions } = arrange(ownersOf(hashes, workers), workers);
    for (const [worker, buffer] of buffers.entries())
      buffer.add(
        { ...chunk, batch, events: worker === 0 ? chunk.events : undefined },
        positions.subarray(starts[worker], starts[worker + 1]),
        count,
      );
    count += batch.length;
    if (batch.length > 0) lastMark = chunk.watermarks?.[batch.length - 1] ?? lastMark;
    // Every worker must know the last watermark before the end, whichever elements it has.
    if (chunk.watermark === Infinity && count > 0)
      yield* send({ batch: NO_ELEMENTS, watermark: lastMark, morsel: chunk.morsel, endsMorsel: false });
    if (chunk.endsMorsel || buffers.some(({ isFull }) => isFull)) yield* send(chunk);
  };
}
