// The ready aggregators travel as closures on the driver too, where no task loads this.
import './builtins/index.ts';

export type * from './backend.ts';
export { divideBudget, initialHeapMb } from './budget.ts';
export { addToDistinct, type DistinctValues } from './builtins/distinct.ts';
export {
  addToDistinctCount,
  type DistinctCount,
  distinctCountOf,
  mergeDistinctCounts,
  noDistinctCount,
} from './builtins/distinct-count.ts';
export type { builtins } from './builtins/index.ts';
export {
  addToMoments,
  type Moments,
  mergeMoments,
  noMoments,
  notANumber,
  type Stats,
  statsOf,
} from './builtins/numeric.ts';
export {
  addToQuantiles,
  histogramOf,
  mergeQuantiles,
  noQuantiles,
  type Quantiles,
  quantilesOf,
} from './builtins/quantiles.ts';
export { addToRanking, mergeRankings, noRanking, type Ranking } from './builtins/ranking.ts';
export { type Reservoir, randomNumbers } from './builtins/sampling.ts';
export { emptySketch, estimateDistinct, mergeSketches } from './builtins/sketches.ts';
export type * from './connector.ts';
export { describeFields, type FieldRules } from './describe-fields.ts';
export { type Duration, milliseconds } from './duration.ts';
export { crashOf, describeOrigin, errorFromFailure, failureOf, reasonOf, TaskError, thrownBy } from './failure.ts';
export { aggregatorKeepingGetters, keepingGetters } from './getters.ts';
export { type AccumulatorPool, PoolTable, ScanTable } from './keyed/accumulator-pool.ts';
export { AccumulatorSizes } from './keyed/accumulator-sizes.ts';
export { compareInOrder } from './keyed/directions.ts';
export { Grouper } from './keyed/grouper.ts';
export { buildKeyFilter } from './keyed/key-filter.ts';
export { checkedBucket, checkedBucketCount, hashBucket, hashBuckets, rangeBucket } from './keyed/placement.ts';
export { sortedPositions } from './keyed/sort-order.ts';
export { UnorderedKeyError } from './keyed/unordered.ts';
export { findBrokenLaws, isSmallSample, MOST_SAMPLES } from './laws/findings.ts';
export {
  breaksAssociativity,
  breaksCommutativity,
  breaksIdentity,
  type Counterexample,
  onCopies,
} from './laws/laws.ts';
export type * from './micro-batch.ts';
export { integerFrom, invalidArgument, misuse, numberBetween, originOf, skipsErrors } from './origin.ts';
export { asPairs } from './pairs.ts';
export type * from './plan.ts';
export { bucketCountOf, isElementStep, isPositional, refsOf } from './plan.ts';
export { CALL_OPTIONS, type CallLimits, callPolicyOf } from './steps/call-policy.ts';
export { type Call, Caller } from './steps/calls.ts';
export { TimeLines } from './steps/time-lines.ts';
export { ZIP_ADVICE } from './steps/two-inputs.ts';
export { arrange } from './storage/arrange.ts';
export { BatchSize } from './storage/batch-size.ts';
export { BlockFileReader, BlockFileWriter } from './storage/block-file.ts';
export { FrameWriter, joinFrames, type SharedMemory, splitFrames } from './storage/frames.ts';
export { Gatherer } from './storage/gatherer.ts';
export { throwIfCancelled } from './task/cancellation.ts';
export { registerConnectors } from './task/connectors.ts';
export { disposeOnWorkers } from './task/disposal.ts';
export { builtinOf, methodOf, type ReducerContext } from './task/functions.ts';
export { JoinKeyTypes } from './task/key-mismatch.ts';
export { type KeyType, keyWatcher } from './task/key-types.ts';
export { MOST_EXAMPLES, type Notices } from './task/notices.ts';
export { SINK_PROBE, type StepProfile } from './task/profiler.ts';
export { runTask } from './task/run-task.ts';
export { addNumbers, forgetShared } from './task/shared-variables.ts';
export { resultTooLarge } from './task/sinks.ts';
export { tooManySkipped } from './task/skipped.ts';
export { SPECULATION_FAILED } from './task/speculation.ts';
export { followTimeZone } from './task/time-zone.ts';
