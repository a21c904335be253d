import type { AnyFunction } from '@threadfold/closure';
import type { Column, PartsColumn } from '@threadfold/codec';
import { CALLS } from '../evaluate/calls.ts';
import { TooLong } from '../evaluate/code.ts';
import { Machine, UNREACHABLE } from '../evaluate/machine.ts';
import { entriesOf } from '../evaluate/members.ts';
import { constant, Unsupported, type Value } from '../evaluate/values.ts';
import { recordIn } from './compiled-input.ts';
import type { Shape } from './input.ts';

type Selection = (records: Column) => Column;

/** For a function that only picks fields, alone or into a literal: gives its results without running any loop. */
export function selectionOf(shape: Shape, fn: AnyFunction): Selection | undefined {
  const m = new Machine(false, CALLS);
  const leaves = new Map<Value, Selection>();
  const note = (value: Value, part: Shape, select: Selection): void => {
    // Real values may be promises, which a loop refuses.
    if (['any', 'nullable', 'numbers', 'variants'].includes(part.type)) return;
    if (part.type !== 'parts') leaves.set(value, select);
    else
      for (const [n, [, field]] of [...m.fieldsOf(value as never)].entries())
        note(field, part.parts[n], (records) => (select(records) as PartsColumn).parts[n]);
  };
  const selectionFor = (value: Value, isInner: boolean): Selection | undefined => {
    if (isInner || (value.kind !== 'object' && value.kind !== 'array')) return leaves.get(value);
    const entries = entriesOf(m, value);
    const names = value.kind === 'object' ? entries.map(([name]) => name) : undefined;
    const parts = entries.flatMap(([, part]) => selectionFor(part, true) ?? []);
    if (parts.length === 0 || parts.length < entries.length) return undefined;
    return (records) => ({ type: 'parts', names, parts: parts.map((select) => select(records)) });
  };
  try {
    const record = recordIn(m, shape);
    note(record, shape, (records) => records);
    const isUnchanged = m.watch();
    const result = m.call(constant(fn), [record]);
    return m.exits === 0 && m.assumptions.size === 0 && isUnchanged() ? selectionFor(result, false) : undefined;
  } catch (error) {
    if (error instanceof Unsupported || error instanceof TooLong || error === UNREACHABLE) return undefined;
    throw error;
  }
}
