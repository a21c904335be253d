export { aggregators } from './aggregators.ts';
export { BatchContext, type BatchSetup } from './api/batch-context.ts';
export { RDD } from './api/rdd.ts';
export { checkReducer, type ReducerReport } from './check-reducer.ts';
export type { Partitioner } from './lineage/partitioning.ts';
export { HashPartitioner, RangePartitioner } from './operators/partitioners.ts';
export type { JobMetrics, StageMetrics } from './scheduling/metrics.ts';
export type { Accumulator, Broadcast } from './shared-variables.ts';
export type * from './types.ts';
