import { type Batch, pairsOf, recordsOf, show, ThreadfoldError } from '@threadfold/codec';
import { describeOrigin } from './failure.ts';
import type { Origin, Pipeline } from './plan.ts';

export type PairBatch = Extract<Batch, { kind: 'pairs' }>;

export function notAPair(record: unknown, origin: Origin): ThreadfoldError {
  return new ThreadfoldError(
    'NOT_A_PAIR',
    `${describeOrigin(origin)} needs [key, value] pairs, but got ${show(record)}. Make pairs first, with keyBy or map.`,
  );
}

export function asPairs(batch: Batch, origin: Origin): PairBatch {
  if (batch.kind === 'pairs') return batch;
  const keys = emptyColumn();
  const values = emptyColumn();
  for (const record of recordsOf(batch)) {
    if (!Array.isArray(record) || record.length !== 2) throw notAPair(record, origin);
    keys.push(record[0]);
    values.push(record[1]);
  }
  return pairsOf(keys, values) as PairBatch;
}

/**
 * An empty array that keeps numbers unboxed. V8 remembers what the arrays of each `[]` in the source came to hold,
 * so after one job on objects, a literal would box the numbers of every later job.
 */
export function emptyColumn(): unknown[] {
  return Array.of();
}

/** Lets the pipeline's last loop put keys and values straight into columns, without making an array for each pair. */
export function endingInPairs({ source, steps }: Pipeline, origin: Origin): Pipeline {
  return { source, steps: [...steps, { kind: 'pairs', origin }] };
}
