import { truthOf } from '../evaluate/conversions.ts';
import { indexedOf, tupleOf } from '../evaluate/lists.ts';
import { type Machine, UNREACHABLE } from '../evaluate/machine.ts';
import {
  alternativesOf,
  constant,
  isNullish,
  NeedsBuffer,
  not,
  Unsupported,
  unsupported,
  type Value,
} from '../evaluate/values.ts';
import { writeCall } from './called-steps.ts';
import { eachItem } from './compiled-flat-map.ts';
import { NeedsJson } from './parsed-json.ts';
import { counting } from './plain-steps.ts';
import { type Flowing, isExpanding, type LoopStep, type StepOutputs } from './types.ts';

/** Counts the items of a `flatMap`, so that the plain loop can go on from the one that was given up on. */
export const BEGIN_ITEM = 'begun++;';

/** Thrown when this step cannot be compiled. */
export class StepRefused {
  constructor(
    readonly step: number,
    readonly cause: unknown,
  ) {}
}

export function wholeOf(m: Machine, record: Flowing): Value {
  return 'whole' in record ? record.whole : tupleOf(m, [record.key, record.value]);
}

function pairOf(m: Machine, record: Flowing): { key: Value; value: Value } {
  if ('key' in record) return record;
  const partOf = (index: number) =>
    m.each(record.whole, (one) => {
      if (isNullish(one)) m.giveUp();
      const isPair = one.kind === 'array' ? m.fieldsOf(one).size === 2 : one.kind === 'list' && !one.heap;
      const items = isPair ? indexedOf(m, one) : unsupported('a pair that is not a literal');
      if (one.kind === 'list') m.guard(`${m.of(items.length())} === 2`);
      return items.at(constant(index));
    });
  return { key: partOf(0), value: partOf(1) };
}

/** Whether an error only says that the code cannot be compiled in the way that was tried. */
export function isRefusal(error: unknown): boolean {
  return [Unsupported, NeedsBuffer, NeedsJson].some((kind) => error instanceof kind) || error === UNREACHABLE;
}

/** What follows the last step. */
export interface LoopEnd {
  /** Is given the record that leaves the last step, unless none ever does. */
  write(record: Flowing): void;
  /** Set if it should be written only once, and not for each item of a short `flatMap`. */
  isSingle: boolean;
  /** The steps on the way that stay plain calls, by index, with samples of their output. */
  calls: ReadonlyMap<number, StepOutputs>;
}

export function writeSteps(m: Machine, steps: LoopStep[], input: Flowing, end: LoopEnd, first = 0): void {
  let record: Flowing | undefined = input;
  for (let n = first; n < steps.length && record; n++) {
    try {
      const outputs = end.calls.get(n);
      if (outputs) record = writeCall(m, steps, n, record, outputs);
      if (outputs && !isExpanding(steps[n])) continue;
      if (!isExpanding(steps[n])) record = afterStep(m, steps[n], record, counting(steps[n], n, 'dropped'));
      else {
        // The plain loop can take over in the middle of only one.
        if (steps.slice(0, n).some(isExpanding)) unsupported('a second flatMap');
        const pair = steps[n].kind === 'flatMapValues' ? pairOf(m, record) : undefined;
        const given = pair?.value ?? wholeOf(m, record);
        const items = outputs ? given : m.call(constant(steps[n].fn), [given]);
        eachItem(m, items, !end.isSingle, (read) => {
          if (steps[n].counters) m.write(counting(steps[n], n, 'emitted'));
          m.write(BEGIN_ITEM);
          const item = read();
          writeSteps(m, steps, pair ? { key: pair.key, value: item } : { whole: item }, end, n + 1);
        });
        return;
      }
    } catch (error) {
      throw isRefusal(error) ? new StepRefused(n, error) : error;
    }
  }
  if (record) end.write(record);
}

/** Undefined after a filter that nothing passes. A filter runs the statement `onDrop` for each record that it drops. */
export function afterStep(m: Machine, { kind, fn }: LoopStep, record: Flowing, onDrop = ''): Flowing | undefined {
  const call = (argument: Value) => {
    const result = m.call(constant(fn), [argument]);
    // The plain loop has to see it, to say that nothing would wait for it.
    return alternativesOf(result).some((one) => one.kind === 'constant' && one.value instanceof Promise)
      ? unsupported('a promise')
      : result;
  };
  const keeps = (argument: Value) => {
    const passes = truthOf(m, call(argument));
    if (passes === false && onDrop) m.write(onDrop);
    if (typeof passes === 'boolean') return passes;
    m.write(`if (${not(passes)}) { ${onDrop} continue; }`);
    m.learn(passes);
    return true;
  };
  switch (kind) {
    case 'map':
      return { whole: call(wholeOf(m, record)) };
    case 'filter': {
      const whole = wholeOf(m, record);
      return keeps(whole) ? { whole } : undefined;
    }
    case 'filterValues': {
      const pair = pairOf(m, record);
      return keeps(pair.value) ? pair : undefined;
    }
    case 'keyBy': {
      const value = wholeOf(m, record);
      return { key: call(value), value };
    }
    case 'pairs':
      return pairOf(m, record);
    case 'keys':
      return { whole: pairOf(m, record).key };
    case 'values':
      return { whole: pairOf(m, record).value };
    case 'mapValues': {
      const { key, value } = pairOf(m, record);
      return { key, value: call(value) };
    }
    default:
      return unsupported(kind);
  }
}
