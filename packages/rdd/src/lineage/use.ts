import { type Demand, WHOLE } from '@threadfold/codec';
import type { Origin } from '@threadfold/engine';

/** What the rest of a job can tell of some records. */
export interface Use {
  demand: Demand;
  /** Beyond which records there are: also which partition each is in, or that and their order. */
  sees: 'records' | 'placement' | 'order';
  /** The step that made the demand one for whole records. */
  forcedBy?: Origin;
}

export const FULL_USE: Use = { demand: WHOLE, sees: 'order' };
/** For an action that merges the partitions' results in a way that commutes. */
export const IN_ANY_ORDER: Use = { demand: WHOLE, sees: 'records' };
