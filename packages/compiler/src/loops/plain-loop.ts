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
  const source = `function${consumer.kind === 'emit' ? '*' : ''} stageLoop(leaves, records, sink, loop) {
    ${functionsText(steps)}
    const length = records | 0;
    ${input.setup}
    for (let first = 0; first < length; first += ${STRETCH}) {
      const last = Math.min(length, first + ${STRETCH}) | 0;
      ${end.before}
      for (let i = first | 0; i < last; i++) {
        ${input.each}
        ${plainStepsText(steps, options.afterCall ?? 0, input.record, end.each, options)}
      }
      ${end.after}
    }
    return length;
  }`;
  return generate(source, steps, consumer);
}

/**
 * Compiles the source of a loop. Profiles show it under its name in the source, followed by the user's steps, as in
 * `stageLoop: map at job.js:3:6, filter at job.js:4:6, count`.
 */
export function generate(source: string, steps: LoopStep[] = [], consumer?: Consumer): Generated {
  const [head, keyword, ownName] = /^(function\*?) (\w+)/.exec(source) as RegExpExecArray;
  const parts = steps.filter(({ kind }) => kind !== 'pairs').map((step) => step.where());
  if (consumer && consumer.kind !== 'emit') parts.push(consumer.kind);
  // V8's profiler ignores a name that is set at run time, but an anonymous function takes that of a literal key.
  const name = JSON.stringify(parts.length > 0 ? `${ownName}: ${parts.join(', ')}` : ownName);
  const body = `return { ${name}: ${keyword} ${source.slice(head.length)} }[${name}];`;
  return compile<(copier: typeof copy) => Generated>(['copy'], body)(copy);
}
