// Builds streams and plans them, without a context or a job.
import { capture } from '@threadfold/closure';
import { WHOLE } from '@threadfold/codec';
import { describePlan } from '@threadfold/plan';
import { handles } from '../src/api/environment.ts';
import { partitionedSource, StreamRuntime } from '../src/index.ts';
import { Job } from '../src/plan/job.ts';
import { planOf } from '../src/plan/planner.ts';

const runtime = new StreamRuntime({
  capture(value, origin) {
    const captured = capture(value, origin);
    return { ...captured, captured, needs: [] };
  },
  isCareful: () => false,
  layoutOf: () => 'custom',
  rangeOf: () => undefined,
});

export const events = () => runtime.stream([]);
export const topic = () => runtime.stream(partitionedSource({ connector: 'kafka', settings: {} }));
export const jobOf = (stream) => new Job([{ node: handles.get(stream).node }]);
export const planText = (stream) => `\n${describePlan(jobOf(stream).root)}\n`;

/** For each source, the columns that are read from it, as text. */
export function sourceColumns(stream, options) {
  const { vertices } = planOf(jobOf(stream), { hasWorkers: true, optimizes: true, isCheckpointed: false, ...options });
  return vertices
    .filter(({ kind }) => kind === 'source')
    .map(({ demand }) => (demand === WHOLE ? '*' : [...demand.fields.keys()].sort().join(', ')));
}
