export { ThreadfoldError } from '@threadfold/codec';
export { type ReducerContext, type Stats, TaskError } from '@threadfold/engine';
export type {
  CsvOptions,
  JsonOptions,
  ObjectOptions,
  ParquetOptions,
  SaveCsvOptions,
  SaveObjectOptions,
  SaveOptions,
  SaveParquetOptions,
  TextOptions,
  WholeTextOptions,
} from '@threadfold/io';
export {
  type Accumulator,
  type ActionOptions,
  type Aggregator,
  aggregators,
  type Broadcast,
  checkReducer,
  type Estimate,
  HashPartitioner,
  type Histogram,
  type JobMetrics,
  type Partitioner,
  RangePartitioner,
  RDD,
  type Reducer,
  type ReducerReport,
  type RichReducer,
  type StageMetrics,
  type StorageLevel,
} from '@threadfold/rdd';
export { Context } from './context.ts';
export { csvFile, parallelize, range, textFile } from './default-context.ts';
export type { ContextEvents } from './events.ts';
export type { ContextOptions } from './options.ts';
