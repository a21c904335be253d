export { type FailedRecord, noteFailedRecord, takeFailedRecord } from './failed-record.ts';
export { loadOptimizer, optimizer } from './loading.ts';
export type { PickLoop } from './loops/compiled-pick.ts';
export { hasTypedColumns } from './loops/input.ts';
export { Loop, notAPair } from './loops/loop.ts';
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
