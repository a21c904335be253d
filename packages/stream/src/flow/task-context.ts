import type { Codec } from '@threadfold/codec';
import { describeOrigin, errorFromFailure, failureOf, type Origin, TaskError } from '@threadfold/engine';
import type { Plan } from '../plan/vertex.ts';
import type { Chunk } from './chunk.ts';
import type { Exchange } from './exchange.ts';

/** What all threads of an attempt are told alike. Workers are numbered from 0, and the main thread after them. */
export interface JobConfig {
  plan: Plan;
  workers: number;
  main: number;
  attempt: number;
  /** The ids of the classes that a checkpoint may name. */
  classIds: string[];
  /** Where the workers write their keyed state. Without it, all state goes into the manifest. */
  checkpointFolder?: string;
  /** The number of elements from which loops are compiled and elements pruned. */
  optimizeAfter: number;
  checkReducers: 'warn' | 'error' | 'off';
}

/** What an operator has of the thread that it runs on. */
export interface TaskContext extends JobConfig {
  self: number;
  codec: Codec;
  exchange: Exchange;
  /** By code. */
  functions: unknown[];
  /** The ids of the latest barrier, and of the latest after which the sources have gone on. */
  barriers: { sent: number; passed: number };
  /** Processing time, in whole milliseconds. */
  now(): number;
  /** Something has happened that a routine may be waiting for. */
  wake(): void;
  /** Sends the chunk's acks back to their readers. */
  returnAcks(chunk: Pick<Chunk, 'events'>): void;
  /** Asks that some sources or partitions pause, unless they are wanted elsewhere. */
  need(ahead: string[], wanted: string[]): void;
}

/** Carries a failure of the user's functions to the main thread, with the operators that it may have come from. */
export class OperatorFailure {
  readonly stage: string;

  constructor(
    readonly error: unknown,
    origins: Origin[],
  ) {
    this.stage = origins.map(describeOrigin).join(' or ');
  }

  /** As a failure on a worker is reported. */
  get reported(): TaskError {
    if (this.error instanceof TaskError) return this.error;
    return errorFromFailure(failureOf(this.error), { stage: this.stage, partition: 0, attempts: 1 });
  }
}

export function attributing<R>(origins: Origin[], work: () => R): R {
  try {
    return work();
  } catch (error) {
    throw error instanceof OperatorFailure ? error : new OperatorFailure(error, origins);
  }
}
