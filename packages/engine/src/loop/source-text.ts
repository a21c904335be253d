import { type Batch, rowSource } from '@threadfold/codec';
import type { ElementStep } from '../plan.ts';
import { cutText, splitterOfKeys } from './pieces.ts';

// The text of generated loops. Nothing of the user's enters it: functions, names and separators arrive as arguments.

/**
 * Records between loading and saving the consumer's state. When V8 optimises a loop while it runs, it knows no types
 * for the variables from before that loop and boxes their numbers; with an outer loop, that lasts for one stretch.
 */
const STRETCH = 256;

/** The variables that hold the current record. A pair stays in two of them until a step needs it whole. */
export type Current = { whole: string } | { key: string; value: string };

/** The end of a loop: what is done with each record that gets there. */
export interface ConsumerText {
  /** Loads state from `sink` into local variables, which V8 can keep in registers. */
  before: string;
  /** `piece` is given if the key is a word that was cut: it holds its number in `pieces`, or -1. */
  each(record: Current, piece?: string): string;
  wantsPieces?: boolean;
  after: string;
  /** Whether `each` yields batches. */
  yields?: boolean;
}

export type InputShape = Exclude<Batch['kind'], 'rows'> | 'int32Range' | `rows${number}`;

export function shapeOf(batch: Batch): InputShape {
  if (batch.kind === 'rows') return `rows${batch.columns.length}`;
  if (batch.kind !== 'range') return batch.kind;
  const { start, step, offset, length } = batch;
  const isInt32 = (value: number) => Object.is(value | 0, value);
  return [start, step, start + offset * step, start + (offset + length) * step].every(isInt32) ? 'int32Range' : 'range';
}

export function whole(record: Current): string {
  return 'whole' in record ? record.whole : `[${record.key}, ${record.value}]`;
}

/** The source of a function `(batch, sink, fns, loop)`. A `careful` one also looks out for promises. */
export function loopSource(shape: InputShape, steps: ElementStep[], consumer: ConsumerText, careful: boolean): string {
  const input = inputText(shape);
  const splitter = consumer.wantsPieces && !careful ? splitterOfKeys(steps) : -1;
  let record = input.record;
  let body = '';
  let closing = '';
  for (const [n, step] of steps.entries()) {
    const text = stepText(step, n, record, careful, n === splitter);
    body += `${text.code}\n`;
    if (text.opensLoop) closing += '}';
    record = text.record;
  }
  return `return function${consumer.yields ? '*' : ''} stageLoop(batch, sink, fns, loop) {
    ${steps.map((step, n) => ('fn' in step ? `const f${n} = fns[${n}];` : '')).join(' ')}
    const length = batch.length | 0, pieces = ${splitter < 0 ? 'undefined' : 'loop.pieces'};
    ${input.before}
    for (let first = 0; first < length; first += ${STRETCH}) {
      const last = Math.min(length, first + ${STRETCH}) | 0;
      ${consumer.before}
      for (let i = first | 0; i < last; i++) {
        ${input.each}
        ${body}
        ${consumer.each(record, splitter < 0 ? undefined : `piece${splitter}`)}
        ${closing}
      }
      ${consumer.after}
    }
  };`;
}

function inputText(shape: InputShape): { before: string; each: string; record: Current } {
  const single = (before: string, value: string) => ({ before, each: `const x = ${value};`, record: { whole: 'x' } });
  switch (shape) {
    case 'values':
      return single('const input = batch.values;', 'input[i]');
    case 'range':
      return single('const { start, step, offset } = batch;', 'start + (offset + i) * step');
    // Told that these are integers, V8 uses integer arithmetic in the user's functions, where `%` is far cheaper.
    case 'int32Range':
      return single(
        'const step = batch.step | 0, start = (batch.start + batch.offset * step) | 0;',
        '(start + Math.imul(i, step)) | 0',
      );
    case 'pairs':
      return {
        before: 'const inputKeys = batch.keys, inputValues = batch.values;',
        each: 'const k = inputKeys[i], v = inputValues[i];',
        record: { key: 'k', value: 'v' },
      };
    default: {
      const { setup, row } = rowSource(Number(shape.slice('rows'.length)));
      return single(`const { names, columns } = batch; ${setup}`, row);
    }
  }
}

interface StepText {
  code: string;
  record: Current;
  opensLoop?: boolean;
}

function stepText(step: ElementStep, n: number, record: Current, careful: boolean, remembers: boolean): StepText {
  const result = `x${n}`;
  const call = (argument: string) =>
    `const ${result} = f${n}(${argument}); ${careful ? `if (${result} instanceof Promise) throw loop.promised(${n}, ${result});` : ''}`;
  switch (step.kind) {
    case 'map':
      return { code: call(whole(record)), record: { whole: result } };
    case 'filter':
      return { code: `${call(whole(record))} if (!${result}) continue;`, record };
    case 'keyBy':
      return { code: `const v${n} = ${whole(record)}; ${call(`v${n}`)}`, record: { key: result, value: `v${n}` } };
    case 'flatMap':
      return {
        code: expandText(
          n,
          whole(record),
          step.splitsOn === undefined ? undefined : cutText(n, step.splitsOn === 'spaces', remembers),
        ),
        record: { whole: result },
        opensLoop: true,
      };
  }

  const { code, key, value } = pairText(n, record);
  switch (step.kind) {
    case 'pairs':
      return { code, record: { key, value } };
    case 'keys':
      return { code, record: { whole: key } };
    case 'values':
      return { code, record: { whole: value } };
    case 'mapValues':
      return { code: code + call(value), record: { key, value: result } };
    case 'flatMapValues':
      return { code: code + expandText(n, value), record: { key, value: result }, opensLoop: true };
  }
}

function pairText(n: number, record: Current): { code: string; key: string; value: string } {
  if ('key' in record) return { code: '', ...record };
  const pair = record.whole;
  return {
    code: `if (!Array.isArray(${pair}) || ${pair}.length !== 2) throw loop.notAPair(${n}, ${pair});
           const k${n} = ${pair}[0], v${n} = ${pair}[1];`,
    key: `k${n}`,
    value: `v${n}`,
  };
}

/**
 * Opens one inner loop over what the function returns, whether an array or another iterable. A function that only
 * splits a string is not called at all: the loop cuts the same pieces, without an array to hold them.
 */
function expandText(n: number, argument: string, cut?: string): string {
  return `
    const from${n} = ${argument};
    ${cut ? `const separator${n} = loop.separators[${n}] | 0;` : ''}
    const cuts${n} = ${cut ? `typeof from${n} === 'string'` : 'false'};
    const size${n} = cuts${n} ? from${n}.length | 0 : 0;
    const items${n} = cuts${n} ? undefined : f${n}(from${n});
    const iterator${n} = cuts${n} || Array.isArray(items${n}) ? undefined : loop.iterate(${n}, items${n});
    for (let at${n} = 0; ; ) {
      let x${n}, piece${n} = -1;
      ${cut ? `if (cuts${n}) { ${cut} } else` : ''}
      if (iterator${n} === undefined) {
        if (at${n} >= items${n}.length) break;
        x${n} = items${n}[at${n}++];
      } else {
        const next = iterator${n}.next();
        if (next.done) break;
        x${n} = next.value;
      }`;
}
