import type { Plan, VertexOf } from '../plan/vertex.ts';
import { AsOfJoin } from './as-of-join.ts';
import { CountWindowOperator } from './count-windows.ts';
import { foldOf } from './fold.ts';
import { Grid } from './grid.ts';
import { IntervalJoin } from './interval-join.ts';
import type { Operator, OperatorContext } from './operator.ts';
import { Fields } from './output.ts';
import { Processing } from './processing.ts';
import { Rolling } from './rolling.ts';
import { Sessions } from './sessions.ts';
import { TimeWindows } from './time-windows.ts';

/** The fields of the operator's results. */
export function fieldsOf({ fold, windows }: VertexOf<'keyed'>): readonly string[] | undefined {
  return Fields[fold.kind === 'process' ? 'none' : windows && windows.kind !== 'count' ? 'windowed' : 'keyed'];
}

/** `code` is the user's reducer, aggregator or function. */
export function operatorOf(vertex: VertexOf<'keyed'>, code: unknown, plan: Plan, context: OperatorContext): Operator {
  const { windows, lateness, ttl, origin } = vertex;
  const mayChangeResults = vertex.steps.some((step) => plan.mayMutateInstances[step.code]);
  if (vertex.fold.kind === 'intervalJoin') return new IntervalJoin(context, vertex.fold, mayChangeResults);
  if (vertex.fold.kind === 'asOfJoin') return new AsOfJoin(context, mayChangeResults, origin);
  if (vertex.fold.kind === 'process' && !windows) return new Processing(context, code as never, vertex);
  const identity = `${plan.identities[vertex.code]} ${JSON.stringify(vertex.fold)}`;
  const fold = foldOf(vertex.fold, code, { ...context, origin, identity, mayChangeResults });
  if (!windows) return new Rolling(context, fold, ttl);
  if (windows.kind === 'count') return new CountWindowOperator(context, fold, windows);
  if (windows.kind === 'session') return new Sessions(context, fold, windows.gap, lateness);
  return new TimeWindows(context, fold, new Grid(windows.size, windows.slide, windows.offset), lateness);
}
