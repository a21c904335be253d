import type { Plan, VertexOf } from '../plan/vertex.ts';
import { Cells } from './cells.ts';
import { Counting } from './counting.ts';
import { foldOf } from './fold.ts';
import { Grid } from './grid.ts';
import { IntervalJoin } from './interval-join.ts';
import type { Operator } from './operator.ts';
import { Fields, type Output } from './output.ts';
import { Processing } from './processing.ts';
import { Rolling } from './rolling.ts';
import { Sessions } from './sessions.ts';
import { Sliding } from './sliding.ts';
import { Tumbling } from './tumbling.ts';

/** What a keyed operator needs of its task's context. */
interface OperatorContext {
  plan: Plan;
  functions: unknown[];
  optimizeAfter: number;
}

export function fieldsOf({ fold, windows }: VertexOf<'keyed'>): readonly string[] | undefined {
  return Fields[fold.kind === 'process' ? 'none' : windows && windows.kind !== 'count' ? 'windowed' : 'keyed'];
}

export function operatorOf(
  vertex: VertexOf<'keyed'>,
  { plan, functions, optimizeAfter }: OperatorContext,
  out: Output,
): Operator {
  const { windows, lateness, ttl, origin } = vertex;
  const [code, isSpoilable] = [functions[vertex.code], vertex.steps.some((step) => plan.spoils[step.code])];
  if (vertex.fold.kind === 'intervalJoin') return new IntervalJoin(out, vertex.fold, isSpoilable);
  if (vertex.fold.kind === 'process' && !windows) return new Processing(out, code as never, vertex);
  const fold = foldOf(vertex.fold, code, origin, out, isSpoilable);
  if (!windows) return new Rolling(fold, out, ttl);
  if (windows.kind === 'count') return new Counting(fold, out, windows);
  if (windows.kind === 'session') return new Sessions(fold, out, windows.gap, lateness);
  const identity = `${plan.identities[vertex.code]} ${JSON.stringify(vertex.fold)}`;
  const cells = new Cells(fold, { identity, compileAfter: optimizeAfter });
  const grid = new Grid(windows.size, windows.slide, windows.offset);
  return grid.size === grid.slide && lateness === 0
    ? new Tumbling(fold, out, grid, cells)
    : new Sliding(fold, out, grid, cells, lateness);
}
