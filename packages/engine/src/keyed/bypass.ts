// Adaptive partial aggregation. Aggregating before a shuffle is wasted work if nearly every key is new, so a task that
// finds this after a fixed number of pairs sends its table on, and then each further pair as an accumulator of its own.
//
// The merge after the shuffle then computes `merge(merge(total, a), b)` in place of `merge(total, merge(a, b))`. So only
// reductions that are exactly associative are bypassed. A floating-point sum is not, and always keeps its table.
//
// The decision depends only on the pairs, and not on their batches, so a task that runs again writes the same records.

import type { Batch } from '@threadfold/codec';
import type { ElementStep, Reduction } from '../plan.ts';
import { BatchSize } from '../storage/batch-size.ts';
import { Gatherer } from '../storage/gatherer.ts';
import { Spool } from '../storage/spool.ts';
import type { TaskScope } from '../task/scope.ts';
import type { Grouper } from './grouper.ts';

export const TRIAL_PAIRS = 1 << 17;
/** Uniform random keys reach this share of the trial only if there are over 600,000 of them. */
const NEARLY_ALL = 0.9;

/** These reducers never round, and never throw. */
export const EXACT_BUILTINS = new Set(['keepFirst', 'increment']);

export function mayBypass({ isPartial, zero, add }: Reduction, scope: TaskScope): boolean {
  const isExact = add.kind === 'generated' || (add.kind === 'builtin' && EXACT_BUILTINS.has(add.name));
  // A resumed save compares checksums of shuffles between runs, whose settings may differ.
  return isPartial === true && isExact && !zero && scope.optimizes && !scope.isChecksummed;
}

/** Takes the pairs that follow the trial within the same input batch. A `flatMap` can make any number of those. */
export class Bypass {
  readonly #gatherer = new Gatherer(new BatchSize());
  readonly #spool: Spool;

  constructor(
    private readonly steps: ElementStep[],
    scope: TaskScope,
  ) {
    this.#spool = new Spool(scope);
  }

  /** Decides at the end of the trial. */
  isWanted(groups: number, grouper: Grouper): boolean {
    // The table copies each key at once, but a batch does not, so a lambda must be unable to reuse an object as a key.
    const isSafe = typeof grouper.keyAt(0) !== 'object' || this.steps.every(makesOwnResults);
    return groups > NEARLY_ALL * TRIAL_PAIRS && isSafe;
  }

  add(key: unknown, value: unknown): void {
    this.#gatherer.keys.push(key);
    if (this.#gatherer.add(value)) this.#spool.add(this.#gatherer.take());
  }

  addAll(batch: Batch): void {
    if (batch.length > 0) this.#spool.add(batch);
  }

  *pairs(): Iterable<Batch> {
    yield* this.#spool;
    yield* this.#gatherer.rest();
    this.#spool.release();
  }
}

/** Whether the step cannot give one object twice and change it in between. */
export function makesOwnResults(step: ElementStep): boolean {
  if (!('fn' in step) || step.kind === 'filter') return true;
  return !step.kind.startsWith('flatMap') && (step.fn.kind !== 'captured' || step.fn.stateless);
}
