export type { Library } from './api/environment.ts';
export type { KeyedStream, WindowedStream } from './api/keyed-stream.ts';
export type { StreamOutputs } from './api/outputs.ts';
export type { Stream } from './api/stream.ts';
export { flag, optionsOf, text } from './arguments.ts';
export { inspectCheckpoint } from './checkpoint/inspect.ts';
export { microBatchRunner } from './cluster/task.ts';
export {
  type Coordinator,
  committedForms,
  exclusive,
  OFFSET_FIELD,
  type PartitionRange,
  type PartitionReader,
  partitionedSource,
  type ReaderOptions,
  type Rereading,
  type SinkConnection,
  sinkConnections,
} from './connectors.ts';
export type { FileSinkOptions } from './files/sink.ts';
export { fileSink } from './files/sink.ts';
export { csvSource, jsonLinesSource, lineSource } from './files/sources.ts';
export type { Arrival } from './flow/source-subtask.ts';
export { createHarness, type HarnessInput, type HarnessOptions, type StreamHarness } from './harness.ts';
export { StreamRuntime } from './run/runtime.ts';
export { deltaSink, type ParquetSinkOptions, parquetSink, postgresSink } from './tables/sinks.ts';
export type * from './types.ts';
export { type CountWindows, countWindow, session, sliding, type TimeWindows, tumbling } from './windows.ts';
export { serveStream } from './worker/serve.ts';
