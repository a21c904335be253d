import { type Current, isExpanding, type LoopStep } from './types.ts';

// The text of steps that call their lambdas. Each call site sees a single function, so V8 inlines it.

export function whole(record: Current): string {
  return 'whole' in record ? record.whole : `[${record.key}, ${record.value}]`;
}

/** Statements that call a user's function. If they throw, the error's report shows `argument`. */
export function blaming(argument: string, statements: string): string {
  return `try { ${statements} } catch (error) { throw loop.failed(error, ${argument}, i); }`;
}

/** A statement that adds to a counter of step `n`, or nothing if that step is not counted. */
export function counting({ counters }: LoopStep, n: number, name: 'dropped' | 'emitted'): string {
  return counters ? `loop.steps[${n}].counters.${name}++;` : '';
}

export interface StepOptions {
  /** Also looks out for promises. That makes V8 allocate each result, so only a stage's first records get it. */
  careful?: boolean;
  /** Passes over the first `loop.skips` items of the first step that expands, which a compiled loop has handled. */
  resumes?: boolean;
  /** Shows the result of each call to `loop.observe`. */
  observes?: boolean;
  /** The input is what the function of this step gave, so the loop starts after that call. */
  afterCall?: number;
}

/** The steps from number `first` on, around the text that `consume` gives for their output. */
export function plainStepsText(
  steps: LoopStep[],
  first: number,
  input: Current,
  consume: (record: Current) => string,
  { careful = false, resumes = false, observes = false, afterCall }: StepOptions = {},
): string {
  let [record, text, closing] = [input, '', ''];
  for (let n = first; n < steps.length; n++) {
    const call = n === afterCall ? resultText(steps[n], n, record) : callText(steps[n], n, record, careful);
    text += `${call.code}\n`;
    record = call.record;
    if (observes && steps[n].fn)
      text += `loop.observe(${n}, ${'whole' in record ? record.whole : `${record.value}, [${record.key}]`});\n`;
    if (!isExpanding(steps[n])) continue;
    text += expandText(n);
    if (resumes && !closing) text += 'if (loop.skips > 0) { loop.skips--; continue; }\n';
    [text, closing] = [text + counting(steps[n], n, 'emitted'), `${closing}}`];
    record = 'whole' in record ? { whole: `x${n}` } : { key: record.key, value: `x${n}` };
  }
  return `${text}${consume(record)}\n${closing}`;
}

export function functionsText(steps: LoopStep[]): string {
  return steps.map((_, n) => `const f${n} = loop.steps[${n}].fn;`).join(' ');
}

interface CallText {
  code: string;
  /** The step's output. For a `flatMap`, its value is the iterable, in the variable `items<n>`. */
  record: Current;
}

/** Stands for a call that has been made already. The record is a pair of its key, if it has one, and its result. */
function resultText({ kind }: LoopStep, n: number, record: Current): CallText {
  const { code, key, value } = pairText(n, record);
  const result = `items${n}`;
  return {
    code: `${code} const given${n} = ${value}, ${result} = ${value};`,
    record: kind === 'map' || kind === 'filter' || kind === 'flatMap' ? { whole: result } : { key, value: result },
  };
}

export function callText(step: LoopStep, n: number, record: Current, careful = false): CallText {
  const { kind, skip, counters } = step;
  const result = `x${n}`;
  const direct = `f${n}(given${n})`;
  const invoke = counters ? `(loop.isTimed(${n}) ? loop.timed(${n}, given${n}) : ${direct})` : direct;
  const drop = `{ ${counting(step, n, 'dropped')} continue; }`;
  const assign = (name: string, argument: string, finish = '') =>
    skip
      ? `const given${n} = ${argument}; let ${name};
         try { ${name} = ${finish}(${invoke}); } catch (error) { loop.skipped(${n}, error, given${n}, i); ${drop} }`
      : `const given${n} = ${argument}; let ${name}; ${blaming(`given${n}`, `${name} = ${invoke};`)}`;
  const expand = (argument: string) => assign(`items${n}`, argument, 'loop.listed');
  const call = (argument: string) =>
    `${assign(result, argument)} ${careful ? `if (${result} instanceof Promise) throw loop.promised(${n}, ${result});` : ''}`;
  switch (kind) {
    case 'map':
      return { code: call(whole(record)), record: { whole: result } };
    case 'filter':
      return {
        code: `const v${n} = ${whole(record)}; ${call(`v${n}`)} if (!${result}) ${drop}`,
        record: { whole: `v${n}` },
      };
    case 'keyBy':
      return { code: `const v${n} = ${whole(record)}; ${call(`v${n}`)}`, record: { key: result, value: `v${n}` } };
    case 'flatMap':
      return { code: expand(whole(record)), record: { whole: `items${n}` } };
  }

  const { code, key, value } = pairText(n, record);
  switch (kind) {
    case 'pairs':
      return { code, record: { key, value } };
    case 'keys':
      return { code, record: { whole: key } };
    case 'values':
      return { code, record: { whole: value } };
    case 'mapValues':
      return { code: code + call(value), record: { key, value: result } };
    case 'filterValues':
      return { code: `${code + call(value)} if (!${result}) ${drop}`, record: { key, value } };
    case 'flatMapValues':
      return { code: code + expand(value), record: { key, value: `items${n}` } };
  }
}

function pairText(n: number, record: Current): { code: string; key: string; value: string } {
  if ('key' in record) return { code: '', ...record };
  const pair = record.whole;
  return {
    code: `if (!Array.isArray(${pair}) || ${pair}.length !== 2) throw loop.notAPair(${n}, ${pair});
           const key${n} = ${pair}[0], v${n} = ${pair}[1];`,
    key: `key${n}`,
    value: `v${n}`,
  };
}

/** Opens one inner loop over what the function returns, whether an array or another iterable. */
function expandText(n: number): string {
  return `
    const iterator${n} = Array.isArray(items${n}) ? undefined : loop.iterate(${n}, items${n});
    for (let item${n} = 0; ; ) {
      let x${n};
      if (iterator${n} === undefined) {
        if (item${n} >= items${n}.length) break;
        x${n} = items${n}[item${n}++];
      } else {
        let next; ${blaming(`given${n}`, `next = iterator${n}.next();`)}
        if (next.done) break;
        x${n} = next.value;
      }`;
}
