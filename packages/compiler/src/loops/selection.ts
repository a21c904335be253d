// Recognizes steps that only pick and rearrange fields, such as `keyBy((r) => r.id)` or `({ ...left, ...right })`. Their
// output is made of the input's own columns, so no loop has to be compiled or run, and nothing is copied.
import { type Column, MAX_COLUMN_DEPTH, Mark, type PartsColumn } from '@threadfold/codec';
import { CALLS } from '../evaluate/calls.ts';
import { TooLong } from '../evaluate/code.ts';
import { truthOf } from '../evaluate/conversions.ts';
import { Machine } from '../evaluate/machine.ts';
import { entriesOf } from '../evaluate/members.ts';
import { constant, type Value } from '../evaluate/values.ts';
import { recordIn } from './compiled-input.ts';
import { afterStep, isRefusal, wholeOf } from './compiled-steps.ts';
import type { Shape } from './input.ts';
import { type Flowing, isExpanding, type LoopStep } from './types.ts';

export type Selection = (records: Column, length: number) => Column;

export function selectionOf(shape: Shape, steps: LoopStep[]): Selection | undefined {
  const m = new Machine(false, CALLS);
  const inputs = new Map<Value, Selection>();
  const note = (value: Value, part: Shape, select: Selection): void => {
    // A column of objects may hold promises, which a loop refuses as results.
    if (part.type === 'any' || part.type === 'variants' || (part.type === 'nullable' && part.inner.type === 'any'))
      return;
    if (part.type !== 'parts') inputs.set(value, select);
    else
      for (const [n, [, field]] of [...m.fieldsOf(value as never)].entries())
        note(field, part.parts[n], (records, length) => (select(records, length) as PartsColumn).parts[n]);
  };
  const selectionFor = (value: Value, depth: number): Selection | undefined => {
    const isComposite = (value.kind === 'object' || value.kind === 'array') && !inputs.has(value);
    if (!isComposite) return value.kind === 'constant' && depth > 0 ? constantColumn(value.value) : inputs.get(value);
    const entries = entriesOf(m, value);
    const names = value.kind === 'object' ? entries.map(([name]) => name) : undefined;
    const parts = depth < MAX_COLUMN_DEPTH ? entries.flatMap(([, part]) => selectionFor(part, depth + 1) ?? []) : [];
    if ((parts.length === 0 && !names) || parts.length < entries.length) return undefined;
    return (records, length) => ({ type: 'parts', names, parts: parts.map((select) => select(records, length)) });
  };
  try {
    let record: Flowing | undefined = { whole: recordIn(m, shape) };
    note(record.whole, shape, (records) => records);
    const isUnchanged = m.watch();
    for (const step of steps) {
      if (!record || step.kind === 'filterValues' || isExpanding(step)) return undefined;
      if (step.kind !== 'filter') record = afterStep(m, step, record);
      else if (truthOf(m, m.call(constant(step.fn), [wholeOf(m, record)])) !== true) return undefined;
    }
    const isExact = m.exits === 0 && m.assumptions.size === 0 && isUnchanged();
    return record && isExact ? selectionFor(wholeOf(m, record), 0) : undefined;
  } catch (error) {
    if (isRefusal(error) || error instanceof TooLong) return undefined;
    throw error;
  }
}

/** A placeholder such as the 0 of `[key, 0]`, or the undefined of a field that projection has left out. */
function constantColumn(value: unknown): Selection | undefined {
  let filled: Int32Array = new Int32Array(0);
  if (typeof value === 'number' && Object.is(value | 0, value)) {
    return (_, length) => {
      if (filled.length < length) filled = new Int32Array(length).fill(value);
      return filled.subarray(0, length);
    };
  }
  if (value !== undefined) return undefined;
  return (_, length) => ({
    type: 'nullable',
    marks: new Uint8Array(length).fill(Mark.undefined),
    inner: new Int32Array(length),
  });
}
