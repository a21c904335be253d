import { compile, copy } from '@threadfold/codec';
import { plainInputText, type Shape } from './input.ts';
import { consumerText } from './plain-consumers.ts';
import { functionsText, plainStepsText, type StepOptions } from './plain-steps.ts';
import type { Consumer, Generated, LoopStep } from './types.ts';

/**
 * Records between loading and saving the consumer's state. When V8 optimises a loop while it runs, it knows no types
 * for the variables from before that loop and boxes their numbers; with an outer loop, that lasts for one stretch.
 */
export const STRETCH = 256;

/** A function `(leaves, length, sink, loop)` that makes each record and calls each step's lambda. */
export function plainLoop(shape: Shape, steps: LoopStep[], consumer: Consumer, options: StepOptions): Generated {
  const input = plainInputText(shape);
  const end = consumerText(consumer, options.careful ?? false);
  return generate(`function${consumer.kind === 'emit' ? '*' : ''} stageLoop(leaves, records, sink, loop) {
    ${functionsText(steps)}
    const length = records | 0;
    ${input.setup}
    for (let first = 0; first < length; first += ${STRETCH}) {
      const last = Math.min(length, first + ${STRETCH}) | 0;
      ${end.before}
      for (let i = first | 0; i < last; i++) {
        ${input.each}
        ${plainStepsText(steps, 0, input.record, end.each, options)}
      }
      ${end.after}
    }
    return length;
  }`);
}

export function generate(source: string): Generated {
  return compile<(copier: typeof copy) => Generated>(['copy'], `return ${source};`)(copy);
}
