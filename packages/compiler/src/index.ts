export { type FailedRecord, noteFailedRecord, takeFailedRecord } from './failed-record.ts';
export { loadOptimizer, optimizer } from './loading.ts';
export type { PickLoop } from './loops/compiled-pick.ts';
export { hasTypedColumns } from './loops/input.ts';
export { Loop } from './loops/loop.ts';
export { notAPair } from './loops/loop-context.ts';
export {
  type AsColumns,
  type Consumer,
  type Forms,
  Holds,
  type LoopStep,
  type Reducing,
  type Refusal,
  type Sink as LoopSink,
  type StepCounters,
} from './loops/types.ts';
export { noteBound, noteMade } from './origins.ts';
