// A step that cannot be compiled, such as one that calls a package, stays a plain call inside the compiled loop. The
// steps after it are compiled for real values, whose types are guessed from a sample of its results.
//
// Compiled code normally bails out by running the record again from its start. That would repeat the call, which may
// have effects. So each call leaves its result in a resume point, and the plain loop goes on from there.
import type { Machine } from '../evaluate/machine.ts';
import { scalar, type Value } from '../evaluate/values.ts';
import { guessOf } from '../guess.ts';
import { builtExactly } from './building.ts';
import { callText } from './plain-steps.ts';
import { type Flowing, isExpanding, type LoopStep, type StepOutputs } from './types.ts';

/** This line marks the places in the loop's body where the assumptions about captured objects have to be checked again. */
export const AFTER_CALL = '/* after a call */';

/** There is one resume point for the record, and one for the present item of its `flatMap`. */
export const RESUME_TEXT = {
  declare: 'let recordStep = -1, recordKey, recordValue, itemStep = -1, itemKey, itemValue;',
  beforeRecord: 'recordStep = itemStep = -1;',
  beforeItem: 'itemStep = -1;',
  save: `if (i < last) loop.resume = {
    record: recordStep < 0 ? undefined : { step: recordStep, key: recordKey, value: recordValue },
    item: itemStep < 0 ? undefined : { step: itemStep, key: itemKey, value: itemValue },
  };`,
};

/** Writes the call of step `n`. For a `flatMap`, the value that it gives is the array of items. */
export function writeCall(m: Machine, steps: LoopStep[], n: number, record: Flowing, outputs: StepOutputs): Flowing {
  const [first, second] = builtExactly(m, 'whole' in record ? [record.whole] : [record.key, record.value]).texts;
  const call = callText(steps[n], n, second === undefined ? { whole: 'made0' } : { key: 'made0', value: 'made1' });
  const point = steps.slice(0, n).some(isExpanding) ? 'item' : 'record';
  const save =
    'whole' in call.record
      ? `${point}Value = ${call.record.whole};`
      : `${point}Key = ${call.record.key}; ${point}Value = ${call.record.value};`;
  // An error waits until the loop has handed on its earlier records, as a later operator may fail on those first.
  m.write(`try {
    const made0 = ${first}, made1 = ${second}; ${call.code} ${point}Step = ${n}; ${save}
  } catch (error) { loop.thrown = { error }; break compiled; }`);
  m.write(AFTER_CALL);
  m.state.facts.clear();
  const resultOf = (part: string, samples: unknown[]): Value =>
    scalar('any', m.now('any', point + part).code, { guess: guessOf(samples) });
  const value = resultOf('Value', outputs.values);
  return 'whole' in call.record ? { whole: value } : { key: resultOf('Key', outputs.keys), value };
}
