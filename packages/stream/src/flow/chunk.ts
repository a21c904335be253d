import { copy } from '@threadfold/codec';
import { describeOrigin, errorFromFailure, failureOf, type Origin } from '@threadfold/engine';

/**
 * A run of elements on the main thread. Each carries the watermark that it arrived under, which is why results do
 * not depend on where runs are cut.
 */
export interface Chunk {
  values: readonly unknown[];
  /** Absent without event time, and where there are no values. */
  times?: Float64Array;
  /** The watermark before each element. Present when `times` is. */
  marks?: Float64Array;
  /** After the last element. Infinity is the end of input, with or without event time. */
  watermark: number;
  /** The input has been silent for too long. */
  idle?: boolean;
}

/** The next operator. */
export interface Receiver {
  push(chunk: Chunk): void;
  /** Asks for a pause. What is pushed anyway is still taken. */
  isFull(): boolean;
}

/** An operator on the main thread that has something to put in a checkpoint. */
export interface Stateful {
  save(): unknown;
  load(saved: never): void;
}

/** For a stream that is used twice. Each branch has its own elements, as its functions may change them. */
export function fanOut(receivers: Receiver[]): Receiver {
  if (receivers.length === 1) return receivers[0];
  return {
    push(chunk) {
      for (const receiver of receivers.slice(1)) receiver.push({ ...chunk, values: chunk.values.map(copy) });
      receivers[0].push(chunk);
    },
    isFull: () => receivers.some((receiver) => receiver.isFull()),
  };
}

/** Reports a failure of the user's function on the main thread as one on a worker is reported. */
export function blaming<R>(origin: Origin, work: () => R): R {
  try {
    return work();
  } catch (error) {
    throw errorFromFailure(failureOf(error), { stage: describeOrigin(origin), partition: 0, attempts: 1 });
  }
}
