import type { Captured, PackageRef } from '@threadfold/closure';
import type { Batch } from '@threadfold/codec';
import type { Origin } from '@threadfold/engine';
import type { StreamNode } from '../plan/nodes.ts';
import type { Code } from '../plan/user-code.ts';
import type { AggregatorLayout } from '../plan/vertex.ts';
import type { TableCommitter } from '../tables/committer.ts';
import type { ParallelSink, Sink, StreamMetrics, StreamOptions } from '../types.ts';

/** A captured value, with the broadcasts and accumulators that it refers to. */
export interface Resource extends Code {
  needs: Resource[];
  classes: string[];
  packages: PackageRef[];
  captured?: Captured;
  /** Only an accumulator has this. */
  absorb?: unknown;
}

/** What streams share with the RDDs of their context. */
export interface Library {
  capture(value: unknown, origin: Origin): Resource;
  /** Whether an aggregator is known never to change a value that it has kept. */
  isCareful(aggregator: object): boolean;
  layoutOf(aggregator: object): AggregatorLayout;
  isRdd(input: unknown): boolean;
  /** The numbers of an RDD that is a range. */
  rangeOf(input: unknown): Batch | undefined;
}

export type AnySink = Sink<unknown> | ParallelSink<unknown> | TableCommitter;

export interface Output {
  node: StreamNode;
  sink: AnySink;
  /** The option `id`, which names the sink in checkpoints. */
  id?: string;
}

export interface Running {
  readonly metrics: StreamMetrics;
  readonly done: Promise<StreamMetrics>;
  /** Aborts when the stream is stopped from outside. */
  readonly signal: AbortSignal;
  /** Stops the stream, without an error. */
  leave(): void;
}

/** Where a stream was made: in a context, or in the test harness. */
export interface Environment {
  library: Library;
  start(outputs: Output[], options: StreamOptions | undefined, origin: Origin): Running;
}

/** A stream's logical plan, and the environment that runs it. */
export interface Handle {
  node: StreamNode;
  environment: Environment;
}

/** Handles are kept here so that they stay out of a stream's public type. */
export const handles = new WeakMap<object, Handle>();

/** Each stream's latest run, for its `metrics`. */
export const latestRuns = new WeakMap<object, Running>();
