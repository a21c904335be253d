import type { Traits } from '@threadfold/compiler';
import type { Origin } from '@threadfold/engine';
import type { Windows } from './windows.ts';

// What a worker is told about a stream. `Code` is a function of the user's, in the form that its holder needs.

export type AnyFunction = (...args: unknown[]) => unknown;
export type Mutates = Traits['mutates'];

export interface Step<Code> {
  kind: 'map' | 'filter' | 'flatMap';
  code: Code;
  origin: Origin;
}

export type FoldPlan =
  | { kind: 'reduce'; mutates: Mutates }
  | { kind: 'aggregate'; add: Mutates; merge: Mutates; getResult: Mutates }
  | { kind: 'process' };

/** A keyed operator, and the steps that follow it on the same workers. */
export interface StagePlan<Code> {
  origin: Origin;
  windows: Windows | undefined;
  lateness: number;
  /** Whether all late elements go back to the main thread, rather than their number and one example. */
  returnsLate: boolean;
  fold: FoldPlan;
  code: Code;
  steps: Step<Code>[];
}

export function withCode<From, To>(plan: StagePlan<From>, convert: (code: From) => To): StagePlan<To> {
  return {
    ...plan,
    code: convert(plan.code),
    steps: plan.steps.map((step) => ({ ...step, code: convert(step.code) })),
  };
}
