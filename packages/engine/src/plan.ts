import type { CallSite, InitHook } from '@threadfold/closure';
import type { Demand, ScanPredicate } from '@threadfold/codec';
import type { PathStep, Traits } from '@threadfold/ir';

// Everything here is plain data: it survives structuredClone and v8.serialize.

/** Bytes that a task needs. Small ones ride along; the task fetches the others by `id`. */
export interface Payload {
  id: string;
  bytes?: Uint8Array;
}

/** A value of the user's, usually a function, with all that it refers to. */
export interface CapturedRef {
  kind: 'captured';
  payload: Payload;
  /** Holds no mutable state, so one revival can serve every task. */
  stateless: boolean;
  /** The function is this method of the value. */
  method?: string;
  /** The value may have `open` and `close` methods, to be called around the task. */
  lifecycle?: boolean;
}

/** One of the engine's own functions, made for the task by `builtins[name](...refs, ...args)`. */
export interface BuiltinRef {
  kind: 'builtin';
  name: string;
  refs: Ref[];
  args: unknown[];
}

/** A function that a plan rule has made from the IR of the user's lambdas. */
export interface GeneratedRef {
  kind: 'generated';
  /** An arrow function, which refers to the value of `bindings[n]` by the name `k<n>`. */
  source: string;
  /** Each value is found by following the path from a closure of the user's. */
  bindings: { root: CapturedRef; path: readonly PathStep[] }[];
}

export type Ref = CapturedRef | BuiltinRef | GeneratedRef;

/** The user's call that a step stems from, for messages. */
export interface Origin {
  operator: string;
  site: CallSite | undefined;
}

/** Blocks that an earlier stage stored: one bucket of a shuffle, or one partition of a cache. */
export interface BlockRead {
  dataset: number;
  bucket: number;
  /** The partitions that wrote the blocks, as a half-open range. They are read in this order. */
  writers: [start: number, end: number];
}

/** Reads one partition of a source through a connector. Only the connector looks into `table` and `split`. */
export interface Scan<Table extends object = object, Split = unknown> {
  kind: 'scan';
  connector: string;
  /** The name that events and plans show, such as `parquet`. */
  format: string;
  /** Whether the reader can leave out columns. */
  hasColumns: boolean;
  /** Whether the reader skips the records that it cannot read, instead of failing. */
  skipsBadRecords: boolean;
  /** One object, which all the scans of a source share. */
  table: Table;
  split: Split;
  /** Without it, records are read whole. */
  demand?: Demand;
  /** The reader may drop a row that certainly fails one of these. */
  predicates?: ScanPredicate[];
  /** The reader may drop the rows that these drop. The key of each is computed from `columns` alone. */
  keyFilters?: { step: KeyFilterStep; columns: string[] }[];
}

/** May drop the records whose key is not in a runtime join filter. Without a `key` function, the records are pairs. */
export interface KeyFilterStep {
  kind: 'keyFilter';
  key?: Ref;
  filter: Payload;
  origin: Origin;
}

export type Source =
  | { kind: 'range'; start: number; step: number; offset: number; length: number }
  | { kind: 'collection'; payload: Payload }
  | { kind: 'typedArray'; payload: Payload; type: string }
  | Scan
  /** Gives one record: the result of one of a connector's `procedures`. */
  | { kind: 'call'; connector: string; procedure: string; args: unknown[] }
  | { kind: 'stored'; read: BlockRead; isCache?: boolean }
  | { kind: 'concat'; inputs: Pipeline[] }
  | { kind: 'zip' | 'cartesian'; inputs: Pipeline[]; origin: Origin }
  /** `[key, values]` for one input when `flat`, else `[key, [values, values, ...]]`. */
  | { kind: 'group'; inputs: Pipeline[]; flat: boolean; origin: Origin }
  /**
   * A hash join, which outputs `[key, [left, right]]` for each match, and for the unmatched rows of a side that is kept.
   * The build side is the right one unless `buildsLeft` is set. The output is in probe order, unless the table spills.
   */
  | {
      kind: 'join';
      inputs: Pipeline[];
      keepLeft: boolean;
      keepRight: boolean;
      origin: Origin;
      buildsLeft?: boolean;
      isBroadcast?: boolean;
    }
  /**
   * Outputs each left pair whose key the right input has, or with `isAnti` each whose key it lacks, once and unchanged.
   * The right input is the build side, and its values are ignored. The output is in left order, unless the table spills.
   */
  | { kind: 'semiJoin'; inputs: Pipeline[]; isAnti: boolean; origin: Origin; isBroadcast?: boolean }
  /** An anti join that outputs the pairs of each key together, with the keys in order of first appearance. */
  | { kind: 'subtract'; inputs: Pipeline[]; origin: Origin };

/** Steps that take one record at a time. Neighbouring ones become a single loop. One that `skips` drops the records on which it throws. */
export type ElementStep =
  | {
      kind: 'map' | 'filter' | 'flatMap' | 'keyBy' | 'mapValues' | 'flatMapValues';
      fn: Ref;
      origin: Origin;
      skips?: boolean;
    }
  | { kind: 'keys' | 'values' | 'pairs'; origin: Origin };

/** How values fold into an accumulator. It starts as `add(zero, first)`, as `create(first)`, or as the first value. */
export interface Reduction {
  zero?: Ref;
  create?: Ref;
  add: Ref;
  /** What `add` may change, and so what has to be copied to protect the input. */
  mutates: Traits['mutates'];
  /** The one shape of literal that `add` returns, if it has one. */
  returns?: Traits['returns'];
  /** Set if `add` returns one of its arguments. */
  picks?: true;
  check?: LawCheck;
  /** The order of the values makes no difference, provided that an accumulator is at most so many numbers, and that is not 0. */
  commutes?: { numbers: number };
  /**
   * Set if the accumulators are merged later, so that it does not matter which task is given a value. A partial reduction
   * that a rule generates must be exactly associative, because a task may output several accumulators for a key.
   */
  isPartial?: boolean;
  origin: Origin;
}

/** Asks a task to test the reducer that merges accumulators on a few of its values. */
export interface LawCheck {
  id: number;
  merge: Ref;
  /** A zero that must be neutral for `merge`. */
  zero?: Ref;
  /** Whether `add` is `merge` itself, so that values can be tested as they are. */
  direct: boolean;
  /** Whether it reduces by key, where a zero is never merged. */
  keyed?: boolean;
  fatal: boolean;
}

/** How an asynchronous function is called. Times are in milliseconds. */
export interface CallPolicy {
  concurrency: number;
  /** If set, a call that has failed for good fails the job, with no other attempt at its task. */
  retries?: number;
  retryDelay: number;
  timeout?: number;
  /** Shared by all tasks that have this id. */
  rate?: { id: string; perSecond: number };
  /** Whether the function gets a second argument. */
  isTold: boolean;
}

/**
 * The direction of a sort, where true means ascending. A list has a direction for each part of an array key, and its
 * last entry also applies to all further parts. A key that is not an array takes the first direction.
 */
export type Directions = boolean | readonly boolean[];

export type Step =
  | ElementStep
  /** Gives one accumulator for the partition, or none if it is empty and there is no zero. */
  | { kind: 'fold'; reduction: Reduction }
  /** Gives `[key, accumulator]` for each key. */
  | { kind: 'combine'; reduction: Reduction }
  | { kind: 'count' }
  | KeyFilterStep
  /** A stable sort of pairs by key: equal keys keep their input order in both directions. */
  | { kind: 'sort'; ascending: Directions; origin: Origin }
  /**
   * Outputs exactly the first `limit` pairs that `sort` would, in that order. It reads all its input, and throws
   * `UnorderedKeyError` if any part of any key has no order, because `sort` may or may not fail on such a key.
   */
  | { kind: 'topK'; limit: number; ascending: Directions; origin: Origin }
  /**
   * A pre-filter for the `limit` values of each key with the smallest scores, so the exact selection must still follow.
   * It turns `[key, [score, value]]` into `[key, value]`, in input order, and may drop a pair if `limit` earlier pairs of
   * its key have a score that is not greater, or with `keepsTies` is smaller. Each key's first pair stays, unless `limit`
   * is 0. It throws `UnorderedKeyError` if a score is NaN or not a number.
   */
  | { kind: 'topKPerKey'; limit: number; keepsTies?: boolean; origin: Origin }
  /** Turns `[key, [[isCounted, counted], value]]` into `[key, [isFirst, value]]`, for a distinct count. It may fail to speculate. */
  | { kind: 'markDistinct'; origin: Origin }
  | { kind: 'glom'; origin: Origin }
  | { kind: 'mapPartitions'; fn: Ref; origin: Origin }
  /** With a `batchSize`, the function takes and gives lists. */
  | { kind: 'mapAsync'; fn: Ref; calls: CallPolicy; batchSize?: number; skips?: boolean; origin: Origin }
  | { kind: 'foreach'; fn: Ref }
  | { kind: 'pipe'; command: string[]; env?: Record<string, string>; cwd?: string; origin: Origin };

/** How to compute one partition. */
export interface Pipeline {
  source: Source;
  steps: Step[];
}

export type Placement =
  | { kind: 'hash'; buckets: number }
  /** `bounds` is a block of keys: the last of each bucket but the final one. */
  | { kind: 'range'; buckets: number; bounds: Uint8Array; ascending: Directions }
  | { kind: 'custom'; buckets: number; fn: Ref }
  /** Round robin, for records that need not be pairs. */
  | { kind: 'spread'; buckets: number }
  /** For the pairs of a bucket and a record that relays are given. */
  | { kind: 'relayed'; buckets: number };

export type Sink =
  /** Sends records to the driver, unless they would take more than `maxBytes` of its heap. With a `readLimit`, sources end after so many. */
  | { kind: 'collect'; limit?: number; readLimit?: number; maxBytes: number; origin: Origin }
  /** Keeps blocks for later stages: in buckets for a shuffle, or all in bucket 0 for a cache. */
  | {
      kind: 'store';
      dataset: number;
      placement?: Placement;
      /** If set, each record is paired with its bucket, and goes to one of so many relays instead. */
      relays?: number;
      demand?: Demand;
      /** Whether to give a checksum of which records went to which bucket. */
      isChecksummed?: boolean;
      diskOnly: boolean;
      origin: Origin;
    }
  /** Only counts the records. */
  | { kind: 'discard' }
  /** Gives only a checksum of the records. Unless it `isOrdered`, it is of the kind that a `store` sink gives. */
  | { kind: 'checksum'; isOrdered: boolean }
  /** Stages the records through a connector, for the driver to commit. */
  | { kind: 'write'; connector: string; target: unknown };

export interface Task {
  partition: number;
  pipeline: Pipeline;
  sink: Sink;
  /** Every `stored` source in the pipeline, so that a backend can deliver the blocks without reading the plan. */
  reads: BlockRead[];
  /** Definitions of the classes whose instances the data may hold. */
  classes: Payload[];
  initHooks: InitHook<Payload>[];
  /** Where skipped records are saved. */
  rejects?: { connector: string; target: unknown };
  /** Set for a task that disposes of its worker's `perWorker` values, and takes at least so many milliseconds. */
  disposeFor?: number;
  /** The records after which a loop is compiled. Infinity turns every rewrite off. */
  compileAfter: number;
  /** Set if a join gives its records in another order than usual, on the strength of a reduction that `commutes`. */
  isRegrouped: boolean;
  /** Set if a rule has assumed something of the data that it could not prove. See task/speculation.ts. */
  speculates?: boolean;
  /**
   * Set if idle workers may compute splits of the input (see task/splits/offer.ts). It says from when the task looks for slow
   * lambdas. Starting with one record costs a little, and pays if there are so few records that one batch holds them all.
   */
  splitting?: 'from the first record' | 'from the second batch';
  /** Set in an analyzed job: an id for each source and step of the pipeline that is measured. See task/profiler.ts. */
  probes?: Map<Source | Step, number>;
}

const ELEMENT_KINDS = new Set([
  'map',
  'filter',
  'flatMap',
  'keyBy',
  'mapValues',
  'flatMapValues',
  'keys',
  'values',
  'pairs',
]);

const POSITIONAL_BUILTINS = new Set(['numbering', 'inCell', 'withReplacement', 'byKey']);

export function bucketCountOf(sink: Sink): number {
  return (sink.kind === 'store' && (sink.relays ?? sink.placement?.buckets)) || 1;
}

export function isElementStep(step: Step): step is ElementStep {
  return ELEMENT_KINDS.has(step.kind);
}

/** Whether a step samples or numbers records by their position. Every action must then give it the same order. */
export function isPositional(step: Step): boolean {
  return 'fn' in step && step.fn.kind === 'builtin' && POSITIONAL_BUILTINS.has(step.fn.name);
}

export function refsOf(step: Step): Ref[] {
  if (step.kind === 'keyFilter') return step.key ? [step.key] : [];
  if (!('reduction' in step)) return 'fn' in step ? [step.fn] : [];
  return [step.reduction.zero, step.reduction.create, step.reduction.add].filter((ref) => ref !== undefined);
}
