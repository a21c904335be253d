// Finds how much of a loop can be compiled. Each attempt that fails names the step, or the consumer, that caused it, and
// the next attempt asks for less there: a list buffer in place of variables, a plain call in place of a compiled step,
// or objects in place of packed accumulators and keys.
import { sourceOf } from '@threadfold/closure';
import { Lru } from '@threadfold/codec';
import { TooLong } from '../evaluate/code.ts';
import { NeedsBuffer, Unsupported } from '../evaluate/values.ts';
import { StepRefused } from './compiled-steps.ts';
import { keyOf, type Shape } from './input.ts';
import { type CompiledLoop, ConsumerRefused, LoopWriter } from './loop-writer.ts';
import { NeedsJson } from './parsed-json.ts';
import { type Consumer, type Forms, type LoopStep, NeedsOutputs, type Refusal, type StepOutputs } from './types.ts';

export interface SpeculationLevel extends Record<keyof Forms, boolean> {
  /** Whether what cannot be compiled in a branch is taken to be rare. */
  speculative: boolean;
  /** Whether the steps after a plain call may be compiled. */
  afterCalls: boolean;
}

/** What a task has found out about its steps. Both arrays are indexed by step, and a reducer is step `steps.length`. */
export interface StepFindings {
  refusals: Refusal[];
  /** Undefined until the outputs have been sampled. */
  outputs?: (StepOutputs | undefined)[];
}

/** Each site that turns out to need a list buffer costs another pass over the lambdas. */
const MOST_BUFFERED_SITES = 16;
/** The sites in lambdas that needed a buffer in an earlier task, or in an earlier round of a job. */
const knownSites = new Lru<string, Set<object>>(256);

/**
 * Compiles the steps that can be compiled, and if it gets past the last one, their consumer. It adds the reasons for the
 * rest to `findings`. It throws `NeedsJson` or `NeedsOutputs` if the caller has to provide those first.
 */
export function compileLoop(
  shape: Shape,
  steps: LoopStep[],
  consumer: Consumer,
  level: SpeculationLevel,
  findings: StepFindings,
): CompiledLoop | undefined {
  let { keys, accumulators } = level;
  const key = `${keyOf(shape)} ${steps.map(({ fn }) => fn && sourceOf(fn))}`;
  const bufferedSites = new Set(knownSites.obtain(key, () => new Set()));
  const calls = new Map<number, StepOutputs>();
  for (let count = steps.length; count >= 0; ) {
    const reduces = count === steps.length && 'reduction' in consumer && (accumulators || keys);
    // A call with nothing compiled after it is simply the start of the plain code.
    const lastCompiled = steps.findLastIndex(({ kind }, n) => n < count && kind !== 'pairs' && !calls.has(n));
    if (!reduces && lastCompiled < 0) return undefined;
    if (!reduces && [...calls.keys()].some((n) => n > lastCompiled && n < count)) count = lastCompiled + 1;
    try {
      const attempt = { speculative: level.speculative, keys, accumulators, count, calls, bufferedSites };
      const loop = new LoopWriter(steps, consumer, attempt).write(shape);
      // The other sites are parts of this input's shape.
      for (const site of bufferedSites)
        if ('start' in site && count === steps.length) knownSites.obtain(key, () => new Set()).add(site);
      return loop;
    } catch (error) {
      if (!(error instanceof StepRefused || error instanceof ConsumerRefused || error instanceof TooLong)) throw error;
      const cause = error instanceof TooLong ? error : error.cause;
      if (cause instanceof NeedsJson) throw Object.assign(cause, error instanceof StepRefused && { step: error.step });
      if (cause instanceof NeedsBuffer && !bufferedSites.has(cause.site) && bufferedSites.size < MOST_BUFFERED_SITES) {
        bufferedSites.add(cause.site);
        continue;
      }
      bufferedSites.clear();
      if (error instanceof StepRefused) {
        const { step } = error;
        findings.refusals[step] ??= refusalOf(cause);
        const mayCall = level.afterCalls && steps[step].fn && !calls.has(step) && (step + 1 < count || reduces);
        if (mayCall && !findings.outputs) throw new NeedsOutputs();
        const outputs = mayCall && findings.outputs?.[step];
        if (outputs) calls.set(step, outputs);
        else count = step;
        continue;
      }
      if (reduces && accumulators) accumulators = false;
      else if (reduces) keys = false;
      else count--;
      findings.refusals[count] ??= refusalOf(cause);
    }
  }
  return undefined;
}

function refusalOf(cause: unknown): Refusal {
  if (cause instanceof Unsupported) return { reason: `cannot compile ${cause.what}`, code: cause.code };
  if (cause instanceof NeedsBuffer) return { reason: `cannot compile ${cause.what}` };
  if (cause instanceof TooLong) return { reason: 'the generated loop would be too long' };
  return { reason: 'every row would bail out' };
}
