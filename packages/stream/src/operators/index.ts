import type { StagePlan } from '../plan.ts';
import { Counting } from './counting.ts';
import { foldOf } from './fold.ts';
import { Grid } from './grid.ts';
import type { Operator } from './operator.ts';
import type { Output } from './output.ts';
import { Rolling } from './rolling.ts';
import { Sessions } from './sessions.ts';
import { Sliding } from './sliding.ts';

export function operatorOf(plan: StagePlan<unknown>, out: Output): Operator {
  const { windows, lateness } = plan;
  const fold = foldOf(plan, out);
  if (!windows) return new Rolling(fold, out);
  if (windows.kind === 'count') return new Counting(fold, out, windows);
  if (windows.kind === 'session') return new Sessions(fold, out, windows.gap, lateness);
  return new Sliding(fold, out, new Grid(windows.size, windows.slide, windows.offset), lateness);
}
