export { covers, field, items, NOTHING, ofAnyItem, ofItem, pair, union } from './demand/algebra.ts';
export { demandOfParameter } from './demand/parameters.ts';
export { demandBefore } from './demand/steps.ts';
export { noteBound, noteMade } from './evaluate/calls.ts';
export { Loop, notAPair } from './loops/loop.ts';
export { rulingOut } from './loops/ruling-out.ts';
export {
  type AsColumns,
  type Consumer,
  type Forms,
  Holds,
  type LoopStep,
  type Reducing,
  type Sink as LoopSink,
} from './loops/types.ts';
export { type Traits, traitsOf } from './traits.ts';
