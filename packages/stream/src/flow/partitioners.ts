// The sending ends of exchanges. Each takes chunks from the vertex before it, and decides which threads get their elements.
import { batchOf, grown, hashesOf, type PairBatch } from '@threadfold/codec';
import { arrange, asPairs, type KeyType, keyWatcher, type Origin } from '@threadfold/engine';
import type { VertexOf } from '../plan/vertex.ts';
import { ownersOf } from '../state/key-groups.ts';
import { type Chunk, NO_ELEMENTS, type Receiver, type Routine } from './chunk.ts';
import type { Address } from './exchange.ts';
import { BATCH_SPAN, KEY_BATCH_INPUT } from './key-batches.ts';
import { OutputBuffer } from './output-buffer.ts';
import { attributing, type TaskContext } from './task-context.ts';

/** Forwarded chunks reach sinks, whose writes should be short. */
const LONGEST = { forwarded: 1 << 13, keyed: 1 << 17 };

/** Sends each morsel to one of the threads. `stays` is for elements that need not be serialisable. */
export function forwarding(
  { exchange }: TaskContext,
  address: Address,
  threads: number[],
  origin: Origin,
  stays: boolean,
): Receiver {
  const buffer = new OutputBuffer(LONGEST.forwarded);
  return function* (chunk) {
    buffer.add(chunk);
    // Only the credits of their runs hold back key batches, so runs go on at once.
    if (!chunk.endsMorsel && !buffer.isFull && !chunk.runs) return;
    const to = threads[chunk.morsel % threads.length];
    while (exchange.creditsAt(address, to) <= 0) yield;
    attributing([origin], () => exchange.send(address, to, buffer.take(chunk), stays && !chunk.runs));
  };
}

/** An output buffer for each worker, which gets the pairs whose keys it owns. */
class KeyedBuffers {
  readonly buffers: OutputBuffer[];
  /** The number of pairs in all buffers. Each pair has its position among these as its sequence number. */
  count = 0;

  constructor(
    workers: number,
    private readonly origin: Origin,
  ) {
    this.buffers = Array.from({ length: workers }, () => new OutputBuffer(LONGEST.keyed));
  }

  get isFull(): boolean {
    return this.count >= BATCH_SPAN / 2 || this.buffers.some(({ isFull }) => isFull);
  }

  /** Control events go to the first worker alone, so that they reach the sink once. */
  add(chunk: Chunk): void {
    const { buffers, origin } = this;
    const batch = asPairs(chunk.batch, origin);
    const hashes = attributing([origin], () => hashesOf(batch.keys, batch.length));
    const { starts, positions } = arrange(ownersOf(hashes, buffers.length), buffers.length);
    for (const [worker, buffer] of buffers.entries())
      buffer.add(
        { ...chunk, batch, events: worker === 0 ? chunk.events : undefined },
        positions.subarray(starts[worker], starts[worker + 1]),
        this.count,
      );
    this.count += batch.length;
  }

  /** Every worker gets a message, if only for the watermark. Gives their size in bytes. */
  send({ exchange }: TaskContext, address: Address, last: Chunk): number {
    const common = { ...last, count: this.count };
    this.count = 0;
    const send = (buffer: OutputBuffer, worker: number) => exchange.send(address, worker, buffer.take(common));
    return attributing([this.origin], () => this.buffers.map(send)).reduce((a, b) => a + b);
  }
}

/** A worker that has its message may wait for the others' results, so a sender waits until it can send to all. */
function* untilAllHaveCredits({ workers, exchange }: TaskContext, address: Address): Routine {
  for (let worker = 0; worker < workers; worker++) while (exchange.creditsAt(address, worker) <= 0) yield;
}

/** Sends each pair to the worker of its key, for a keyed operator whose input is in one order already. */
export function hashPartitioning(context: TaskContext, address: Address, origin: Origin): Receiver {
  const buffers = new KeyedBuffers(context.workers, origin);
  let lastWatermark = -Infinity;
  function* send(chunk: Chunk): Routine {
    yield* untilAllHaveCredits(context, address);
    buffers.send(context, address, {
      ...chunk,
      now: context.now(),
      watermark: Math.max(chunk.watermark, lastWatermark),
    });
  }
  return function* (chunk) {
    const { length } = chunk.batch;
    buffers.add(chunk);
    if (length > 0) lastWatermark = chunk.watermarks?.[length - 1] ?? lastWatermark;
    // Every worker must know the last watermark before the end, whichever elements it has.
    if (chunk.watermark === Infinity && buffers.count > 0)
      yield* send({
        batch: NO_ELEMENTS,
        watermark: lastWatermark,
        morsel: chunk.morsel,
        endsMorsel: false,
        isCombined: chunk.isCombined,
      });
    if (chunk.endsMorsel || buffers.isFull) yield* send(chunk);
  };
}

/** Sends pairs to the workers of their keys as key batches, and gives the runs that stand for them. See key-batches.ts. */
export class KeyBatchWriter {
  readonly #elements: KeyedBuffers;
  readonly #runs = new OutputBuffer(Infinity);
  readonly #address: Address;
  #id = 0;
  #scratch = { lengths: new Int32Array(0), addresses: new Float64Array(0), watermarks: new Float64Array(0) };

  /** `keyed` is the name of the keyed vertex. */
  constructor(
    private readonly context: TaskContext,
    keyed: string,
    private readonly side: number | undefined,
    origin: Origin,
  ) {
    this.#elements = new KeyedBuffers(context.workers, origin);
    const vertex = context.plan.vertices.findIndex(({ kind, name }) => kind === 'keyed' && name === keyed);
    this.#address = { vertex, input: KEY_BATCH_INPUT, isFree: true };
  }

  get isFull(): boolean {
    return this.#elements.isFull;
  }

  add(chunk: Chunk): void {
    const { length } = chunk.batch;
    if (length > 0 && this.#elements.count === 0) this.#id = this.context.nextBatchId();
    if (this.#scratch.lengths.length < length) {
      const { lengths, addresses, watermarks } = this.#scratch;
      this.#scratch = {
        lengths: grown(lengths, length),
        addresses: grown(addresses, length),
        watermarks: grown(watermarks, length),
      };
    }
    const { lengths, addresses, watermarks } = this.#scratch;
    const count = findRuns(
      chunk.watermarks,
      length,
      this.#id * BATCH_SPAN + this.#elements.count,
      lengths,
      addresses,
      watermarks,
    );
    this.#runs.add({
      ...chunk,
      batch: batchOf(lengths, count),
      times: addresses,
      watermarks: chunk.watermarks && watermarks,
    });
    if (length > 0) this.#elements.add({ ...chunk, watermarks: undefined, events: undefined, causes: undefined });
  }

  /** The runs are valid until more is added. They have the rest of the `last` chunk. */
  flush(last: Chunk): Chunk {
    const { count } = this.#elements;
    const header: Chunk = {
      batch: NO_ELEMENTS,
      watermark: -Infinity,
      morsel: 0,
      endsMorsel: false,
      keyBatch: [this.#id, this.side],
    };
    const bytes = count > 0 ? this.#elements.send(this.context, this.#address, header) : 0;
    return { ...this.#runs.take(last), runs: { bytesPerElement: bytes / Math.max(1, count) } };
  }
}

/** Fills the last three arrays with a run for each series of equal watermarks, and gives the number of runs. */
function findRuns(
  given: Float64Array | undefined,
  length: number,
  firstAddress: number,
  lengths: Int32Array,
  addresses: Float64Array,
  watermarks: Float64Array,
): number {
  let count = 0;
  for (let start = 0, end = 0; start < length; start = end) {
    end = given ? start + 1 : length;
    while (given && end < length && given[end] === given[start]) end++;
    lengths[count] = end - start;
    addresses[count] = firstAddress + start;
    watermarks[count++] = given ? given[start] : -Infinity;
  }
  return count;
}

export function writingKeyBatches(
  context: TaskContext,
  { keyed, side, origin }: VertexOf<'partition'>,
  next: Receiver,
): Receiver {
  const writer = new KeyBatchWriter(context, keyed, side, origin);
  const keyTypes: KeyType[] = [];
  // A join warns if its inputs have keys of different types.
  const watch = side === undefined ? undefined : keyWatcher(keyTypes, origin, side);
  return function* (chunk) {
    if (chunk.batch.length > 0) watch?.((chunk.batch as PairBatch).keys, chunk.batch.length);
    const found = keyTypes.splice(0).map((key) => ({ kind: 'keyType' as const, key }));
    writer.add({ ...chunk, events: [...(chunk.events ?? []), ...found] });
    if (chunk.endsMorsel || writer.isFull) yield* next(writer.flush(chunk));
  };
}

/** Sends the merged runs to every worker. */
export function broadcasting(context: TaskContext, address: Address): Receiver {
  const buffer = new OutputBuffer(Infinity);
  return function* (chunk) {
    yield* untilAllHaveCredits(context, address);
    const common = { ...chunk, now: context.now() };
    for (let worker = 0; worker < context.workers; worker++) {
      buffer.add({ ...chunk, events: worker === 0 ? chunk.events : undefined });
      context.exchange.send(address, worker, buffer.take(common));
    }
  };
}
