// What a checkpoint holds of a union: its watermarks, and the elements that were waiting for other inputs.
//
// A union of elements stores them itself. A union of runs stores the runs, and each worker of the keyed operator adds its
// own elements of those (key-batches.ts). Restoring turns both forms back into elements, and sends these to the workers
// again if the union now merges runs. So the number of workers may change, and so may the form.
import { batchOf, columnOf, pairsOf, recordsOf, sliceBatch } from '@threadfold/codec';
import type { Pruning, VertexOf } from '../plan/vertex.ts';
import type { JoinedElements } from '../state/records.ts';
import { type Chunk, elementCountOf, NO_ELEMENTS } from './chunk.ts';
import { batchIdOf, type WaitingElement } from './key-batches.ts';
import { selecting } from './loops.ts';
import { KeyBatchWriter } from './partitioners.ts';
import type { TaskContext } from './task-context.ts';
import type { UnionInput } from './union-input.ts';

/** `marks` are the rows' watermarks. For runs, `times` has their addresses. */
type ChunkRecord = ({ values: unknown[] } | { lengths: number[] }) & { times: Float64Array; marks: Float64Array };

interface InputRecord {
  watermark: number;
  /** In older checkpoints, so many rows of the first chunk no longer count. */
  at?: number;
  chunks: ChunkRecord[];
}

export interface UnionRecord<Input = InputRecord> {
  watermark: number;
  /** Of all finite watermarks. */
  highest?: number;
  pruning?: Pruning;
  madeBy?: number;
  inputs: Input[];
}

type Rows = Pick<Chunk, 'batch' | 'runs'> & { times: Float64Array; watermarks: Float64Array };

function rowsLeftIn({ chunks, at }: UnionInput): Rows[] {
  return chunks.map(({ batch, times, watermarks }, n) => {
    const start = n === 0 ? at : 0;
    return {
      batch: sliceBatch(batch, start, batch.length),
      times: times.slice(start),
      watermarks: watermarks.slice(start),
    };
  });
}

export function saveInput(input: UnionInput, { keyed }: VertexOf<'union'>): InputRecord {
  const chunks = rowsLeftIn(input).map(({ batch, times, watermarks: marks }) =>
    keyed ? { lengths: recordsOf(batch) as number[], times, marks } : { values: recordsOf(batch), times, marks },
  );
  return { watermark: input.watermark, chunks };
}

export function waitingElementsOf(inputs: UnionInput[], { keyed }: VertexOf<'union'>): number {
  const runs = keyed && { bytesPerElement: 0 };
  return inputs.flatMap(rowsLeftIn).reduce((total, { batch }) => total + elementCountOf({ batch, runs }), 0);
}

/** The ids of the key batches that the waiting runs are from. */
export function waitingBatchesOf(inputs: UnionInput[]): number[] {
  const ids = new Set<number>();
  for (const { times } of inputs.flatMap(rowsLeftIn)) for (const address of times) ids.add(batchIdOf(address));
  return [...ids];
}

export function restoreUnion(
  saved: unknown[],
  vertex: VertexOf<'union'>,
  context: TaskContext,
): UnionRecord<{ watermark: number; chunks: Rows[] }> {
  const records = saved as (UnionRecord | WaitingElement)[];
  const [union] = records.filter((record) => 'inputs' in record);
  const elements = new Map(
    records.filter((record) => 'address' in record).map((element) => [element.address, element]),
  );
  const inputs = union.inputs.map(({ watermark, at = 0, chunks }, input) => ({
    watermark,
    chunks: chunks.flatMap((chunk, n) => {
      const waiting =
        'lengths' in chunk ? elementsOfRuns(chunk, elements) : storedElements(chunk, n === 0 ? at : 0, vertex);
      if (waiting.length === 0) return [];
      const [times, watermarks] = [
        Float64Array.from(waiting, ({ time }) => time),
        Float64Array.from(waiting, ({ watermark }) => watermark),
      ];
      const rows = { batch: batchOf(waiting.map(({ value }) => value)), times, watermarks };
      return vertex.keyed
        ? sendAsKeyBatch(
            rows,
            waiting.map(({ key }) => key),
            input,
            vertex,
            context,
          )
        : rows;
    }),
  }));
  return { ...union, inputs };
}

type Restored = Omit<WaitingElement, 'address'> & { watermark: number };

/** An element is missing if it had to be read again, and its source no longer had it. */
function elementsOfRuns(
  { lengths, times, marks }: ChunkRecord & { lengths: number[] },
  elements: Map<number, WaitingElement>,
): Restored[] {
  return lengths.flatMap((length, run) =>
    Array.from({ length }, (_, n) => elements.get(times[run] + n)).flatMap((element) =>
      element ? { ...element, watermark: marks[run] } : [],
    ),
  );
}

/** In older checkpoints, a union that is part of a keyed operator has `[key, element]` pairs, and a join wraps each element. */
function storedElements(
  { values, times, marks }: ChunkRecord & { values: unknown[] },
  start: number,
  { keyed, code }: VertexOf<'union'>,
): Restored[] {
  const hasPairs = keyed !== undefined && code < 0;
  return values.slice(start).map((stored, n) => {
    const [key, value] = hasPairs ? (stored as unknown[]) : [undefined, stored];
    const isWrapped = hasPairs && keyed.side !== undefined;
    return {
      key,
      value: isWrapped ? (value as JoinedElements).flat()[0] : value,
      time: times[start + n],
      watermark: marks[start + n],
    };
  });
}

/** A union that the user has written belongs to no keyed operator, whose keys may have changed. So its keys are made anew. */
function sendAsKeyBatch(
  rows: Rows,
  storedKeys: unknown[],
  input: number,
  vertex: VertexOf<'union'>,
  context: TaskContext,
): Rows {
  const { name, side } = vertex.keyed as NonNullable<typeof vertex.keyed>;
  const keys = vertex.code < 0 ? storedKeys : selecting(context, vertex)(rows.batch)[0];
  const writer = new KeyBatchWriter(context, name, side === 'input' ? input : side, vertex.origin);
  const chunk: Chunk = { batch: NO_ELEMENTS, watermark: -Infinity, morsel: 0, endsMorsel: true };
  writer.add({ ...chunk, ...rows, batch: pairsOf(keys, columnOf(rows.batch), rows.batch.length) });
  return writer.flush(chunk) as Rows;
}
