import type { Batch, Demand } from '@threadfold/codec';
import type { CallPolicy, Origin } from '@threadfold/engine';
import type { StreamedFiles } from '@threadfold/io';
import type { Traits } from '@threadfold/ir';
import type { TableKind } from '../tables/committer.ts';
import type { Windows } from '../windows.ts';

// What every thread is told about a stream, as plain data. A `code` is the index of one of the user's functions.

export type AnyFunction = (...args: unknown[]) => unknown;
export type Mutates = Traits['mutates'];

export interface Call {
  code: number;
  origin: Origin;
}

export interface Step extends Call {
  kind: 'map' | 'filter' | 'flatMap';
  /** Of its results. */
  demand: Demand;
  /** For `onError: 'skip'`. */
  skips?: boolean;
  /** Other predicates, of which any may let an element pass this filter. */
  alternatives?: Call[];
}

export type Outer = 'left' | 'full';

export type FoldPlan =
  | { kind: 'reduce'; mutates: Mutates }
  | { kind: 'aggregate'; add: Mutates; merge: Mutates; getResult: Mutates }
  | { kind: 'process' | 'asOfJoin' }
  | { kind: 'windowJoin'; outer: Outer | undefined }
  | { kind: 'intervalJoin'; before: number; after: number; outer: Outer | undefined };

/** What an aggregator's accumulator holds: the kind of a ready one, such as `sum`, or the parts of `aggregators.all`. */
export type AggregatorLayout = string | [name: string, part: AggregatorLayout][];

export interface KeyedPlan {
  windows: Windows | undefined;
  lateness: number;
  ttl: number;
  fold: FoldPlan;
  version: number;
  layout: AggregatorLayout | undefined;
}

export interface Timing {
  maxOutOfOrder: number;
  idleAfter: number;
  maxJump: number;
  /** For `onIdle: 'advance'`. */
  advancesWhenIdle: boolean;
  /** Set if the input is not idle before its first element, however long that takes. */
  awaitsFirstElement?: boolean;
}

/** One worker cuts files, or a range of numbers, into splits for all. */
export type Reading =
  | { from: 'main'; isBounded?: boolean }
  | { from: 'worker'; splits: StreamedFiles | Batch }
  /** `form` is set if the connector can read its elements again. See `Rereading`. */
  | { from: 'partitions'; connector: string; form?: unknown; addsOffsets?: boolean };

/** What the elements that wait in a merge of partitions have kept, if they are pruned. Checkpoints store it. */
export interface Pruning {
  demand: Demand;
  form: unknown;
}

export interface RunMerging {
  pruning?: Pruning;
  /** A checksum of the source text of the `map` and `flatMap` functions that have made its elements. */
  madeBy?: number;
  /** Set if a union's rows are runs: the name of the keyed vertex that has the elements, and which input of a join they are. */
  keyed?: { name: string; side: number | 'input' | undefined };
  /** For a union of runs that the user has written, the `keyBy` function. Otherwise -1. */
  code: number;
}

export type Work =
  | ({ kind: 'source'; demand: Demand; code: number } & Reading)
  /** Takes a source's chunks on whichever thread has room, and parses those that are still bytes. */
  | { kind: 'rebalance'; demand: Demand }
  /** Brings all chunks to one thread, in their order. */
  | { kind: 'global' }
  | { kind: 'steps'; steps: Step[] }
  | ({ kind: 'eventTime'; code: number } & Timing)
  /** Gives [key, element] pairs. */
  | { kind: 'keyBy'; code: number; demand: Demand }
  /** Turns pairs into partial accumulators of the aggregator `code`. */
  | { kind: 'combine'; code: number; windows: Windows & { kind: 'sliding' } }
  /** Sends pairs to the workers of the `keyed` vertex, and gives runs in their place. `side` says which input of a join it is. */
  | { kind: 'partition'; keyed: string; side: number | undefined }
  /** `sources` lists those of each input. With one input, it merges that input's partitions. `hasTable` is for `asOfJoin`. */
  | ({ kind: 'union'; isByWatermark: boolean; sources: number[][]; hasTable?: boolean } & RunMerging)
  | { kind: 'mapAsync'; code: number; calls: CallPolicy; skips: boolean; sources: number[] }
  /** Each worker's share of the keys, with the steps that follow the operator. */
  | ({
      kind: 'keyed';
      id: string;
      code: number;
      migrate: number;
      isTimed: boolean;
      returnsLate: boolean;
      steps: Step[];
    } & KeyedPlan)
  /** Merges the workers' results into the order that a single one would have given. */
  | { kind: 'orderedMerge'; isTimed: boolean }
  | { kind: 'unorderedMerge' }
  /**
   * Hands the elements to a writer of the job's output number `sink`. If it follows a rebalance, a barrier passes through only
   * one of the workers, and `rebalancedFrom` has the source that must tell the others.
   */
  | { kind: 'write'; sink: number; code: number; table?: TableKind; connector?: string; rebalancedFrom: number[] }
  | { kind: 'sink'; sink: number };

/** Where a vertex runs: on the main thread, on the first worker, on every worker, or on all threads. */
export type Placement = 'main' | 'first' | 'workers' | 'all';

export type Vertex = Work & {
  /** Its node's name, with a suffix such as `.sides` if it is a part of that operator. It does not depend on where it runs. */
  name: string;
  origin: Origin;
  inputs: number[];
  place: Placement;
  /** Whether its chunks are those of separate partitions, which have no order among them. */
  isPartitioned: boolean;
};

export type VertexOf<Kind extends Work['kind']> = Vertex & { kind: Kind };

export interface Plan {
  /** Inputs first. */
  vertices: Vertex[];
  /** For each code, whether it may change an argument that is plain data. */
  mayMutate: boolean[];
  /** The same for any argument: an instance's own methods may change it. */
  mayMutateInstances: boolean[];
  /** For each code, a name that is equal for equal functions. */
  identities: string[];
  /** Whether a silent source must say so, for windows by the clock or for idleness. */
  needsTicks: boolean;
}

export function codesOf(vertex: Vertex): number[] {
  const steps =
    'steps' in vertex
      ? vertex.steps.flatMap((step) => [step, ...(step.alternatives ?? [])]).map(({ code }) => code)
      : [];
  return [
    ...('code' in vertex ? [vertex.code] : []),
    ...('migrate' in vertex ? [vertex.migrate] : []),
    ...steps,
  ].filter((code) => code >= 0);
}

/** Whether a keyed operator looks at time: that of the events if they have one, and else the clock's. */
export function usesTime({ windows, ttl, fold }: KeyedPlan): boolean {
  return windows ? windows.kind !== 'count' : ttl < Infinity || (fold.kind !== 'reduce' && fold.kind !== 'aggregate');
}
