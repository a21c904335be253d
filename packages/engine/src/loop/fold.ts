import { batchOf, copy, heapSizeOf } from '@threadfold/codec';
import { describeOrigin } from '../failure.ts';
import type { Operator } from '../flow.ts';
import type { ElementStep, Reduction } from '../plan.ts';
import { assertFits } from '../task/memory.ts';
import type { TaskScope } from '../task/scope.ts';
import { Loop } from './loop.ts';
import { BoundReduction } from './reduction.ts';
import { type ConsumerText, whole } from './source-text.ts';

const EMPTY = 0;
const NUMBER = 1;
const OTHER = 2;

/** Folds a partition into one accumulator. */
export function fold(steps: ElementStep[], plan: Reduction, scope: TaskScope): Operator {
  const reduction = new BoundReduction(plan, scope);
  const sink = { reduction, holds: EMPTY, number: 0, other: undefined };
  const consumer = {
    identity: `fold ${reduction.identity}`,
    text: (careful: boolean) => foldText(reduction, careful),
    sampling: () => reduction.sampler?.wantsMore ?? false,
  };
  const loop = new Loop(steps, consumer, scope);
  const describe = () => ({
    what: `One partition's result of ${describeOrigin(plan.origin)}`,
    instead: 'Reduce by key and save the result',
  });
  return {
    push(batch) {
      loop.run(batch, sink);
      if (sink.holds === OTHER) assertFits(heapSizeOf(sink.other), describe);
      return undefined;
    },
    end() {
      if (sink.holds === EMPTY) return plan.zero ? [batchOf([copy(reduction.zero)])] : [];
      return [batchOf([sink.holds === NUMBER ? sink.number : sink.other])];
    },
  };
}

/** A number has a variable to itself: in one that may hold anything, V8 would box every partial sum. */
function foldText(reduction: BoundReduction, careful: boolean): ConsumerText {
  const keep = (result: string) => `{
    const result = ${result};
    if (typeof result === 'number') { number = result; holds = ${NUMBER}; } else { other = result; holds = ${OTHER}; }
  }`;
  return {
    before: `${reduction.before} let holds = sink.holds | 0, number = +sink.number, other = sink.other;`,
    each: (record) => `
      const value = ${whole(record)};
      ${reduction.sample('0', 'value', careful)}
      if (holds === ${NUMBER}) ${keep(reduction.next('number', 'value'))}
      else if (holds === ${OTHER}) ${keep(reduction.next('other', 'value'))}
      else ${keep(reduction.first('value'))}`,
    after: 'sink.holds = holds; sink.number = number; sink.other = other;',
  };
}

const COUNT_TEXT: ConsumerText = { before: 'let count = 0;', each: () => 'count++;', after: 'sink.count += count;' };

export function count(steps: ElementStep[], scope: TaskScope): Operator {
  const sink = { count: 0 };
  const loop = steps.length > 0 ? new Loop(steps, { identity: 'count', text: () => COUNT_TEXT }, scope) : undefined;
  return {
    push(batch) {
      if (loop) loop.run(batch, sink);
      else sink.count += batch.length;
      return undefined;
    },
    end: () => [batchOf([sink.count])],
  };
}
