import type { AnyFunction } from '@threadfold/closure';
import type { Batch, Column, Demand, Layout } from '@threadfold/codec';
import type { StepKind, Traits } from '@threadfold/ir';
import type { Value } from '../evaluate/values.ts';

/** A step that takes one record at a time. */
export interface LoopStep {
  kind: StepKind;
  fn?: AnyFunction;
  /** Equal for steps whose functions have the same code, so that each call site of a loop sees only one. */
  identity: string;
  /** The user's call, for messages. */
  where(): string;
  /** If set, it is told of each record on which the function throws, and the loop goes on. */
  skip?(record: unknown, error: unknown, input: Batch | undefined, row: number): void;
  /** Set only in a job that is analyzed. Otherwise the loop's code counts nothing. */
  counters?: StepCounters;
}

export const isExpanding = ({ kind }: LoopStep): boolean => kind === 'flatMap' || kind === 'flatMapValues';

/** A few of the records that have left a step, or for a `flatMap`, of the arrays that it has returned. */
export interface StepOutputs {
  /** Empty unless the step gives pairs. */
  keys: unknown[];
  values: unknown[];
}

/** Thrown to compile the loop again once the outputs of its steps have been sampled. */
export class NeedsOutputs {}

/** What a call in a compiled loop gave, from which the plain loop can go on. */
export interface ResumePoint {
  step: number;
  key: unknown;
  value: unknown;
}

/**
 * A filter counts the records that it drops, and not those that it passes. A compiled loop may bail out on a record
 * that has passed, and the plain loop would then count it again.
 */
export interface StepCounters {
  dropped: number;
  /** The items that a `flatMap` has made. */
  emitted: number;
  /** The calls of the step's function from plain code, and an estimate of their time from a sample. */
  calls: number;
  callMs: number;
}

/** Why a step is not compiled. */
export interface Refusal {
  reason: string;
  /** The part of the user's function that caused it. */
  code?: string;
  /** Set if the compiler never saw the step, which says less than a refusal from another task does. */
  isUntried?: boolean;
}

/** How values fold into an accumulator. It starts as `add(zero, first)`, as `create(first)`, or as the first value. */
export interface Reducing extends Pick<Traits, 'mutates' | 'returns'> {
  hasZero: boolean;
  zero: unknown;
  create: AnyFunction | undefined;
  add: AnyFunction;
  /** Is shown the first values, for the check of the reducer's laws. */
  sampler: { readonly wantsMore: boolean; observe(key: unknown, value: unknown): void } | undefined;
  identity: string;
}

/** Which records may leave as typed columns, in which an object that a record has twice becomes two. */
export type AsColumns = 'none' | 'trees' | 'all';

/** What is done with the records that leave the last step. Each kind names the members of the sink that it uses. */
export type Consumer =
  /** `count`. */
  | { kind: 'count' }
  /** `keys`, `values`, `size`, `take()` and `addAll`. Columns may leave out what is not in `demand`, and be of `variants`. */
  | { kind: 'emit'; pairs: boolean; columns: AsColumns; demand?: Demand; variants?: boolean }
  /** `reduction`, `holds`, `number`, `other`, `packed` and `references`. */
  | { kind: 'fold'; reduction: Reducing }
  /**
   * `reduction`, `grouper`, `accumulators`, `spilled`, `countdown` and `checkMemory(group)`. If it `packsRecords`, packed
   * accumulators may have strings and BigInts.
   */
  | { kind: 'combine'; reduction: Reducing; packsRecords?: true }
  /**
   * `reduction` and `accumulators`, which has `started`. Each pair's key is the index of its accumulator. A `scan` also
   * calls `updated(index)` after each value.
   */
  | { kind: 'update' | 'scan'; reduction: Reducing };

/** The typed forms in which a compiled loop wants a sink's keys and accumulators. */
export interface Forms {
  keys?: Layout;
  accumulators?: Layout;
}

export interface Sink {
  /** Which forms it may still be asked for. Undefined if only plain loops may feed it. */
  offers?(): Record<keyof Forms, boolean> | undefined;
  /** Takes on these forms. If it cannot, it gives false and no longer offers them. */
  open?(forms: Forms): boolean;
  close?(): void;
  addAll?(column: Column, length: number): Iterable<Batch>;
  /** May bring the packed accumulators of these integer keys into the processor's cache. Each has `width` cells. */
  fetchAhead?(keys: Int32Array, start: number, end: number, width: number): void;
  /** Is told when a compiled loop has given up for good on the forms that it asked for. */
  leaveForms?(): void;
  /** Whether a compiled loop would pay even on records that are real values already. */
  readonly holdsObjects?: boolean;
}

/** What a fold's sink `holds`. A number has a variable to itself, since V8 would box it in one that may hold anything. */
export const Holds = { nothing: 0, number: 1, other: 2, packed: 3 } as const;

/** The end of a loop's text. */
export interface ConsumerText {
  /** Loads state from `sink` into local variables, which V8 can keep in registers. */
  before: string;
  each(record: Current): string;
  after: string;
}

/** Expressions for the current record. A pair stays in two of them until a step needs it whole. */
export type Current = { whole: string } | { key: string; value: string };

/** The same as symbolic values. */
export type Flowing = { whole: Value } | { key: Value; value: Value };

/** Gives batches if its consumer does, and then the index of the record at which it stopped. */
export type Generated = (...args: unknown[]) => Generator<Batch, number> | number;
